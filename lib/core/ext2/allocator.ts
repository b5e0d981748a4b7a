/**
 * Free space. The truth is in the bitmaps; the groups keep counts, so that a search can skip full
 * groups. The superblock's totals are kept up but never believed, since Linux lets them go stale.
 * We always take the lowest free block or inode, which packs files one after another, and makes the
 * same commands give the same image.
 */

import { type Advice, damaged, FsError, type Spelling } from "../base/error.ts";
import { formatSize } from "../base/size.ts";
import type { Run } from "../disk/block_set.ts";
import { countClear, findBit, isSet, setBits } from "./bitmap.ts";
import type { Group } from "./group.ts";
import type { Volume } from "./volume.ts";

export function howToGrow({ ufs }: Spelling): string {
  return `\`${ufs("resize +SIZE")}\` makes it larger`;
}

type FreeCount = "freeBlocks" | "freeInodes";

export class Allocator {
  /** Searches start here. Nothing below is free, except perhaps inode 11: see `allocateInode`. */
  #lowestBlock: number;
  #lowestInode: number;
  /** Groups whose bitmaps were found to agree with their counts. */
  readonly #verified = new Set<number>();

  constructor(readonly volume: Volume) {
    this.#lowestBlock = volume.geometry.firstDataBlock;
    this.#lowestInode = volume.geometry.firstInode + 1;
  }

  /** The sum of the groups' counts. */
  total(count: FreeCount): number {
    const { geometry } = this.volume;
    let sum = 0;
    for (let n = 0; n < geometry.groupCount; n++) sum += this.volume.group(n)[count];
    return sum;
  }

  hasFreeBlocks(wanted: number): boolean {
    const { geometry } = this.volume;
    let n = geometry.groupOfBlock(this.#lowestBlock);
    let found = 0;
    for (; found < wanted && n < geometry.groupCount; n++) found += this.volume.group(n).freeBlocks;
    return found >= wanted;
  }

  /** Takes the first free run, of at least one block and at most `most`. */
  allocateBlocks(most: number): Run {
    const { disk, geometry } = this.volume;
    for (let n = geometry.groupOfBlock(this.#lowestBlock); n < geometry.groupCount; n++) {
      if (this.volume.group(n).freeBlocks === 0) continue;
      const group = this.#verifiedGroup(n);
      const base = geometry.groupStart(n);
      const bits = geometry.groupEnd(n) - base;
      const bitmap = disk.read(group.blockBitmap);
      const lowestBit = Math.max(0, this.#lowestBlock - base);
      const firstFree = findBit(bitmap, false, lowestBit, bits);
      const nextUsed = findBit(bitmap, true, firstFree, Math.min(bits, firstFree + most));
      const run = { start: base + firstFree, count: nextUsed - firstFree };
      this.#markBlocks(group, run.start, run.count, true);
      disk.transaction.noteAllocated(run.start, run.count);
      this.#lowestBlock = run.start + run.count;
      return run;
    }
    throw new FsError("ENOSPC", {
      reason: `No space left on device: no blocks left in the ${formatSize(geometry.size)} image`,
      advice: this.#howToGet("--size"),
    });
  }

  /** The caller must have checked the run with `Volume.isDataRun`. */
  freeBlocks(start: number, count: number): void {
    const { disk, geometry } = this.volume;
    const end = start + count;
    // A run may go on from one group into the next.
    for (let block = start; block < end;) {
      const group = this.#verifiedGroup(geometry.groupOfBlock(block));
      const base = geometry.groupStart(group.number);
      const stop = Math.min(end, geometry.groupEnd(group.number));
      const free = base + findBit(disk.read(group.blockBitmap), false, block - base, stop - base);
      if (free < stop) throw damaged(`block ${free} is in use, but free in the block bitmap`);
      this.#markBlocks(group, block, stop - block, false);
      block = stop;
    }
    disk.transaction.noteFreed(start, count);
    this.#lowestBlock = Math.min(this.#lowestBlock, start);
  }

  allocateInode(isDirectory: boolean): number {
    const { firstInode, inodeCount } = this.volume.geometry;
    // By custom the first inode, 11, is lost+found's. It is the last that we give away.
    const number = this.#findInode(this.#lowestInode) ?? this.#findInode(firstInode);
    if (!number) {
      throw new FsError("ENOSPC", {
        reason: `No space left on device: no inodes left, all ${inodeCount} are in use`,
        advice: this.#howToGet("--inodes"),
      });
    }
    this.#markInode(number, isDirectory, true);
    this.#lowestInode = Math.max(this.#lowestInode, number + 1);
    return number;
  }

  freeInode(number: number, isDirectory: boolean): void {
    this.#markInode(number, isDirectory, false);
    if (number > this.volume.geometry.firstInode) {
      this.#lowestInode = Math.min(this.#lowestInode, number);
    }
  }

  #howToGet(flag: "--size" | "--inodes"): Advice {
    const { disk, geometry } = this.volume;
    const step = formatSize(geometry.blocksPerGroup * disk.blockSize);
    if (this.volume.isNew) return `give mkfs a larger ${flag}`;
    if (flag === "--size") return howToGrow;
    return (spelling) =>
      `${howToGrow(spelling)}, by ${geometry.inodesPerGroup} inodes for each ${step}`;
  }

  #findInode(from: number): number | undefined {
    const { disk, geometry } = this.volume;
    const bits = geometry.inodesPerGroup;
    for (let n = geometry.groupOfInode(from); n < geometry.groupCount; n++) {
      if (this.volume.group(n).freeInodes === 0) continue;
      const base = n * bits + 1;
      const bitmap = disk.read(this.#verifiedGroup(n).inodeBitmap);
      const bit = findBit(bitmap, false, Math.max(0, from - base), bits);
      if (bit < bits) return base + bit;
    }
  }

  #markBlocks(group: Group, start: number, count: number, isUsed: boolean): void {
    const { geometry, superblock } = this.volume;
    const bit = start - geometry.groupStart(group.number);
    const change = isUsed ? -count : count;
    setBits(this.bitmapToChange(group, group.blockBitmap), isUsed, bit, bit + count);
    group.freeBlocks += change;
    superblock.freeBlocks = this.#recountIfImpossible(superblock.freeBlocks + change, "freeBlocks");
  }

  #markInode(number: number, isDirectory: boolean, isUsed: boolean): void {
    const { geometry, superblock } = this.volume;
    const group = this.#verifiedGroup(geometry.groupOfInode(number));
    const bit = (number - 1) % geometry.inodesPerGroup;
    const change = isUsed ? -1 : 1;
    const bitmap = this.bitmapToChange(group, group.inodeBitmap);
    if (isSet(bitmap, bit) === isUsed) {
      throw damaged(`inode ${number} is in use, but free in the inode bitmap`);
    }
    setBits(bitmap, isUsed, bit, bit + 1);
    group.freeInodes += change;
    superblock.freeInodes = this.#recountIfImpossible(superblock.freeInodes + change, "freeInodes");
    if (isDirectory) group.directories -= change;
  }

