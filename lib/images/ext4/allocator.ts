/** ext2's allocator, on groups that may never have been written. */

import { FsError } from "../../core/base/error.ts";
import type { Run } from "../../core/disk/block_set.ts";
import { Allocator } from "../../core/ext2/allocator.ts";
import type { Group } from "../../core/ext2/group.ts";
import {
  BITMAP_KINDS,
  type BitmapKind,
  bitmapOf,
  inodesInReach,
  isUninitialised,
  requireRightSum,
} from "./bitmaps.ts";
import { type Ext4Group, UNINITIALISED } from "./group.ts";
import type { Ext4Volume } from "./volume.ts";

/** ext2's block pointers have 32 bits, and any file may still use them in place of extents. */
const HIGHEST_BLOCK = 2 ** 32 - 1;

export class Ext4Allocator extends Allocator {
  /** The same field as in `Allocator`, with a narrower type. */
  declare readonly volume: Ext4Volume;

  override allocateBlocks(most: number): Run {
    const run = super.allocateBlocks(most);
    if (run.start + run.count - 1 <= HIGHEST_BLOCK) return run;
    throw new FsError("ENOSPC", {
      reason: "No space left on device: ufs fills only the first 2^32 blocks",
    });
  }

  override allocateInode(isDirectory: boolean): number {
    const number = super.allocateInode(isDirectory);
    this.#initialiseTableUpTo(number);
    return number;
  }

  /** With the feature bigalloc, the disk counts clusters of blocks, and not single blocks. */
  override total(count: "freeBlocks" | "freeInodes"): number {
    const unit = count === "freeBlocks" ? this.volume.geometry.blocksPerCluster : 1;
    return super.total(count) * unit;
  }

  protected override bitmapToChange(group: Group, block: number): Uint8Array {
    const bitmap = super.bitmapToChange(group, block);
    this.volume.changedBitmaps.add(group.number);
    return bitmap;
  }

  /** A bitmap that was never written cannot be checked, so it is written now. */
  protected override verify(group: Ext4Group): void {
    for (const kind of BITMAP_KINDS) {
      if (isUninitialised(this.volume, group, kind)) this.#initialise(group, kind);
      else requireRightSum(this.volume, group, kind);
    }
    super.verify(group);
  }

  #initialise(group: Ext4Group, kind: BitmapKind): void {
    const { volume } = this;
    const bitmap = bitmapOf(volume, group, kind);
    // This throws if another structure lies where we are about to write.
    volume.regions(group.number);
    const block = kind === "inode" ? group.inodeBitmap : group.blockBitmap;
    volume.disk.clear(block).set(bitmap);
    if (kind === "inode") group.unusedInodes = volume.geometry.inodesPerGroup;
    group.flags &= ~UNINITIALISED[kind];
    volume.changedBitmaps.add(group.number);
  }

  /**
   * Only the start of a group's inode table has ever been used, and the rest may hold junk. This wipes
   * the slots from there up to a new inode.
   */
  #initialiseTableUpTo(number: number): void {
    const { volume } = this;
    const { inodesPerGroup, inodesPerBlock, inodeSize } = volume.geometry;
    const group = volume.group(volume.geometry.groupOfInode(number));
    const first = group.number * inodesPerGroup + 1;
    for (let slot = inodesInReach(volume, group); first + slot <= number; slot++) {
      const blocks = volume.inodeTable(group.number);
      const offset = slot % inodesPerBlock * inodeSize;
      const block = group.inodeTable + Math.floor(slot / inodesPerBlock);
      // From its first slot on, a block is all junk, and need not be read.
      if (offset === 0) blocks.clear(block);
      else blocks.modify(block).fill(0, offset, offset + inodeSize);
      // The junk may have been noted as an inode with a wrong checksum.
      volume.checksums.wrongInodes.delete(first + slot);
      group.unusedInodes = inodesPerGroup - slot - 1;
    }
  }
}
