/** The geometry of a file system at another size, and the smallest size that holds its files. */

import { KiB } from "../../../core/base/bytes.ts";
import { FsError } from "../../../core/base/error.ts";
import { formatSize } from "../../../core/base/size.ts";
import { forEachClearRun } from "../../../core/ext2/bitmap.ts";
import { POINTER_SIZE, walkPointers } from "../../../core/ext2/pointer_tree.ts";
import { bitmapOf, isUninitialised } from "../bitmaps.ts";
import { capacityOf } from "../extents/node.ts";
import { DEEPEST } from "../extents/tree.ts";
import {
  FEWEST_BLOCKS,
  JOURNAL_LENGTHS,
  logLength,
  usualJournalBlocks,
} from "../format/journal.ts";
import { Ext4Geometry, totalDataBlocks } from "../geometry.ts";
import { BAD_BLOCKS_INODE } from "../inode.ts";
import type { Ext4Volume } from "../volume.ts";
import { backupGroups, isDisplacedByBackup, usualLayoutEnd } from "./backup_groups.ts";

const LARGEST_COUNT = 2 ** 32 - 1;

export interface ResizePlan {
  target: Ext4Geometry;
  /** How many blocks the journal gives up. */
  journalSurplus: number;
}

/** The geometry at another size. Groups keep their size, so that what is in them can stay. */
function withBlockCount(volume: Ext4Volume, blockCount: number): Ext4Geometry {
  const { geometry: old, features } = volume;
  const { descriptorBlocks } = new Ext4Geometry({ ...old.shape, blockCount });
  // The descriptors grow into the blocks that were kept for that, and shrink into them too.
  const spare = old.descriptorBlocks + old.reservedDescriptorBlocks - descriptorBlocks;
  const mostSpare = features.has("resize_inode") ? old.blockSize / POINTER_SIZE : 0;
  const { backups, firstMetaGroup } = old.shape;
  const resized = {
    ...old.shape,
    blockCount,
    reservedDescriptorBlocks: Math.max(0, Math.min(spare, mostSpare)),
    firstMetaGroup: firstMetaGroup && Math.min(firstMetaGroup, descriptorBlocks),
  };
  if (Array.isArray(backups)) resized.backups = backupGroups(volume, backups, resized);
  return new Ext4Geometry(resized);
}

/**
 * A last group that would be too short for its own structures is left out. The journal keeps its
 * length if it can.
 */
export function planResize(volume: Ext4Volume, size: number): ResizePlan {
  const { geometry: old } = volume;
  const blockCount = Math.floor(size / old.blockSize);
  if (blockCount <= old.blockCount) return planShrinking(volume, blockCount);
  const target = grownGeometry(volume, blockCount);
  if (target) return { target, journalSurplus: 0 };
  const groups = `${old.blocksPerGroup} blocks of ${formatSize(old.blockSize)}`;
  throw new FsError("EINVAL", {
    reason: `${formatSize(size)} is too large for this file system, whose groups have ${groups}`,
    advice: `the largest size that works is ${largestSize(volume, blockCount) / KiB}K`,
  });
}

/** The smallest file system that holds the files, with the journal that is usual for that size. */
export function planSmallest(volume: Ext4Volume): ResizePlan {
  const { blockCount, journalSurplus } = new Needs(volume).smallest();
  return {
    target: withBlockCount(volume, blockCount),
    journalSurplus: Math.max(journalSurplus, usualSurplus(volume, blockCount)),
  };
}

/** A binary search between the present count of blocks, which works, and one that does not. */
function largestSize(volume: Ext4Volume, tooMany: number): number {
  let works = volume.geometry.blockCount;
  let fails = tooMany;
  while (fails - works > 1) {
    const middle = works + Math.floor((fails - works) / 2);
    if (grownGeometry(volume, middle)) works = middle;
    else fails = middle;
  }
  return grownGeometry(volume, works)!.size;
}

/** Nothing if it would be too large. */
function grownGeometry(volume: Ext4Volume, blockCount: number): Ext4Geometry | undefined {
  const { geometry: old, features } = volume;
  let geometry = withBlockCount(volume, blockCount);
  const last = geometry.groupCount - 1;
  if (last >= old.groupCount && geometry.dataBlocks(last) < 1) {
    geometry = withBlockCount(volume, geometry.groupStart(last));
  }
  const isTooLarge = (blockCount > LARGEST_COUNT && !features.has("64bit")) ||
    geometry.inodeCount > LARGEST_COUNT ||
    (geometry.groupCount > old.groupCount && geometry.dataBlocks(0) < 1);
  return isTooLarge ? undefined : geometry;
}

/** Cuts the journal no more than it must: not at all, to the usual length, or to the least. */
function planShrinking(volume: Ext4Volume, wanted: number): ResizePlan {
  const { geometry: old } = volume;
  const needs = new Needs(volume);
  const smallest = needs.smallest();
  const groupsIn = (blocks: number) => old.groupOfBlock(blocks - 1) + 1;
  const withoutLastGroup = old.groupStart(groupsIn(wanted) - 1);
  for (const journalSurplus of [0, usualSurplus(volume, wanted), smallest.journalSurplus]) {
    for (const blockCount of [wanted, withoutLastGroup]) {
      if (blockCount >= needs.fewestBlocksIn(groupsIn(blockCount), journalSurplus)) {
        return { target: withBlockCount(volume, blockCount), journalSurplus };
      }
    }
  }
  const size = wanted ? formatSize(wanted * old.blockSize) : "Less than a block";
  throw new FsError("ENOSPC", {
    reason: `${size} is too small for its files`,
    advice: `the smallest size that works is ${smallest.blockCount * old.blockSize / KiB}K`,
  });
}

