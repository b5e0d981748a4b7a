/** Which of these lines is the first to free a block? */

import { KiB } from "../../../core/base/bytes.ts";
import { counted } from "../../../core/base/text.ts";
import { entriesOf } from "../../../core/ext2/directory.ts";
import { recordSize } from "../../../core/ext2/directory_block.ts";
import { volumeOn } from "../look.ts";
import type { Snapshot } from "../machine.ts";
import type { Chooser } from "../question.ts";
import { inodeIn, type Prediction, snapshotsOf } from "./prediction.ts";

const NONE = "none";

function shuffled<T>(choose: Chooser, items: T[]): T[] {
  const left = [...items];
  return items.map(() => left.splice(choose([...left.keys()]), 1)[0]);
}

function freeBlocksIn({ disk }: Snapshot): number {
  return volumeOn(disk).volume.superblock.freeBlocks;
}

/** All of the prediction that does not depend on why a block is freed. */
function firstToFree(snapshots: Snapshot[]): Omit<Prediction, "facts" | "hint" | "explanation"> {
  const [start, ...lines] = snapshots;
  const first = lines.find((snapshot) => freeBlocksIn(snapshot) > freeBlocksIn(start));
  return {
    question: "Which of these lines is the first to free a block?",
    snapshots,
    decisive: first ?? lines.at(-1)!,
    form: [...lines.map(({ number }) => `line ${number}`), NONE],
    answer: first ? `line ${first.number}` : NONE,
  };
}

/** Three files: one with two names, one that is open, and one that may be empty. */
export async function whichUnlinkOfLinks(choose: Chooser): Promise<Prediction> {
  const [linked, itsLink, opened, other] = shuffled(choose, ["a", "b", "c", "d"]);
  const setUp = [
    `create ${linked} ${choose([5, 2000])}`,
    `create ${opened} ${choose([100, 3000])}`,
    `create ${other} ${choose([0, 0, 0, 5])}`,
    `link ${linked} ${itsLink}`,
    `open ${opened} 1`,
  ];
  const unlinks = [linked, itsLink, opened, other].map((name) => `unlink ${name}`);
  const lines = shuffled(choose, [...unlinks, "close 0"]).slice(0, 4);
  const outcome = firstToFree(await snapshotsOf(setUp, lines));
  const reason = outcome.answer === NONE
    ? "After these lines, each file that has blocks still has a name or a descriptor."
    : `\`${outcome.decisive.line}\` takes away the last thing that leads to a file with blocks.`;
  return {
    ...outcome,
    facts: "In the picture, each name and descriptor is joined to its inode.",
    hint: () =>
      "After each line, ask what still leads to that inode: another name, or a descriptor? And does it have any blocks?",
    explanation: `A file is freed once it has no name and no descriptor left. ${reason}`,
  };
}

/** A directory of long names, so that a few fill a block. */
export async function whichUnlinkShrinks(choose: Chooser): Promise<Prediction> {
  const nameLength = choose([240, 192]);
  const letters = [..."abcdefghijklm"].slice(0, choose([6, 7, 8, 9, 10, 11, 12, 13]));
  const paths = letters.map((letter) => `d/${letter.repeat(nameLength)}`);
  const setUp = ["create f 0", "mkdir d", ...paths.map((path) => `link f ${path}`)];
  const lines = shuffled(choose, paths).slice(0, 4).map((path) => `unlink ${path}`);
  const outcome = firstToFree(await snapshotsOf(setUp, lines));
  const dots = recordSize(".".length) + recordSize("..".length);
  return {
    ...outcome,
    facts: `\`/d\` holds ${paths.length} long names, all of one empty file. The entry of each ` +
      `takes ${recordSize(nameLength)} bytes, and \`.\` and \`..\` take ${dots} together. ` +
      `A block has ${KiB} bytes, and an entry never spans two.`,
    hint: () =>
      "The entries that are left can move together, so it does not matter which names go. How many fit in a block, and how many blocks do they need after each line?",
    explanation: "A directory gives up a block as soon as its entries fit into fewer. " +
      whatIsLeft(outcome.snapshots[0], outcome.decisive),
  };
}

function whatIsLeft(start: Snapshot, decisive: Snapshot): string {
  const before = inodeIn(start, "/d");
  const after = inodeIn(decisive, "/d");
  const names = [...entriesOf(after)].filter(({ name }) => !name.startsWith("."));
  const left = `After line ${decisive.number}, the ${names.length} names that are left`;
  const blocks = counted(after.blockCount, "block");
  if (after.blockCount === before.blockCount) return `${left} still need ${blocks}.`;
  return `${left} fit into ${blocks} instead of ${before.blockCount}.`;
}
