/**
 * The block bitmaps of a file system on its way from one size to another, in memory. It stands in
 * for the allocator while files move, since neither geometry is on the disk as a whole then.
 */

import { damaged, FsError } from "../../../core/base/error.ts";
import { BlockSet, type Run } from "../../../core/disk/block_set.ts";
import { countClear, findBit, setBits } from "../../../core/ext2/bitmap.ts";
import { Ext4Allocator } from "../allocator.ts";
import { bitmapOf, requireRightSum } from "../bitmaps.ts";
import type { Ext4Geometry } from "../geometry.ts";
import type { Ext4Volume } from "../volume.ts";

export class Space extends Ext4Allocator {
  /** The groups whose bitmaps must be written. */
  readonly changed = new Set<number>();
  /** How many groups both sizes have. */
  readonly keptGroups: number;
  readonly allocated = new BlockSet();
  /** How many blocks of files still lie where they may not stay. */
  blocksToMove = 0;
  readonly #bitmaps = new Map<number, Uint8Array>();
  /** For each old group, the blocks that are about to become structures. */
  readonly #taken = new Map<number, Run[]>();
  /** Searches start here. */
  #lowest: number;

  constructor(volume: Ext4Volume, readonly target: Ext4Geometry) {
    super(volume);
    this.#lowest = volume.geometry.firstDataBlock;
    this.#countBlocksToMove(target.blockCount, volume.geometry.blockCount);
    this.keptGroups = Math.min(volume.geometry.groupCount, target.groupCount);
    // The last group has bits set past the end, so the old last one and the new one both change.
    this.changed.add(this.keptGroups - 1).add(target.groupCount - 1);
  }

  /** A group's bitmap. The bits past the end of the file system are clear until it is written. */
  bitmap(n: number): Uint8Array {
    let bitmap = this.#bitmaps.get(n);
    if (bitmap) return bitmap;
    const { volume, target } = this;
    const base = target.groupStart(n);
    if (n < volume.geometry.groupCount) {
      bitmap = this.#oldBitmap(n).slice();
      setBits(bitmap, false, volume.geometry.groupEnd(n) - base, 8 * bitmap.length);
    } else {
      bitmap = new Uint8Array(target.blockSize);
      setBits(bitmap, true, 0, target.groupEnd(n) - base - target.dataBlocks(n));
    }
    this.#bitmaps.set(n, bitmap);
    return bitmap;
  }

  /** Gives a bitmap and forgets it, since those of a very large disk would not fit in memory. */
  takeBitmap(n: number): Uint8Array {
    const bitmap = this.bitmap(n);
    this.#bitmaps.delete(n);
    return bitmap;
  }

  /** Sets blocks of one old group aside for a structure. Files must move out of them. */
  take(run: Run): void {
    const n = this.target.groupOfBlock(run.start);
    this.#countBlocksToMove(run.start, run.start + run.count);
    this.#taken.set(n, [...this.#taken.get(n) ?? [], run]);
    this.mark(run, true);
  }

  /** Whether block `start` must move, and for how many blocks from there on the same holds. */
  pieceAt(start: number, most: number): { count: number; mustMove: boolean } {
    const { target } = this;
    const n = target.groupOfBlock(start);
    if (start >= target.blockCount) return { count: most, mustMove: true };
    let end = Math.min(start + most, target.groupEnd(n));
    for (const run of this.#taken.get(n) ?? []) {
      const runEnd = run.start + run.count;
      if (start >= run.start && start < runEnd) {
        return { count: Math.min(most, runEnd - start), mustMove: true };
      }
      if (run.start > start) end = Math.min(end, run.start);
    }
    return { count: end - start, mustMove: false };
  }

  mustMove(block: number): boolean {
    return this.pieceAt(block, 1).mustMove;
  }

  /** Marks blocks as used or as free. Those past the new end are left out. */
  mark({ start, count }: Run, isUsed: boolean): void {
    const { target } = this;
    const end = Math.min(start + count, target.blockCount);
    for (let block = start; block < end;) {
      const n = target.groupOfBlock(block);
      const base = target.groupStart(n);
      const stop = Math.min(end, target.groupEnd(n));
      setBits(this.bitmap(n), isUsed, block - base, stop - base);
      this.changed.add(n);
      block = stop;
    }
    if (isUsed || start >= end) return;
    this.volume.disk.transaction.noteFreed(start, end - start);
    this.#lowest = Math.min(this.#lowest, start);
  }

  override allocateBlocks(most: number, least = 1): Run {
    const run = this.#findFreeRun(most, least);
    // A search for a longer run may have passed over free blocks.
    if (least === 1) this.#lowest = run.start + run.count;
    this.mark(run, true);
    this.allocated.add(run.start, run.count);
    this.volume.disk.transaction.noteAllocated(run.start, run.count);
    return run;
  }

  #findFreeRun(most: number, least: number): Run {
    const { target } = this;
    for (let n = target.groupOfBlock(this.#lowest); n < target.groupCount; n++) {
      const base = target.groupStart(n);
      const bits = target.groupEnd(n) - base;
      const bitmap = this.bitmap(n);
      let first = findBit(bitmap, false, Math.max(0, this.#lowest - base), bits);
      while (first < bits) {
        const end = findBit(bitmap, true, first, Math.min(bits, first + most));
        if (end - first >= least) return { start: base + first, count: end - first };
        first = findBit(bitmap, false, end, bits);
      }
    }
    throw new FsError("ENOSPC", {
      reason: "No space left for what must move",
      advice: "try a larger size",
    });
  }

  /** Either all of the blocks must move, or none. */
  override freeBlocks(start: number, count: number): void {
    if (this.mustMove(start)) this.blocksToMove -= count;
    else this.mark({ start, count }, false);
  }

  #oldBitmap(n: number): Uint8Array {
    const { volume } = this;
    const group = volume.group(n);
    const bitmap = bitmapOf(volume, group, "block");
    requireRightSum(volume, group, "block");
    const bits = volume.geometry.groupEnd(n) - volume.geometry.groupStart(n);
    if (countClear(bitmap, 0, bits) === group.freeBlocks) return bitmap;
    throw damaged(`the block bitmap of group ${n} disagrees with the group's descriptor`);
  }

  /** Counts the blocks in this range that are in use, and are not the groups' own structures. */
  #countBlocksToMove(start: number, end: number): void {
    const old = this.volume.geometry;
    const last = Math.min(end, old.blockCount);
    for (let from = start; from < last;) {
      const n = old.groupOfBlock(from);
      const base = old.groupStart(n);
      const to = Math.min(last, old.groupEnd(n));
      this.blocksToMove += to - from - countClear(this.#oldBitmap(n), from - base, to - base);
      for (const region of this.volume.regions(n)) {
        const overlap = Math.min(to, region.start + region.count) - Math.max(from, region.start);
        this.blocksToMove -= Math.max(0, overlap);
      }
      from = to;
    }
  }
}
