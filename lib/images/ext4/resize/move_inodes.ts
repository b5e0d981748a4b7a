/** Moves inodes out of the groups that go away, into the groups that stay. */

import { damaged, FsError } from "../../../core/base/error.ts";
import type { Steps } from "../../../core/base/steps.ts";
import { damagedDirectory } from "../../../core/ext2/directory.ts";
import { pointRecord, readRecords } from "../../../core/ext2/directory_block.ts";
import type { Geometry } from "../../../core/ext2/geometry.ts";
import { linkedInodes } from "../bitmaps.ts";
import type { Ext4Inode } from "../inode.ts";
import { summedBlocks, updateChecksums } from "../update_checksums.ts";
import type { Ext4Volume } from "../volume.ts";

/** The fields of the superblock that hold an inode's number. */
const INODE_FIELDS = [
  "currentDirectory",
  "journalInode",
  "orphanFileInode",
  "lostAndFoundInode",
] as const;

/** Returns each moved inode's new number. */
export function* moveInodes(volume: Ext4Volume, target: Geometry): Steps<Map<number, number>> {
  const { superblock, geometry } = volume;
  const moves = new Map<number, number>();
  for (const inode of linkedInodes(volume, target.groupCount, geometry.groupCount)) {
    if (volume.features.has("stable_inodes")) {
      throw new FsError("ENOTSUP", {
        reason: "Files would get new inode numbers, which stable_inodes forbids",
      });
    }
    moves.set(inode.number, moveInode(inode, target));
    yield;
  }
  if (moves.size === 0) return moves;
  for (const inode of linkedInodes(volume, 0, target.groupCount)) {
    if (inode.isDirectory) renumberEntries(inode, moves);
    yield;
  }
  for (const field of INODE_FIELDS) {
    superblock[field] = moves.get(superblock[field]) ?? superblock[field];
  }
  return moves;
}

function moveInode(from: Ext4Inode, target: Geometry): number {
  const { volume } = from;
  const to = volume.inode(volume.allocator.allocateInode(from.isDirectory));
  if (to.isLinked || to.number > target.inodeCount) throw damaged("the inode bitmaps are wrong");
  const bytes = from.blocks.read(from.block).slice(from.offset, from.offset + target.inodeSize);
  to.blocks.modify(to.block).set(bytes, to.offset);
  if (volume.checksums.isOn) updateChecksums(from, volume.checksums, () => to);
  return to.number;
}

/** Goes block by block, so it needs no hash index, and works on encrypted names too. */
function renumberEntries(directory: Ext4Inode, moves: Map<number, number>): void {
  for (const [block, kind] of summedBlocks(directory)) {
    if (kind === "extentBlocks") continue;
    const view = directory.volume.checksums[kind](directory);
    const { records, isWhole } = readRecords(view.read(block));
    if (!isWhole) throw damagedDirectory(directory, `has a broken entry in block ${block}`);
    for (const { offset, inode, typeCode } of records) {
      if (moves.has(inode)) pointRecord(view.modify(block), offset, moves.get(inode)!, typeCode);
    }
  }
}
