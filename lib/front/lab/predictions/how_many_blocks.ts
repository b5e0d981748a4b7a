/** How many blocks does a file own after this write? */

import { KiB } from "../../../core/base/bytes.ts";
import { counted } from "../../../core/base/text.ts";
import type { Inode } from "../../../core/ext2/inode.ts";
import { DIRECT_POINTERS } from "../../../core/ext2/pointer_tree.ts";
import { countBlocksOf } from "../../explain/places.ts";
import type { Chooser } from "../question.ts";
import { inodeIn, type Prediction, snapshotsOf } from "./prediction.ts";

/** A write into a file of some size. Its first byte goes into one of these blocks of the file. */
interface Case {
  sizes: number[];
  indexes: number[];
}

const CASES: Case[] = [
  // At the file's end
  { sizes: [2100, 2500, 3000], indexes: [2] },
  // Past its end, which leaves a hole
  { sizes: [0, 100, 1024, 1025, 3000], indexes: [4, 5, 7, 9] },
  // Where the inode's own pointers run out
  { sizes: [100, 2000, 11_500, 12_000], indexes: [DIRECT_POINTERS - 1, DIRECT_POINTERS] },
  // Far beyond them
  { sizes: [0, 5, 2048, 5000], indexes: [14, 20, 40, 100] },
  // With a block of pointers that is there already
  { sizes: [13_000, 14_000, 15_000], indexes: [12, 14, 20, 50] },
];

/** Where in its block the write starts. From the last two, a word reaches into the next block. */
const STARTS = [0, 1000, KiB - 5, KiB - 4, KiB - 1];
const WORDS = ["hello", "world", "again"];

export async function howManyBlocks(choose: Chooser): Promise<Prediction> {
  const { sizes, indexes } = choose(CASES);
  const offset = choose(indexes) * KiB + choose(STARTS);
  const word = choose(WORDS);
  const setUp = [`create f ${choose(sizes)}`, "open f 3"];
  const snapshots = await snapshotsOf(setUp, [`lseek 0 ${offset}`, `write 0 ${word}`]);
  const decisive = snapshots.at(-1)!;
  const before = inodeIn(snapshots[0], "/f");
  const after = inodeIn(decisive, "/f");

  function hint(guess: string): string {
    if (Number(guess) >= Math.ceil(after.size / KiB) && Number(guess) > after.blockCount) {
      return "A file gets a block only where bytes are written and it has none yet. What `lseek` skips stays a hole.";
    }
    return "Which block of the file gets the first byte of the word, and which the last? For each: does the file have it already, and where is its pointer kept?";
  }

  return {
    question: "How many blocks does `/f` own after the write?",
    facts: `A block has ${KiB} bytes. An inode has pointers for the first ${DIRECT_POINTERS} ` +
      "blocks of its file. Those for the next 256 are kept in a block of pointers, which counts too.",
    snapshots,
    decisive,
    form: "number",
    answer: `${after.blockCount}`,
    hint,
    explanation: `${whereItLands(offset, offset + word.length - 1)} ${whatItTook(before, after)}`,
  };
}

function whereItLands(firstByte: number, lastByte: number): string {
  const first = Math.floor(firstByte / KiB);
  const last = Math.floor(lastByte / KiB);
  const blocks = first === last ? `block ${first}` : `blocks ${first} and ${last}`;
  return `Bytes ${firstByte} to ${lastByte} lie in ${blocks} of the file, counted from 0.`;
}

function whatItTook(before: Inode, after: Inode): string {
  const had = `The file had ${counted(before.blockCount, "block")}`;
  const taken = after.blockCount - before.blockCount;
  if (taken === 0) return `${had}, and the bytes fit into those.`;
  const pointers = countBlocksOf(after, "pointers") - countBlocksOf(before, "pointers");
  const forPointers = pointers > 0 ? ` and ${pointers} for pointers` : "";
  const hasHole = after.blockCount - countBlocksOf(after, "pointers") < after.size / KiB;
  const hole = hasHole ? " What was skipped is a hole, which takes no block." : "";
  return `${had}, and got ${taken - pointers} for data${forPointers}.${hole}`;
}
