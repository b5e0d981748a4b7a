import { entriesOf, isDotName } from "../../../core/ext2/directory.ts";
import { type Lesson, ROOMY_DISK } from "./lesson.ts";
import type { Outcome } from "./outcome.ts";

/** The course's example has four entries to a block. With names this long, so have we. */
const NAME_LENGTH = 240;
const INODE_OF_A = 12;
const INODE_OF_K = 22;

function long(letter: string): string {
  return letter.repeat(NAME_LENGTH);
}

function unlinks(letters: string): string[] {
  return [...letters].map((letter) => `unlink ${long(letter)}`);
}

function inodesInRoot({ volume }: Outcome): number[] {
  const entries = [...entriesOf(volume.root())];
  return entries.filter(({ name }) => !isDotName(name)).map(({ inode }) => inode);
}

export const SHRINKING: Lesson = {
  name: "shrinking",
  title: "Shrinking directories",
  question: "A directory grows as names are added. Does it ever give blocks back?",
  disk: [ROOMY_DISK, ...[..."abcdefghijk"].map((letter) => `create ${long(letter)} 0`)],
  steps: [{
    text: "A directory keeps its names in blocks, and a search may have to read them all. " +
      "This one has eleven names, so long that only four fit in a block. How many blocks is that?",
    actions: ["stat /"],
    result: "Three, each drawn as a bar. A name with its inode's number is an *entry*. " +
      "The short entries `.` and `..` fit in beside the first four.",
  }, {
    text: "Remove a name from the first block, and one from the second. " +
      "(To type one, type its first letter and press Tab.) Can a block be freed?",
    actions: unlinks("bf"),
    result: "Not yet: nine entries still need three blocks. " +
      "Each removal left a gap, which a new name could use.",
  }, {
    text: "Remove a third name, from the last block. That leaves eight, and no block is empty. " +
      "Can one be freed now?",
    actions: unlinks("j"),
    result: "Yes. Eight entries fit in two blocks, so they were moved together, and the " +
      "directory *shrank*. Removing any three would have done it. Linux never does this.",
  }],
  goal: {
    text: "Shrink the directory to one block, but keep four files, with the first and the last. " +
      "To type a long name, type its first letter and press Tab, or use `rm --glob c*`.",
    checks: [{
      label: "The directory `/` has one block",
      passes: ({ volume }) => volume.root().blockCount === 1,
    }, {
      label: "It has four files or more, with the first (`a…`) and the last (`k…`)",
      passes(outcome): boolean {
        const inodes = inodesInRoot(outcome);
        return inodes.length >= 4 && inodes.includes(INODE_OF_A) && inodes.includes(INODE_OF_K);
      },
    }],
    hint: "It does not matter which block an entry is in, only how many bytes all of them need. " +
      "How many of the eight must go?",
    solution: unlinks("cdgh"),
  },
  idea: "Removing a name leaves a gap. As soon as the entries fit in fewer blocks, " +
    "they are moved together, and the spare block is freed.",
};
