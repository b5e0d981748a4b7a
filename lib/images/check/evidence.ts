/**
 * Whether a backup superblock matches the rest of the disk. It may be left from an earlier file
 * system, or belong to another one further inside the file. A repair by its layout would ruin both.
 */

import { compareBytes, getU32, isZero, MiB } from "../../core/base/bytes.ts";
import { type Readable, readBytes, SECTOR_SIZE } from "../../core/base/device.ts";
import { ifPossible } from "../../core/base/error.ts";
import { type Blocks, inArray } from "../../core/disk/struct.ts";
import { countClear, isSet } from "../../core/ext2/bitmap.ts";
import { readRecords } from "../../core/ext2/directory_block.ts";
import { DESCRIPTOR_SIZE, type GroupLayout } from "../../core/ext2/geometry.ts";
import { regionsOf } from "../../core/ext2/group.ts";
import { BareInode, ROOT_INODE, typeOfMode } from "../../core/ext2/inode.ts";
import { EXT2_MAGIC, SUPERBLOCK_POSITION } from "../../core/ext2/superblock.ts";
import { ExtentNode } from "../ext4/extents/node.ts";
import { DEEPEST } from "../ext4/extents/tree.ts";
import { type Ext4Geometry, geometryOf } from "../ext4/geometry.ts";
import {
  type Ext4Group,
  GROUP_FLAGS,
  groupIn,
  isAllowedLayout,
  placeRegions,
} from "../ext4/group.ts";
import { INODE_FLAGS } from "../ext4/inode_flags.ts";
import { type Ext4Superblock, peekSuperblock, superblockSum } from "../ext4/superblock.ts";

/** How far into the file to look for another file system. */
const FARTHEST_START = 65536 * MiB;

export interface Backup {
  superblock: Ext4Superblock;
  geometry: Ext4Geometry;
  group: number;
}

export function blocksOf(device: Readable, { blockSize }: Ext4Geometry): Blocks {
  const read = (block: number) => readBytes(device, block * blockSize, blockSize);
  return { read, modify: read };
}

/** A real block bitmap has the group's own structures as used. */
export function marksItself(
  disk: Blocks,
  geometry: Ext4Geometry,
  group: number,
  layout: GroupLayout,
): boolean {
  const base = geometry.groupStart(group);
  const bitmap = disk.read(layout.blockBitmap);
  // With flex_bg, some of them lie in other groups.
  return regionsOf(geometry, group, layout).every(({ start, count }) =>
    geometry.groupOfBlock(start) !== group ||
    countClear(bitmap, start - base, Math.min(start - base + count, geometry.blocksPerGroup)) === 0
  );
}

/** The inode that `..` names, if this is the first block of the directory `number`. */
export function parentIn(block: Uint8Array, number: number): number | undefined {
  const [dot, dotDot] = readRecords(block).records;
  const hasDots = dot?.name === "." && dot.inode === number && dotDot?.name === "..";
  return hasDots ? dotDot.inode : undefined;
}

export function matchesDisk(device: Readable, backup: Backup): boolean {
  const disk = blocksOf(device, backup.geometry);
  return backup.geometry.size <= device.size() && !primaryIsAnother(device, backup) &&
    hasGroups(disk, backup) && hasRoot(disk, backup) && !descriptorsDisagree(disk, backup);
}

export function isSameFileSystem(a: Ext4Superblock, b: Ext4Superblock): boolean {
  return compareBytes(a.uuid, b.uuid) === 0;
}

/** The primary superblock may be whole, and have been rejected only because the file is cut off. */
function primaryIsAnother(device: Readable, { superblock }: Backup): boolean {
  const primary = peekSuperblock(device);
  return isWhole(primary) && !isSameFileSystem(primary, superblock);
}

export function hasWrongSum(superblock: Ext4Superblock): boolean {
  return superblock.has("metadata_csum") && superblock.checksum !== superblockSum(superblock);
}

function isWhole(superblock: Ext4Superblock): boolean {
  return superblock.magic === EXT2_MAGIC && !hasWrongSum(superblock) &&
    ifPossible(() => geometryOf(superblock)) !== undefined;
}

/** Some bitmaps may have been lost with the superblock, but not most. */
function hasGroups(disk: Blocks, { geometry, superblock, group: backupGroup }: Backup): boolean {
  let plausible = 0;
  let written = 0;
  for (let number = 0; number < geometry.groupCount; number++) {
    const group = groupIn(disk, geometry, number, backupGroup);
    if (!isAllowedLayout(geometry, number, group)) return false;
    if (isUnwritten(superblock, group)) continue;
    written++;
    if (marksItself(disk, geometry, number, group)) plausible++;
  }
  return 2 * plausible >= written;
}

