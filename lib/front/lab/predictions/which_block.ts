/** Which block of the disk holds this byte of a file? */

import { KiB } from "../../../core/base/bytes.ts";
import { DIRECT_POINTERS } from "../../../core/ext2/pointer_tree.ts";
import type { Chooser } from "../question.ts";
import { inodeIn, type Prediction, snapshotsOf } from "./prediction.ts";

/** The lines that make `/f`, and the blocks of that file which are worth asking about. */
interface Layout {
  setUp: string[];
  indexes: number[];
}

/** The file fills the gaps that two deleted files left, so its blocks are not neighbours. */
function scattered(choose: Chooser, blocks: number): string[] {
  return [
    ...["a", "b", "c", "d"].map((name) => `create ${name} ${choose([1, 2, 3]) * KiB}`),
    "unlink a",
    "unlink c",
    `create f ${blocks * KiB}`,
    "open f 3",
  ];
}

const LAYOUTS: ((choose: Chooser) => Layout)[] = [
  (choose) => ({ setUp: scattered(choose, choose([8, 9, 10])), indexes: [2, 3, 4, 5, 6, 7] }),
  (choose) => ({ setUp: scattered(choose, choose([16, 18, 20])), indexes: [11, 12, 13, 14, 15] }),
  (choose) => {
    // The file's blocks are written out of order, with holes between them.
    const indexes = [choose([4, 5, 6]), choose([8, 9, 10, 11]), choose([1, 2])];
    const writes = indexes.flatMap((index) => [`lseek 0 ${(index + 1) * KiB - 1}`, "write 0 x"]);
    return { setUp: ["open f 3", ...writes], indexes };
  },
];

export async function whichBlock(choose: Chooser): Promise<Prediction> {
  const { setUp, indexes } = choose(LAYOUTS)(choose);
  const index = choose(indexes);
  const within = choose([0, 1, 100, 500, 1000, KiB - 1]);
  const offset = index * KiB + within;
  const snapshots = await snapshotsOf(setUp, [`lseek 0 ${offset}`, "write 0 @"]);
  const decisive = snapshots.at(-1)!;
  const { blockMap } = inodeIn(decisive, "/f");
  const blockAt = (index: number) => blockMap.runAt(index, 1).start;
  const pointer = index < DIRECT_POINTERS
    ? "Its pointer is in the inode"
    : `The inode has pointers for only the first ${DIRECT_POINTERS}, so its pointer is in the block of pointers`;

  function hint(guess: string): string {
    if (Number(guess) === index) {
      return "That counts blocks within the file. Where on the disk does the file keep that block?";
    }
    if ([blockAt(index - 1), blockAt(index + 1)].includes(Number(guess))) {
      return "That block is the file's, but holds other bytes. Bytes and blocks are both counted from zero.";
    }
    return "Divide the offset by the size of a block, and round down. Skip that many blocks along the row of `/f`. A hole counts, and a block of pointers does not.";
  }

  return {
    question: `Which block of the disk holds byte ${offset} of \`/f\`, and so gets the \`@\`?`,
    facts: `A block has ${KiB} bytes. A file's first byte is byte 0.`,
    snapshots,
    decisive,
    form: "number",
    answer: `${blockAt(index)}`,
    hint,
    explanation: `${offset} = ${index} × ${KiB} + ${within}, so the byte is in block ${index} ` +
      `of the file, counted from 0. ${pointer}, and leads to block ${blockAt(index)} of the disk.`,
  };
}
