/** The fields that ext3 and ext4 add to the superblock, and its checksum. */

import { type Device, readBytes } from "../../core/base/device.ts";
import { damaged, type FsError } from "../../core/base/error.ts";
import {
  bytes,
  extend,
  type Field,
  inArray,
  joined,
  type Struct,
  u16,
  u32,
  u8,
} from "../../core/disk/struct.ts";
import {
  FILETYPE,
  LARGE_FILE,
  SPARSE_SUPER,
  Superblock,
  SUPERBLOCK_POSITION,
  SUPERBLOCK_SIZE,
} from "../../core/ext2/superblock.ts";
import type { Volume } from "../../core/ext2/volume.ts";
import { crc32c } from "./crc.ts";
import { type Feature, FEATURES } from "./features.ts";

/** A count whose upper half means something only with the 64bit feature. */
function wide(lowAt: number, highAt: number): Field<number> {
  const narrow = u32(lowAt);
  const whole = joined(narrow, u32(highAt));
  const fieldIn = (superblock: Struct) =>
    (superblock as Ext4Superblock).has("64bit") ? whole : narrow;
  return {
    at: lowAt,
    get(): number {
      return fieldIn(this).get.call(this);
    },
    set(value: number): void {
      fieldIn(this).set.call(this, value);
    },
  };
}

export class Ext4Superblock extends extend(Superblock, {
  blockCount: wide(0x04, 0x150),
  reservedBlocks: wide(0x08, 0x154),
  freeBlocks: wide(0x0c, 0x158),
  mountTime: u32(0x2c),
  creatorSystem: u32(0x48),
  /** Blocks kept free after the descriptors, so that groups can be added. */
  reservedDescriptorBlocks: u16(0xce),
  /** The journal is either on another device, or in an inode. */
  journalUuid: bytes(0xd0, 16),
  journalInode: u32(0xe0),
  journalDevice: u32(0xe4),
  hashSeed: bytes(0xec, 16),
  /** The hash that a new directory index gets. */
  defaultHash: u8(0xfc),
  descriptorSize: u16(0xfe),
  defaultMountOptions: u32(0x100),
  /** A copy of the journal inode's map and size, from which e2fsck can restore it. */
  journalCopyKind: u8(0xfd),
  journalMap: bytes(0x10c, 60),
  journalSizeHigh: u32(0x148),
  journalSizeLow: u32(0x14c),
  firstMetaGroup: u32(0x104),
  leastExtraSize: u16(0x15c),
  wantedExtraSize: u16(0x15e),
  flags: u32(0x160),
  logGroupsPerFlex: u8(0x174),
  checksumType: u8(0x175),
  userQuotaInode: u32(0x240),
  groupQuotaInode: u32(0x244),
  overheadBlocks: u32(0x248),
  /** With sparse_super2, the only groups that hold a backup. */
  firstBackupGroup: u32(0x24c),
  secondBackupGroup: u32(0x250),
  ciphers: bytes(0x254, 4),
  lostAndFoundInode: u32(0x268),
  projectQuotaInode: u32(0x26c),
  checksumSeed: u32(0x270),
  orphanFileInode: u32(0x280),
  checksum: u32(0x3fc),
}) {
  has(feature: Feature): boolean {
    const { word, bit } = FEATURES[feature];
    return (this[word] & bit) !== 0;
  }

  turn(feature: Feature, isOn: boolean): void {
    const { word, bit } = FEATURES[feature];
    this[word] = isOn ? this[word] | bit : this[word] & ~bit;
  }

  /** Which member of the family it is, by the same rule as blkid's. */
  get type(): "ext2" | "ext3" | "ext4" {
    const older = FILETYPE | FEATURES.needs_recovery.bit | FEATURES.meta_bg.bit;
    const isExt4 = this.incompatibleFeatures & ~older ||
      this.readOnlyFeatures & ~(SPARSE_SUPER | LARGE_FILE);
    if (isExt4) return "ext4";
    return this.has("has_journal") ? "ext3" : "ext2";
  }
}

/** A copy of the superblock, read before the block size is known. */
export function peekSuperblock(
  device: Pick<Device, "read">,
  at = SUPERBLOCK_POSITION,
): Ext4Superblock {
  return new Ext4Superblock(inArray(readBytes(device, at, SUPERBLOCK_SIZE)));
}

/** The superblock of any volume, with all of its fields. */
export function fullSuperblock({ superblock: { blocks, block, offset } }: Volume): Ext4Superblock {
  return new Ext4Superblock(blocks, block, offset);
}

export function wrongChecksum(structure: string): FsError {
  return damaged(`${structure} has a wrong checksum`);
}

export function superblockSum({ blocks, block, offset }: Superblock): number {
  return crc32c(~0, blocks.read(block), offset, offset + SUPERBLOCK_SIZE - 4);
}

export function sumSuperblock(superblock: Ext4Superblock): void {
  if (superblock.has("metadata_csum")) superblock.checksum = superblockSum(superblock);
}
