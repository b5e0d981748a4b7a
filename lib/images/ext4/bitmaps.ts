/** The bitmaps of a group, which ext4 may leave unwritten, and whose sums are in its descriptor. */

import { findBit, setBits } from "../../core/ext2/bitmap.ts";
import { DESCRIPTOR_SIZE } from "../../core/ext2/geometry.ts";
import { crc32c } from "./crc.ts";
import { type Ext4Group, UNINITIALISED } from "./group.ts";
import type { Ext4Inode } from "./inode.ts";
import { wrongChecksum } from "./superblock.ts";
import type { Ext4Volume } from "./volume.ts";

export type BitmapKind = "block" | "inode";

export const BITMAP_KINDS: BitmapKind[] = ["block", "inode"];

/** As on Linux, the flags are believed only if the descriptor has a checksum. */
export function isUninitialised(volume: Ext4Volume, group: Ext4Group, kind: BitmapKind): boolean {
  return volume.checksums.coversDescriptors &&
    (group.flags & UNINITIALISED[kind]) !== 0;
}

/** What the bitmap holds, or would if it were written. */
export function bitmapOf(volume: Ext4Volume, group: Ext4Group, kind: BitmapKind): Uint8Array {
  if (!isUninitialised(volume, group, kind)) return volume.disk.read(group[`${kind}Bitmap`]);
  return blankBitmap(volume, group, kind);
}

/** The bitmap of a group that holds no file. */
export function blankBitmap(volume: Ext4Volume, group: Ext4Group, kind: BitmapKind): Uint8Array {
  const { geometry } = volume;
  const bitmap = new Uint8Array(geometry.blockSize);
  if (kind === "inode") {
    setBits(bitmap, true, geometry.inodesPerGroup, 8 * bitmap.length);
    return bitmap;
  }
  const base = geometry.groupStart(group.number);
  const unit = geometry.blocksPerCluster;
  const mark = (start: number, end: number) =>
    setBits(bitmap, true, Math.floor((start - base) / unit), Math.ceil((end - base) / unit));
  for (const { start, count } of volume.regions(group.number)) mark(start, start + count);
  mark(geometry.groupEnd(group.number), base + 8 * bitmap.length * unit);
  return bitmap;
}

/** A narrow descriptor has room for only half of the sum. */
export function bitmapSum(volume: Ext4Volume, group: Ext4Group, kind: BitmapKind): number {
  const { blocksPerGroup, blocksPerCluster, inodesPerGroup, descriptorSize } = volume.geometry;
  const bits = kind === "block" ? blocksPerGroup / blocksPerCluster : inodesPerGroup;
  const bitmap = volume.disk.read(group[`${kind}Bitmap`]);
  const sum = crc32c(volume.checksums.seed, bitmap, 0, bits >>> 3);
  return descriptorSize > DESCRIPTOR_SIZE ? sum : sum & 0xffff;
}

export function hasRightSum(volume: Ext4Volume, group: Ext4Group, kind: BitmapKind): boolean {
  const hasSum = volume.checksums.isOn && !volume.changedBitmaps.has(group.number) &&
    !isUninitialised(volume, group, kind);
  return !hasSum || group[`${kind}BitmapSum`] === bitmapSum(volume, group, kind);
}

export function requireRightSum(volume: Ext4Volume, group: Ext4Group, kind: BitmapKind): void {
  if (!hasRightSum(volume, group, kind)) {
    throw wrongChecksum(`the ${kind} bitmap of group ${group.number}`);
  }
}

/** How many inodes at the start of the group's table are initialised. The rest may hold junk. */
export function inodesInReach(volume: Ext4Volume, group: Ext4Group): number {
  const { inodesPerGroup } = volume.geometry;
  if (!volume.checksums.coversDescriptors) return inodesPerGroup;
  return isUninitialised(volume, group, "inode")
    ? 0
    : Math.max(0, inodesPerGroup - group.unusedInodes);
}

export function tableBlocksInReach(volume: Ext4Volume, group: Ext4Group): number {
  return Math.ceil(inodesInReach(volume, group) / volume.geometry.inodesPerBlock);
}

/** The inodes that have a name or are reserved, in the groups from `first` up to `end`. */
export function* linkedInodes(
  volume: Ext4Volume,
  first: number,
  end: number,
): Generator<Ext4Inode> {
  const { inodesPerGroup } = volume.geometry;
  for (let n = first; n < end; n++) {
    const group = volume.group(n);
    const reach = inodesInReach(volume, group);
    if (group.freeInodes === inodesPerGroup) continue;
    requireRightSum(volume, group, "inode");
    const bitmap = bitmapOf(volume, group, "inode");
    let bit = findBit(bitmap, true, 0, reach);
    while (bit < reach) {
      const inode = volume.inode(n * inodesPerGroup + bit + 1);
      if (inode.isLinked) yield inode;
      bit = findBit(bitmap, true, bit + 1, reach);
    }
  }
}
