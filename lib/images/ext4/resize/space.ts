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
  readonly handedOut = new BlockSet();
  /** How many blocks of files still lie where they may not stay. */
  stranded = 0;
  readonly #bitmaps = new Map<number, Uint8Array>();
  /** For each old group, the blocks that are about to become structures. */
  readonly #taken = new Map<number, Run[]>();
  #lowest: number;

  constructor(volume: Ext4Volume, readonly target: Ext4Geometry) {
    super(volume);
    const { geometry: old } = volume;
    this.#lowest = old.firstDataBlock;
    this.#countStranded(target.blockCount, old.blockCount);
    this.changed.add(Math.min(old.groupCount, target.groupCount) - 1).add(target.groupCount - 1);
  }

  /** With no bit set past the old end, nor yet past the new. */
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

  /** For the last use of a bitmap. Those of a very large disk would not all fit in memory. */
  takeBitmap(n: number): Uint8Array {
    const bitmap = this.bitmap(n);
    this.#bitmaps.delete(n);
    return bitmap;
  }

  /** Sets blocks of one old group aside for a structure. Files must move out of them. */
  take(run: Run): void {
    const n = this.target.groupOfBlock(run.start);
    this.#countStranded(run.start, run.start + run.count);
    this.#taken.set(n, [...this.#taken.get(n) ?? [], run]);
    this.mark(run, true);
  }

  /** How many blocks from `start` on share its fate, and whether that is to move. */
  fateOf(start: number, most: number): { count: number; mustMove: boolean } {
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
    return this.fateOf(block, 1).mustMove;
  }

  /** What lies past the new end is left out. */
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
    const { target } = this;
    for (let n = target.groupOfBlock(this.#lowest); n < target.groupCount; n++) {
      const base = target.groupStart(n);
      const bits = target.groupEnd(n) - base;
      const bitmap = this.bitmap(n);
      for (
        let bit = Math.max(0, this.#lowest - base);
        (bit = findBit(bitmap, false, bit, bits)) < bits;
      ) {
        const run = {
          start: base + bit,
          count: findBit(bitmap, true, bit, Math.min(bits, bit + most)) - bit,
        };
        bit += run.count;
        if (run.count < least) continue;
        if (least === 1) this.#lowest = base + bit;
        this.mark(run, true);
        this.handedOut.add(run.start, run.count);
        this.volume.disk.transaction.noteAllocated(run.start, run.count);
        return run;
      }
    }
    throw new FsError("ENOSPC", {
      reason: "No space left for what must move",
      advice: "try a larger size",
    });
  }

  /** The blocks must share their fate. */
  override freeBlocks(start: number, count: number): void {
    if (this.mustMove(start)) this.stranded -= count;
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

  #countStranded(start: number, end: number): void {
    const { volume } = this;
    const old = volume.geometry;
    for (
      let n = old.groupOfBlock(start);
      start < end && n < old.groupCount && old.groupStart(n) < end;
      n++
    ) {
      const base = old.groupStart(n);
      const from = Math.max(start, base);
      const to = Math.min(end, old.groupEnd(n));
      if (from >= to) continue;
      this.stranded += to - from - countClear(this.#oldBitmap(n), from - base, to - base);
      for (const region of volume.regions(n)) {
        this.stranded -= Math.max(
          0,
          Math.min(to, region.start + region.count) - Math.max(from, region.start),
        );
      }
    }
  }
}