export function badBlocksInTheWay(): FsError {
  return new FsError("ENOTSUP", {
    reason: "Its list of bad blocks is in the way",
    advice: "use resize2fs",
  });
}

export function requireNoBadBlocksFrom(volume: Ext4Volume, end: number): void {
  const list = volume.inode(BAD_BLOCKS_INODE);
  if (list.sectors === 0) return;
  walkPointers(list, {
    enter(block: number): number {
      if (block >= end) throw badBlocksInTheWay();
      return block;
    },
  });
}

/** How many blocks the journal gives up to have a log of this length. */
function surplusOver(volume: Ext4Volume, length: number): number {
  return Math.max(0, logLength(volume) - Math.max(length, FEWEST_BLOCKS));
}

/** The same for the length that mkfs would give a file system of this size. */
function usualSurplus(volume: Ext4Volume, blockCount: number): number {
  return surplusOver(volume, usualJournalBlocks(blockCount, Infinity));
}

/** What a smaller file system must hold. Every count is an upper bound, so a plan never fails. */
class Needs {
  readonly #blocks: number;
  readonly #inodes: number;
  /** For each number of groups, where the last of their bitmaps and tables ends. */
  readonly #structureEnds = [0];

  constructor(readonly volume: Ext4Volume) {
    const { geometry, allocator } = volume;
    const usedInodes = geometry.inodeCount - allocator.total("freeInodes");
    // The allocator gives inode 11 away last, so that one may be of no use.
    this.#inodes = usedInodes + 1;
    const usedBlocks = totalDataBlocks(geometry) - allocator.total("freeBlocks");
    this.#blocks = usedBlocks + roomForExtents(volume, usedInodes);
    for (let n = 0; n < geometry.groupCount; n++) {
      const { blockBitmap, inodeBitmap, inodeTable } = volume.group(n);
      const ends = [blockBitmap + 1, inodeBitmap + 1, inodeTable + geometry.inodeTableBlocks];
      this.#structureEnds.push(Math.max(this.#structureEnds[n], ...ends));
    }
  }

  /** The size sets the journal's length, and that adds to the size. So each length is tried. */
  smallest(): { blockCount: number; journalSurplus: number } {
    for (const length of JOURNAL_LENGTHS) {
      const journalSurplus = surplusOver(this.volume, length);
      const blockCount = this.#fewestBlocks(journalSurplus);
      if (usualJournalBlocks(blockCount, Infinity) <= length) return { blockCount, journalSurplus };
    }
    throw new Error("no length of journal suits this size");
  }

  /** A result beyond the end of this many groups means that they are too few. */
  fewestBlocksIn(groups: number, journalSurplus: number): number {
    const { geometry: old } = this.volume;
    const blocks = this.#blocks - journalSurplus;
    // The present size always works.
    if (groups === old.groupCount) return Math.min(old.blockCount, this.#endFor(groups, blocks));
    const hasInodes = groups * old.inodesPerGroup >= this.#inodes;
    return hasInodes && old.groupStart(groups) >= blocks ? this.#endFor(groups, blocks) : Infinity;
  }

  #fewestBlocks(journalSurplus: number): number {
    for (let groups = 1;; groups++) {
      const blockCount = this.fewestBlocksIn(groups, journalSurplus);
      if (blockCount <= this.volume.geometry.groupEnd(groups - 1)) return blockCount;
    }
  }

  /** Where a file system of this many groups ends, if its files have this many blocks. */
  #endFor(groups: number, fileBlocks: number): number {
    const { volume } = this;
    const geometry = withBlockCount(volume, volume.geometry.groupEnd(groups - 1));
    const total = geometry.blockCount - totalDataBlocks(geometry) + fileBlocks;
    const end = Math.max(total, this.#structureEnds[groups], geometry.headerEnd(groups - 1) + 1);
    const backups = Array.isArray(geometry.shape.backups) ? geometry.shape.backups : [];
    const displaced = backups.find((n) => isDisplacedByBackup(volume, geometry, n));
    if (displaced === undefined) return end;
    // Two bitmaps and a table move, and keep their old place too until the files have moved.
    return Math.max(
      end,
      usualLayoutEnd(geometry, displaced) + 1,
      total + 2 + geometry.inodeTableBlocks,
    );
  }
}

/** Moved extents are cut to fit the gaps. So each gap may add an extent, and that a tree node. */
function roomForExtents(volume: Ext4Volume, files: number): number {
  if (!volume.features.has("extent")) return 0;
  const { geometry } = volume;
  let gaps = 0;
  for (let n = 0; n < geometry.groupCount; n++) {
    const group = volume.group(n);
    if (isUninitialised(volume, group, "block")) continue;
    forEachClearRun(bitmapOf(volume, group, "block"), 0, geometry.blocksPerGroup, () => gaps++);
  }
  return Math.min(gaps, files) + Math.ceil(2 * gaps / capacityOf(geometry.blockSize)) + DEEPEST;
}
