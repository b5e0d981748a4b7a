/** What `ufs inspect` says of ext4's own structures. */

import { getU16, hex } from "../../core/base/bytes.ts";
import { formatSize } from "../../core/base/size.ts";
import { counted } from "../../core/base/text.ts";
import { OLD_INODE_SIZE } from "../../core/ext2/superblock.ts";
import { BITMAP_KINDS, isUninitialised } from "../../images/ext4/bitmaps.ts";
import { HASH_NAMES } from "../../images/ext4/directories/hash.ts";
import { GROUP_FLAGS } from "../../images/ext4/group.ts";
import type { Ext4Inode } from "../../images/ext4/inode.ts";
import { INODE_FLAGS } from "../../images/ext4/inode_flags.ts";
import type { Ext4Volume } from "../../images/ext4/volume.ts";
import type { Fields } from "./description.ts";

/** Where the checksums lie in an inode and in a group descriptor. */
const CHECKSUM_OFFSETS = { inodeLow: 0x7c, inodeHigh: 0x82, descriptor: 0x1e };

export function hexNumber(value: number, digits = 8): string {
  return `0x${value.toString(16).padStart(digits, "0")}`;
}

export function superblockFields(volume: Ext4Volume): Fields {
  const { superblock, geometry, checksums, features } = volume;
  const { blocksPerCluster, reservedDescriptorBlocks: spare, descriptorsPerBlock } = geometry;
  const hashName = HASH_NAMES[superblock.defaultHash] ?? "unknown";
  return {
    "Checksums": checksumsText(volume),
    "Own checksum": checksums.isOn ? hexNumber(superblock.checksum) : undefined,
    "Flexible groups": features.has("flex_bg")
      ? `${2 ** superblock.logGroupsPerFlex} groups keep their bitmaps and tables together`
      : undefined,
    "Meta groups": features.has("meta_bg")
      ? `from group ${geometry.tableBlocks * descriptorsPerBlock} on, ` +
        `each ${descriptorsPerBlock} groups hold their own descriptors`
      : undefined,
    "Room to grow": spare > 0 ? `${counted(spare, "block")} after the descriptors` : undefined,
    "Clusters": blocksPerCluster > 1
      ? `${formatSize(blocksPerCluster * geometry.blockSize)}; groups count free ones`
      : undefined,
    "Directory hash": features.has("dir_index")
      ? `${hashName}, seed ${hex(superblock.hashSeed)}`
      : undefined,
  };
}

function checksumsText({ checksums, features }: Ext4Volume): string | undefined {
  const source = features.has("metadata_csum_seed") ? "stored" : "from the UUID";
  if (checksums.isOn) {
    return `CRC-32C on all structures; seed ${hexNumber(checksums.seed)}, ${source}`;
  }
  return checksums.coversDescriptors ? "CRC-16, on the descriptors alone" : undefined;
}

/** The descriptor's checksum, and the structures of the group that were never written. */
export function groupCells(volume: Ext4Volume, number: number): string[] {
  const group = volume.group(number);
  const unwritten = BITMAP_KINDS
    .filter((kind) => isUninitialised(volume, group, kind))
    .map((kind) => `${kind} bitmap`);
  if (!(group.flags & GROUP_FLAGS.tableZeroed) && group.unusedInodes > 0) {
    unwritten.push(counted(group.unusedInodes, "inode"));
  }
  const sum = getU16(group.blocks.read(group.block), group.offset + CHECKSUM_OFFSETS.descriptor);
  return [hexNumber(sum, 4), unwritten.join(", ") || "-"];
}

export function inodeFields(inode: Ext4Inode): Fields {
  return {
    Flags: inode.flags !== 0 ? flagsText(inode.flags) : undefined,
    Checksum: inode.volume.checksums.isOn ? hexNumber(storedChecksum(inode)) : undefined,
  };
}

/** As "0x10000000 (inline data)". */
function flagsText(flags: number): string {
  const names = Object.entries(INODE_FLAGS)
    .filter(([, bit]) => flags & bit)
    .map(([name]) => name.replace(/[A-Z]/g, (capital) => ` ${capital.toLowerCase()}`));
  return names.length > 0 ? `${hexNumber(flags)} (${names.join(", ")})` : hexNumber(flags);
}

/** A small inode has room only for the lower half. */
function storedChecksum(inode: Ext4Inode): number {
  const bytes = inode.blocks.read(inode.block);
  const low = getU16(bytes, inode.offset + CHECKSUM_OFFSETS.inodeLow);
  const hasHigh = inode.volume.geometry.inodeSize > OLD_INODE_SIZE && inode.extraSize >= 4;
  return hasHigh ? low + getU16(bytes, inode.offset + CHECKSUM_OFFSETS.inodeHigh) * 2 ** 16 : low;
}