function isUnwritten(superblock: Ext4Superblock, { flags }: Ext4Group): boolean {
  return (superblock.has("metadata_csum") || superblock.has("uninit_bg")) &&
    (flags & GROUP_FLAGS.blocksUninitialised) !== 0;
}

/** Where a directory starts, by either kind of map. */
function firstBlockOf(disk: Blocks, root: InstanceType<typeof BareInode>, end: number): number {
  if (!(root.flags & INODE_FLAGS.extents)) return getU32(root.pointerArea, 0);
  let node = new ExtentNode(inArray(root.pointerArea));
  for (let levels = Math.min(node.depth, DEEPEST); levels > 0; levels--) {
    if (node.entry(0).start >= end) break;
    node = new ExtentNode(disk, node.entry(0).start);
  }
  return node.entry(0).start;
}

function hasRoot(disk: Blocks, { geometry, group }: Backup): boolean {
  const table = groupIn(disk, geometry, 0, group).inodeTable;
  const at = (ROOT_INODE - 1) * geometry.inodeSize;
  const root = new BareInode(
    disk,
    table + Math.floor(at / geometry.blockSize),
    at % geometry.blockSize,
  );
  const first = firstBlockOf(disk, root, geometry.blockCount);
  return typeOfMode(root.mode) === "directory" && first < geometry.blockCount &&
    parentIn(disk.read(first), ROOT_INODE) === ROOT_INODE;
}

/** If the primary descriptors have survived, they must end where the backup's do. */
function descriptorsDisagree(disk: Blocks, { geometry, group }: Backup): boolean {
  const { groupCount, blockSize } = geometry;
  if (!isAllowedLayout(geometry, 0, groupIn(disk, geometry, 0))) return false;
  const isBlank = (number: number): boolean => {
    const { block, offset } = groupIn(disk, geometry, number);
    return isZero(disk.read(block), offset, offset + DESCRIPTOR_SIZE);
  };
  const hasRoomForMore = groupCount * geometry.descriptorSize % blockSize !== 0;
  const next = groupIn(disk, geometry, groupCount);
  // With meta_bg, the last descriptors lie elsewhere, and say nothing of these.
  if (geometry.tableBlocks === geometry.descriptorBlocks && isBlank(groupCount - 1)) return true;
  if (!hasRoomForMore) return false;
  const hasMore = geometry.shape.isFlexible
    ? !isBlank(groupCount)
    : geometry.groupOfBlock(next.inodeTable) === groupCount;
  // A file system that was shrunk keeps the descriptors of its lost groups, but in its backups too.
  return hasMore && next.inodeTable !== groupIn(disk, geometry, groupCount, group).inodeTable;
}

/**
 * Where another file system starts inside this one, if one does. An image that is stored as a file
 * does not count: it lies in data blocks that are in use.
 */
export function otherFileSystemIn(device: Readable, backup: Backup): number | undefined {
  const end = Math.min(backup.geometry.size - 2 * SUPERBLOCK_POSITION, FARTHEST_START);
  // Partitions start on a whole MiB, or on any early sector if an old tool made them.
  const stepAt = (start: number) => start < MiB ? SECTOR_SIZE : MiB;
  for (let start = SECTOR_SIZE; start < end; start += stepAt(start)) {
    const position = start + SUPERBLOCK_POSITION;
    const other = peekSuperblock(device, position);
    const isPrimary = isWhole(other) && other.groupNumber === 0;
    if (!isPrimary || isSameFileSystem(other, backup.superblock)) continue;
    if (!isFileData(device, backup, Math.floor(position / backup.geometry.blockSize))) return start;
  }
}

function isFileData(device: Readable, backup: Backup, block: number): boolean {
  const { geometry, superblock, group: backupGroup } = backup;
  const disk = blocksOf(device, geometry);
  const number = geometry.groupOfBlock(block);
  const layoutOf = (n: number) => groupIn(disk, geometry, n, backupGroup);
  const group = layoutOf(number);
  // The backup's flags may be out of date, so the primary descriptor must agree.
  if (isUnwritten(superblock, group) && isUnwritten(superblock, groupIn(disk, geometry, number))) {
    return false;
  }
  const regions = ifPossible(() => placeRegions(geometry, layoutOf)[number]);
  return isSet(disk.read(group.blockBitmap), block - geometry.groupStart(number)) &&
    regions?.some(({ start, count }) => block >= start && block < start + count) === false;
}
