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

/** A pointer has 32 bits, and we do not track which files still have those. */
const HIGHEST_BLOCK = 2 ** 32 - 1;

export class Ext4Allocator extends Allocator {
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

  /** The counts of a bigalloc disk are of clusters. */
  override total(count: "freeBlocks" | "freeInodes"): number {
    const unit = count === "freeBlocks" ? this.volume.geometry.blocksPerCluster : 1;
    return super.total(count) * unit;
  }

  protected override bitmapToChange(group: Group, block: number): Uint8Array {
    const bitmap = super.bitmapToChange(group, block);
    this.volume.changedBitmaps.add(group.number);
    return bitmap;
  }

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
    // This also makes sure that no other structure lies where we are about to write.
    volume.regions(group.number);
    volume.disk.clear(group[`${kind}Bitmap`]).set(bitmap);
    if (kind === "inode") group.unusedInodes = volume.geometry.inodesPerGroup;
    group.flags &= ~UNINITIALISED[kind];
    volume.changedBitmaps.add(group.number);
  }

  /** Wipes the junk from the part of the table that a new inode brings into use. */
  #initialiseTableUpTo(number: number): void {
    const { volume } = this;
    const { inodesPerGroup, inodesPerBlock, inodeSize } = volume.geometry;
    const group = volume.group(volume.geometry.groupOfInode(number));
    const first = group.number * inodesPerGroup + 1;
    for (let slot = inodesInReach(volume, group); first + slot <= number; slot++) {
      const blocks = volume.inodeTable(group.number);
      const offset = slot % inodesPerBlock * inodeSize;
      const block = group.inodeTable + Math.floor(slot / inodesPerBlock);
      if (offset === 0) blocks.clear(block);
      else blocks.modify(block).fill(0, offset, offset + inodeSize);
      volume.checksums.wrongInodes.delete(first + slot);
      group.unusedInodes = inodesPerGroup - slot - 1;
    }
  }
}
