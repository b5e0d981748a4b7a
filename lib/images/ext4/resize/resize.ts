/**
 * Grows or shrinks a file system in place, within the caller's transaction. Only what is in the way
 * moves: inodes and blocks past the new end, and whatever lies where more descriptors must go.
 */

import { getU32, MiB } from "../../../core/base/bytes.ts";
import { damaged } from "../../../core/base/error.ts";
import type { Steps } from "../../../core/base/steps.ts";
import { requireOwnable } from "../../../core/ext2/block_map.ts";
import { writeBackups } from "../backups.ts";
import { linkedInodes } from "../bitmaps.ts";
import type { Checksums } from "../checksums.ts";
import { cutJournal, noteJournal } from "../format/journal.ts";
import type { Ext4Geometry } from "../geometry.ts";
import type { Ext4Group } from "../group.ts";
import { BAD_BLOCKS_INODE, RESIZE_INODE } from "../inode.ts";
import { hasResizeInode, resizeTree, TOP_POINTER, writeResizeInode } from "../resize_inode.ts";
import { Ext4Volume } from "../volume.ts";
import { NewGroups } from "./groups.ts";
import { BlockMover } from "./move_blocks.ts";
import { moveInodes } from "./move_inodes.ts";
import { badBlocksInTheWay, type ResizePlan } from "./plan.ts";
import { Space } from "./space.ts";

/** More than this is not worth keeping in the cache. */
const LARGE_MOVE = 4 * MiB;

/** The volume as files see it while they move: their new blocks come from `space`. */
class MovingVolume extends Ext4Volume {
  constructor(readonly old: Ext4Volume, readonly space: Space) {
    super(old.disk, old.geometry, old.options);
  }

  /** Blocks in the cache are not verified twice, so what was found wrong in them must be shared. */
  override get checksums(): Checksums {
    return this.old.checksums;
  }

  override group(number: number): Ext4Group {
    return this.old.group(number);
  }

  /** A file may now have blocks that the old geometry would not allow it. */
  override isDataRun(start: number, count: number): boolean {
    return this.space.allocated.has(start) || this.old.isDataRun(start, count);
  }

  protected override newAllocator(): Space {
    return this.space;
  }
}

export interface Resized {
  volume: Ext4Volume;
  /** The new number of each inode that has one. */
  moves: Map<number, number>;
}

/** The disk must be large enough for both sizes. The old volume is of no use afterwards. */
export function* resizeVolume(
  volume: Ext4Volume,
  { target, journalSurplus }: ResizePlan,
  isBlank: boolean,
): Steps<Resized> {
  const isShrinking = target.blockCount < volume.geometry.blockCount;
  if (journalSurplus > 0) cutJournal(volume, journalSurplus);
  const moves = yield* moveInodes(volume, target);
  volume.settle();
  const space = new Space(volume, target);
  const groups = new NewGroups(volume, space);
  dropResizeInode(volume, space);
  // Shrinking needs the blocks of the old structures for files. Growing may still read them.
  if (isShrinking) groups.releaseOld();
  if (isShrinking || space.blocksToMove > 0) yield* moveFiles(volume, space);
  if (!isShrinking) groups.releaseOld();
  yield* groups.write(isBlank);
  const resized = switchGeometry(volume, target);
  groups.writeDescriptors(resized);
  for (const group of space.changed) resized.changedBitmaps.add(group);
  finishSuperblock(resized);
  yield* writeBackups(resized);
  return { volume: resized, moves };
}

function* moveFiles(old: Ext4Volume, space: Space): Steps {
  const volume = new MovingVolume(old, space);
  const mover = new BlockMover(volume, space);
  if (space.blocksToMove * volume.disk.blockSize > LARGE_MOVE) volume.disk.transaction.spill();
  for (const inode of linkedInodes(volume, 0, space.keptGroups)) {
    yield* mover.move(inode);
    yield;
  }
  if (space.blocksToMove === 0) return;
  if (volume.inode(BAD_BLOCKS_INODE).sectors === 0) {
    throw damaged("the block bitmaps disagree with the files");
  }
  throw badBlocksInTheWay();
}

/** All that it holds follows from the geometry, so it is built again afterwards. */
function dropResizeInode(volume: Ext4Volume, space: Space): void {
  if (!hasResizeInode(volume)) return;
  const inode = volume.inode(RESIZE_INODE);
  const top = getU32(inode.pointerArea, TOP_POINTER);
  requireOwnable(inode, top, 1);
  space.freeBlocks(top, 1);
  inode.erase();
}

/** Writes the new geometry into the superblock, and returns a volume that has it. */
function switchGeometry(volume: Ext4Volume, target: Ext4Geometry): Ext4Volume {
  const { superblock, disk, geometry: old, options } = volume;
  const { blockCount, inodeCount, reservedDescriptorBlocks } = target;
  const { backups, firstMetaGroup } = target.shape;
  // Linux works out again how many blocks the structures take if the superblock does not say.
  Object.assign(superblock, {
    blockCount,
    inodeCount,
    reservedDescriptorBlocks,
    overheadBlocks: 0,
  });
  superblock.reservedBlocks = Math.floor(superblock.reservedBlocks / old.blockCount * blockCount);
  if (firstMetaGroup !== undefined) superblock.firstMetaGroup = firstMetaGroup;
  if (Array.isArray(backups)) [superblock.firstBackupGroup, superblock.secondBackupGroup] = backups;
  return new Ext4Volume(disk, target, options);
}

function finishSuperblock(volume: Ext4Volume): void {
  const { superblock, allocator } = volume;
  superblock.freeBlocks = allocator.total("freeBlocks");
  superblock.freeInodes = allocator.total("freeInodes");
  if (hasResizeInode(volume)) writeResizeInode(volume, resizeTree(volume)!);
  if (superblock.journalInode) noteJournal(volume.inode(superblock.journalInode));
}
