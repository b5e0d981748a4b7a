/**
 * What a prediction is made of. Its lines are run when it is made, and its answer is read from what
 * they did. The page keeps that back until the student has answered.
 */

import type { Inode } from "../../../core/ext2/inode.ts";
import { Mount } from "../../../core/fs/mount.ts";
import { resolve } from "../../../core/fs/path.ts";
import { volumeOn } from "../look.ts";
import { Machine, type Snapshot } from "../machine.ts";
import { EPOCH, MKFS } from "../question.ts";

/** In its texts, what stands between backticks is code. */
export interface Prediction {
  question: string;
  /** What it takes to work the answer out, beside the pictures of the disk. */
  facts: string;
  /** The disk as it is now, and then after each line that is about to run. */
  snapshots: Snapshot[];
  /** The line that settles the question. */
  decisive: Snapshot;
  /** How the answer is given: typed, or picked from a list. */
  form: "number" | "text" | string[];
  answer: string;
  /** Where to look after this wrong guess. It never tells the answer. */
  hint(guess: string): string;
  explanation: string;
}

/** Prepares a new disk, and runs the lines on it. The first snapshot is of the prepared disk. */
export async function snapshotsOf(setUp: string[], lines: string[]): Promise<Snapshot[]> {
  const machine = await Machine.after([MKFS, ...setUp], EPOCH);
  for (const line of lines) await machine.run(line);
  return machine.snapshots;
}

export function inodeIn({ disk }: Snapshot, path: string): Inode {
  return resolve(new Mount(volumeOn(disk).volume), path);
}
