/** What does this read return? */

import type { Snapshot } from "../machine.ts";
import type { Chooser } from "../question.ts";
import { type Prediction, snapshotsOf } from "./prediction.ts";

/** The picture of a file shows all of such a word. No letter comes twice, so each has one place. */
const CONTENTS = ["keyboard", "computer", "flamingo", "hospital", "dinosaur", "trampoline"];
const WRITTEN = ["WX", "XYZ", "QZ"];
const REPLY = "Data read in : ";
export const NOTHING = "nothing";

interface Story {
  /** They run with descriptor 0 at the start of `/f`, which has `size` bytes. The last is a read. */
  lines(choose: Chooser, size: number): string[];
  hint: string;
  lesson: string;
}

const few = (choose: Chooser) => choose([2, 3, 4]);

const STORIES: Story[] = [{
  lines: (choose) => [`lseek 0 ${choose([1, 2])}`, `read 0 ${few(choose)}`, "read 0 2"],
  hint: "Write down the offset after each line. Is `lseek` the only call that moves it?",
  lesson: "A read starts at the descriptor's offset, and moves it past the bytes that it returns.",
}, {
  lines: (choose) => [`write 0 ${choose(WRITTEN)}`, `read 0 ${few(choose)}`],
  hint: "Where does the write put its bytes, and where does it leave the offset?",
  lesson: "Reads and writes share one offset, so the read starts where the write ended.",
}, {
  lines: (
    choose,
  ) => [`lseek 0 ${few(choose)}`, `write 0 ${choose(WRITTEN)}`, "lseek 0 1", "read 0 7"],
  hint: "Write the file out, a byte to a box. What happens to the bytes where the write lands?",
  lesson: "A write replaces the bytes at the offset. It never pushes the later ones along.",
}, {
  lines: (choose, size) => [`lseek 0 ${size - few(choose)}`, `read 0 ${choose([5, 6, 8])}`],
  hint: "Count from byte zero to the offset. How many bytes does the file have from there on?",
  lesson: "A read stops at the end of the file, so it may return fewer bytes than were asked for.",
}, {
  lines: (choose, size) => [`lseek 0 ${size - 1}`, `write 0 ${choose(WRITTEN)}`, "read 0 3"],
  hint: "Where does the write leave the offset, and how long is the file by then?",
  lesson: "The write left the offset at the file's new end. A read there returns no bytes.",
}, {
  lines: (choose, size) => [
    `lseek 0 ${size + choose([1, 2, 3])}`,
    `write 0 ${choose(WRITTEN)}`,
    `lseek 0 ${size - choose([1, 2])}`,
    "read 0 6",
  ],
  hint: "The write starts past the end of the file. What lies between the old end and that place?",
  lesson: "A write past the end leaves a gap, and bytes that were never written read as zeros.",
}, {
  lines: (choose) => [`read 0 ${few(choose)}`, "open f 1", "read 1 1", `read ${choose([0, 1])} 3`],
  hint:
    "The `open` gives a second descriptor. Does an offset belong to the file or to a descriptor?",
  lesson: "Each `open` gives a descriptor with an offset of its own, which starts at 0.",
}, {
  lines: (
    choose,
  ) => ["unlink f", "open f 3", `write 1 ${choose(WRITTEN)}`, `read 0 ${few(choose)}`],
  hint:
    "The `open` finds no `f`, and so makes one. Does a descriptor lead to a name or to an inode?",
  lesson:
    "A descriptor leads to an inode, not a name. The old file lives on, and the new `f` is another.",
}];

export async function whatIsRead(choose: Chooser): Promise<Prediction> {
  const { lines, hint, lesson } = choose(STORIES);
  const contents = choose(CONTENTS);
  const setUp = ["open f 3", `write 0 ${contents}`, "lseek 0 0"];
  const snapshots = await snapshotsOf(setUp, lines(choose, contents.length));
  const [previous, decisive] = snapshots.slice(-2);
  return {
    question: `What does the \`read\` in line ${decisive.number} return?`,
    facts: `The number after a command is a descriptor. \`/f\` holds \`${contents}\`. ` +
      `Type \`0\` for a byte that is zero, and \`${NOTHING}\` for no bytes at all.`,
    snapshots,
    decisive,
    form: "text",
    answer: bytesReadBy(decisive).replaceAll("\0", "0") || NOTHING,
    hint: () => hint,
    explanation: `${lesson} ${howTheOffsetMoved(previous, decisive)}`,
  };
}

function bytesReadBy({ printed }: Snapshot): string {
  const reply = printed.map(({ text }) => text).join("");
  return reply.slice(REPLY.length, -"\n".length);
}

function howTheOffsetMoved(previous: Snapshot, read: Snapshot): string {
  const fd = Number(read.line.split(" ")[1]);
  const [from, to] = [previous, read].map(({ descriptors }) => descriptors[fd].offset);
  return `The offset of descriptor ${fd} was ${from} before the read, and ${to} after it.`;
}