  /** A stale total is counted afresh before it can become an impossible one. */
  #recountIfImpossible(total: number, count: FreeCount): number {
    const { blockCount, inodeCount } = this.volume.geometry;
    const most = count === "freeBlocks" ? blockCount : inodeCount;
    return total >= 0 && total <= most ? total : this.total(count);
  }

  /** ext4 extends this, since its groups keep checksums of their bitmaps. */
  protected bitmapToChange(_group: Group, block: number): Uint8Array {
    return this.volume.disk.modify(block);
  }

  #verifiedGroup(n: number): Group {
    const group = this.volume.group(n);
    if (this.#verified.has(n)) return group;
    this.verify(group);
    this.#verified.add(n);
    return group;
  }

  /** A wrong bitmap would have us hand out a block twice, and so spread the damage. */
  protected verify(group: Group): void {
    const { disk, geometry } = this.volume;
    const n = group.number;
    const base = geometry.groupStart(n);
    const blocks = disk.read(group.blockBitmap);
    const hasStructureMarkedFree = this.volume.regions(n).some(({ start, count }) =>
      countClear(blocks, start - base, start - base + count) > 0
    );
    const freeBlocks = countClear(blocks, 0, geometry.groupEnd(n) - base);
    if (hasStructureMarkedFree || freeBlocks !== group.freeBlocks) {
      throw damaged(`the block bitmap of group ${n} disagrees with the group's descriptor`);
    }
    if (countClear(disk.read(group.inodeBitmap), 0, geometry.inodesPerGroup) !== group.freeInodes) {
      throw damaged(`the inode bitmap of group ${n} disagrees with the group's descriptor`);
    }
  }
}
