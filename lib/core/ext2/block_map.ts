/**
 * Where a file's blocks are. A run is consecutive blocks of the disk, `{ start, count }`. A hole is a
 * part of a file that has no blocks, and reads as zeros. A block map answers in runs, so that callers
 * move data in long pieces. `index` counts blocks from the start of the file.
 */

import { damaged } from "../base/error.ts";
import type { Run } from "../disk/block_set.ts";
import type { Disk } from "../disk/disk.ts";
import type { Inode } from "./inode.ts";

/** The `start` of a run that is not on the disk. */
export const HOLE = 0;

/** A block of a file holds its data, or says where that is. */
export type BlockRole = "data" | "pointers";

export interface BlockMap {
  /** The disk, except for a file of ext4 whose data lies inside its inode. */
  readonly source: Pick<Disk, "read" | "readRun">;
  /** The largest file that it can map, in bytes. */
  readonly largestSize: number;
  /** The run, or the hole, that begins at `index`: at least one block and at most `most`. */
  runAt(index: number, most: number): Run;
  /** How many free blocks it takes to put one block in the hole at `index`. */
  blocksNeededAt(index: number): number;
  /** Gives blocks to a hole that `runAt` found: at least one, at most `most`. They hold junk. */
  fillHole(index: number, most: number): Run;
  /** Frees the file's blocks from `index` on, and those that only led to them. */
  freeFrom(index: number): void;
  /** Visits all the blocks of the file, one that points before those it points at. */
  forEachRun(visit: (run: Run, role: BlockRole, index: number) => void): void;
}

/** Allocates blocks for a file, which counts them. */
export function takeBlocks(inode: Inode, most: number): Run {
  const run = inode.volume.allocator.allocateBlocks(most);
  inode.blockCount += run.count;
  return run;
}

export function releaseBlocks(inode: Inode, start: number, count: number): void {
  if (count > inode.blockCount) throw damaged(`inode ${inode.number} miscounts its blocks`);
  inode.volume.allocator.freeBlocks(start, count);
  inode.blockCount -= count;
}

export function requireOwnable(inode: Inode, start: number, count: number): void {
  if (!inode.volume.isDataRun(start, count)) {
    throw damaged(`inode ${inode.number} points at block ${start}, which no file can own`);
  }
}
