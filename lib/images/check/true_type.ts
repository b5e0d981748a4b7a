/** What an inode is, to judge by its blocks and not by its mode. */

import { isZero } from "../../core/base/bytes.ts";
import { ifPossible } from "../../core/base/error.ts";
import { HOLE } from "../../core/ext2/block_map.ts";
import { type Entry, readRecords } from "../../core/ext2/directory_block.ts";
import { FILE_TYPES, POINTER_AREA_SIZE } from "../../core/ext2/inode.ts";
import { walkPointers } from "../../core/ext2/pointer_tree.ts";
import type { Ext4Inode } from "../ext4/inode.ts";
import { INODE_FLAGS } from "../ext4/inode_flags.ts";
import type { Check } from "./check.ts";
import { parentIn } from "./evidence.ts";
import { headerFaults, rootOf } from "./extent_survey.ts";
import { blockAt, blocksBesideMap, hasExtents, hasMap, mapOf } from "./maps.ts";

/** Checks the flag for extents against what the inode's map looks like. */
export function checkMapFlag(check: Check, inode: Ext4Inode): void {
  const { volume, number } = inode;
  const isFlagged = hasExtents(inode);
  const faults = headerFaults(rootOf(inode), POINTER_AREA_SIZE);
  const hasFeature = volume.features.has("extent");
  if (isFlagged === (faults === 0) && (hasFeature || !isFlagged)) return;
  if (faults === 0 && isFlagged) {
    check.turnOn("extent", inode, "it has extents, but the extent feature is off");
    return volume.forget();
  }
  // A first pointer may happen to look like a header.
  const hasPointers = ownsExactly(inode, ownBlocks(inode)) && (!isFlagged || faults > 1);
  const needsFlag = hasFeature && !hasPointers &&
    (isFlagged || inode.type !== "symlink" || hasMap(inode));
  const flags = needsFlag ? inode.flags | INODE_FLAGS.extents : inode.flags & ~INODE_FLAGS.extents;
  check.expect(number, "word of flags", inode, "flags", flags >>> 0);
}

function ownBlocks(inode: Ext4Inode): number {
  return inode.blockCount - blocksBesideMap(inode);
}

/**
 * Whether a "regular file" is really a directory. Any file may hold what looks like `.` and `..`,
 * so the parent's entry must agree.
 */
export function isDirectoryInDisguise(inode: Ext4Inode): boolean {
  const { number, size, volume: { disk, geometry } } = inode;
  if (inode.storedLinks < 2 || size === 0 || size % disk.blockSize !== 0) return false;
  const parent = parentOf(inode);
  if (!parent || parent > geometry.inodeCount) return false;
  const home = inode.volume.inode(parent);
  const blocks = Math.min(home.size / disk.blockSize, geometry.blockCount);
  const namesIt = ({ inode, typeCode }: Entry) =>
    inode === number && typeCode !== FILE_TYPES.file.code;
  for (let index = 0; home.isDirectory && index < blocks; index++) {
    const block = ifPossible(() => blockAt(home, index));
    if (block && readRecords(disk.read(block)).records.some(namesIt)) return true;
  }
  return false;
}

function parentOf(inode: Ext4Inode): number | undefined {
  const first = ifPossible(() => blockAt(inode, 0));
  return first ? parentIn(inode.volume.disk.read(first), inode.number) : undefined;
}

export function typeByContents(inode: Ext4Inode): "directory" | "file" | undefined {
  const blocks = ownBlocks(inode);
  // A device's number may look like a pointer, but a device counts no blocks.
  if (blocks <= 0) return undefined;
  if (parentOf(inode) !== undefined) return "directory";
  const first = ifPossible(() => blockAt(inode, 0)) ?? HOLE;
  const mayBeSymlink = inode.type === "symlink" && blocks === 1 && !isShortFile(inode, first);
  if (mayBeSymlink || inode.sizeLow + inode.sizeHigh === 0) return undefined;
  const isFile = hasExtents(inode) ? countMapped(inode) === blocks : ownsExactly(inode, blocks);
  return isFile ? "file" : undefined;
}

/** A symlink this short has no block. So either its count is wrong, or the block holds its size. */
function isShortFile({ volume, size }: Ext4Inode, block: number): boolean {
  if (size >= POINTER_AREA_SIZE || !volume.isDataRun(block, 1)) return false;
  const bytes = volume.disk.read(block);
  return bytes[size - 1] !== 0 && isZero(bytes, size);
}

/** How many blocks the map leads to, as far as it can be read. */
function countMapped(inode: Ext4Inode): number {
  let blocks = 0;
  ifPossible(() =>
    mapOf(inode).forEachRun(({ count }) => {
      blocks += count;
    })
  );
  return blocks;
}

/** Whether the map, read as pointers, leads to just this many blocks, all of them data blocks. */
function ownsExactly(inode: Ext4Inode, blocks: number): boolean {
  let left = Math.min(blocks, inode.volume.geometry.blockCount);
  walkPointers(inode, {
    enter(block: number): number {
      left = inode.volume.isDataRun(block, 1) ? left - 1 : -1;
      return left < 0 ? 0 : block;
    },
  });
  return left === 0;
}
