/**
 * Whether the disk bears out a backup superblock. One may be left from an earlier file system, or
 * belong to another that lies further inside the file, and a repair by its layout would ruin both.
 */

import { compareBytes, getU32, isZero, MiB } from "../base/bytes.ts";
import { type Readable, readBytes } from "../base/device.ts";
import { ifPossible } from "../base/error.ts";
import type { Blocks } from "../disk/struct.ts";
import { countClear, isSet } from "../ext2/bitmap.ts";
import { readRecords } from "../ext2/directory_block.ts";
import { DESCRIPTOR_SIZE, type GroupLayout } from "../ext2/geometry.ts";
import { isPossibleLayout, regionsOf } from "../ext2/group.ts";
import { BareInode, ROOT_INODE, typeOfMode } from "../ext2/inode.ts";
import { EXT2_MAGIC, SUPERBLOCK_POSITION } from "../ext2/superblock.ts";
import { type Ext4Geometry, geometryOf } from "../ext4/geometry.ts";
import { Ext4Group } from "../ext4/group.ts";
import { type Ext4Superblock, peekSuperblock } from "../ext4/superblock.ts";

const SECTOR = 512;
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
  const base = geometry.groupStart(group), bitmap = disk.read(layout.blockBitmap);
  return regionsOf(geometry, group, layout).every(({ start, count }) =>
    countClear(bitmap, start - base, start - base + count) === 0
  );
}

/** The inode that `..` names, if this is the first block of the directory `number`. */
export function parentIn(block: Uint8Array, number: number): number | undefined {
  const [dot, dotDot] = readRecords(block).records;
  return dot?.name === "." && dot.inode === number && dotDot?.name === ".."
    ? dotDot.inode
    : undefined;
}

export function isBorneOut(device: Readable, backup: Backup): boolean {
  const disk = blocksOf(device, backup.geometry);
  return backup.geometry.size <= device.size() && !primaryIsAnother(device, backup) &&
    hasGroups(disk, backup) && hasRoot(disk, backup) && !descriptorsDisagree(disk, backup);
}

export function isSameFileSystem(a: Ext4Superblock, b: Ext4Superblock): boolean {
  return compareBytes(a.uuid, b.uuid) === 0;
}

/** The primary may be in doubt only because the file is cut off. */
function primaryIsAnother(device: Readable, { superblock }: Backup): boolean {
  const primary = peekSuperblock(device);
  return isWhole(primary) && !isSameFileSystem(primary, superblock);
}

function isWhole(superblock: Ext4Superblock): boolean {
  return superblock.magic === EXT2_MAGIC && ifPossible(() => geometryOf(superblock)) !== undefined;
}

/** Some bitmaps may have been lost with the superblock, but not most. */
function hasGroups(disk: Blocks, { geometry, group: copyIn }: Backup): boolean {
  let plausible = 0;
  for (let number = 0; number < geometry.groupCount; number++) {
    const group = new Ext4Group(disk, geometry, number, copyIn);
    if (!isPossibleLayout(geometry, number, group)) return false;
    if (marksItself(disk, geometry, number, group)) plausible++;
  }
  return 2 * plausible >= geometry.groupCount;
}

function hasRoot(disk: Blocks, { geometry, group }: Backup): boolean {
  const table = new Ext4Group(disk, geometry, 0, group).inodeTable;
  const at = (ROOT_INODE - 1) * geometry.inodeSize, { blockSize } = geometry;
  const root = new BareInode(disk, table + Math.floor(at / blockSize), at % blockSize);
  const first = getU32(root.pointerArea, 0);
  return typeOfMode(root.mode) === "directory" && first < geometry.blockCount &&
    parentIn(disk.read(first), ROOT_INODE) === ROOT_INODE;
}

/** If the primary descriptors have survived, they must end where the backup's do. */
function descriptorsDisagree(disk: Blocks, { geometry }: Backup): boolean {
  const { groupCount, blockSize } = geometry;
  if (!isPossibleLayout(geometry, 0, new Ext4Group(disk, geometry, 0))) return false;
  const isBlank = (number: number): boolean => {
    const { block, offset } = new Ext4Group(disk, geometry, number);
    return isZero(disk.read(block), offset, offset + DESCRIPTOR_SIZE);
  };
  const hasRoomForMore = groupCount * DESCRIPTOR_SIZE % blockSize !== 0;
  const next = new Ext4Group(disk, geometry, groupCount);
  return isBlank(groupCount - 1) ||
    (hasRoomForMore && geometry.groupOfBlock(next.inodeTable) === groupCount);
}

/**
 * Where another file system starts inside this one, if one does. An image that is stored as a file
 * does not count: it lies in data blocks that are in use.
 */
export function rivalInside(device: Readable, backup: Backup): number | undefined {
  const end = Math.min(backup.geometry.size - 2 * SUPERBLOCK_POSITION, FARTHEST_START);
  // Partitions start on a whole MiB, or on any early sector if an old tool made them.
  for (let start = SECTOR; start < end; start += start < MiB ? SECTOR : MiB) {
    const position = start + SUPERBLOCK_POSITION, other = peekSuperblock(device, position);
    if (!isWhole(other) || other.groupNumber !== 0) continue;
    if (isSameFileSystem(other, backup.superblock)) continue;
    if (!isFileData(device, backup, Math.floor(position / backup.geometry.blockSize))) return start;
  }
}

function isFileData(device: Readable, { geometry, group: copyIn }: Backup, block: number): boolean {
  const disk = blocksOf(device, geometry), number = geometry.groupOfBlock(block);
  const group = new Ext4Group(disk, geometry, number, copyIn);
  return isSet(disk.read(group.blockBitmap), block - geometry.groupStart(number)) &&
    !regionsOf(geometry, number, group).some(({ start, count }) =>
      block >= start && block < start + count
    );
}
