/** What ext3 and ext4 add to an inode. */

import { extend, u16, u32 } from "../disk/struct.ts";
import { Inode } from "../ext2/inode.ts";
import { turnOn } from "./backups.ts";
import type { Ext4Volume } from "./volume.ts";

export const BAD_BLOCKS_INODE = 1;
export const BOOT_LOADER_INODE = 5;
export const RESIZE_INODE = 7;
export const JOURNAL_INODE = 8;

/** Bits of an inode's `flags`. */
export const INODE_FLAGS = {
  immutable: 0x10,
  appendOnly: 0x20,
  encrypted: 0x800,
  indexed: 0x1000,
  imagic: 0x2000,
  countsInBlocks: 0x40000,
  extents: 0x80000,
  verity: 0x100000,
  holdsAttribute: 0x200000,
  inlineData: 0x10000000,
  casefolded: 0x40000000,
};

export class Ext4Inode extends extend(Inode, {
  fragment: u32(0x70),
  sectorsHigh: u16(0x74),
  attributeBlockHigh: u16(0x76),
}) {
  declare readonly volume: Ext4Volume;

  override get size(): number {
    return super.size;
  }

  /** An old disk gets the feature with its first file of 2 GiB, as it does on Linux. */
  override set size(size: number) {
    super.size = size;
    if (size >= 2 ** 31) turnOn(this.volume, "large_file");
  }

  override get typeCode(): number {
    return this.volume.superblock.has("filetype") ? super.typeCode : 0;
  }
}
