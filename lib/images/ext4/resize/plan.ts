/** The geometry of a file system at another size, and the smallest size that holds its files. */

import { KiB } from "../../../core/base/bytes.ts";
import { FsError } from "../../../core/base/error.ts";
import { formatSize } from "../../../core/base/size.ts";
import { forEachClearRun } from "../../../core/ext2/bitmap.ts";
import { POINTER_SIZE, walkPointers } from "../../../core/ext2/pointer_tree.ts";
import { bitmapOf, isUninitialised } from "../bitmaps.ts";
import { capacityOf } from "../extents/node.ts";
import { DEEPEST } from "../extents/tree.ts";
import { FEWEST_BLOCKS, JOURNAL_LENGTHS, usualJournalBlocks } from "../format/journal.ts";
import { Ext4Geometry } from "../geometry.ts";
import { BAD_BLOCKS_INODE } from "../inode.ts";
import type { Ext4Volume } from "../volume.ts";
import { backupGroups, isPushedAlong, rowEnd } from "./backup_groups.ts";
import { logLength } from "./journal.ts";

const LARGEST_COUNT = 2 ** 32 - 1;

/** Groups keep their size, so that what is in them can stay. */
function withBlockCount(volume: Ext4Volume, blockCount: number): Ext4Geometry {
  const { geometry: old, features } = volume;
  const { shape } = old;
  const { descriptorBlocks } = new Ext4Geometry({ ...shape, blockCount });
  // The descriptors grow into the blocks that were kept for that, and shrink into them too.
  const spare = old.descriptorBlocks + old.reservedDescriptorBlocks - descriptorBlocks;
  const mostSpare = features.has("resize_inode") ? old.blockSize / POINTER_SIZE : 0;
  const { backups, firstMetaGroup } = shape;
  const resized = {
    ...shape,
    blockCount,
    reservedDescriptorBlocks: Math.max(0, Math.min(spare, mostSpare)),
    firstMetaGroup: firstMetaGroup && Math.min(firstMetaGroup, descriptorBlocks),
  };
  if (Array.isArray(backups)) resized.backups = backupGroups(volume, backups, resized);
  return new Ext4Geometry(resized);
}

export interface ResizePlan {
  target: Ext4Geometry;
  /** How many blocks the journal gives up. */
  journalSurplus: number;
}

/**
 * A last group that would be too short for its own structures is left out. The journal keeps its
 * length if it can, unless the size is to be the smallest.
 */
export function planResize(volume: Ext4Volume, size: number, isSmallest = false): ResizePlan {
  const { geometry: old } = volume;
  const blockCount = Math.floor(size / old.blockSize);
  if (blockCount <= old.blockCount) return shrunk(volume, blockCount, isSmallest);
  const geometry = grown(volume, blockCount);
  if (geometry) return { target: geometry, journalSurplus: 0 };
  const groups = `${old.blocksPerGroup} blocks of ${formatSize(old.blockSize)}`;
  throw new FsError("EINVAL", {
    reason: `${formatSize(size)} is too large for this file system, whose groups have ${groups}`,
    advice: `the largest size that works is ${largestSize(volume, blockCount) / KiB}K`,
  });
}

/** Halves the gap between a count of blocks that works and one that does not. */
function largestSize(volume: Ext4Volume, tooMany: number): number {
  let works = volume.geometry.blockCount;
  for (let fails = tooMany; fails - works > 1;) {
    const middle = works + Math.floor((fails - works) / 2);
    if (grown(volume, middle)) works = middle;
    else fails = middle;
  }
  return grown(volume, works)!.size;
}

/** Nothing if it would be too large. */
function grown(volume: Ext4Volume, blockCount: number): Ext4Geometry | undefined {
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

function shrunk(volume: Ext4Volume, wanted: number, isSmallest: boolean): ResizePlan {
  const { geometry: old } = volume;
  const needs = new Needs(volume);
  const groupsIn = (blocks: number) =>
    Math.ceil((blocks - old.firstDataBlock) / old.blocksPerGroup);
  const usual = surplusOver(volume, usualJournalBlocks(wanted, Infinity));
  const { journalSurplus: least, blockCount: fewest } = tightest(needs);
  for (const journalSurplus of isSmallest ? [Math.max(usual, least)] : [0, usual, least]) {
    for (const blockCount of [wanted, old.groupStart(groupsIn(wanted) - 1)]) {
      if (blockCount < needs.fewestBlocksIn(groupsIn(blockCount), journalSurplus)) continue;
      requireNoBadBlocksFrom(volume, blockCount);
      return { target: withBlockCount(volume, blockCount), journalSurplus };
    }
  }
  const smallest = fewest * old.blockSize;
  throw new FsError("ENOSPC", {
    reason: `${
      wanted ? formatSize(wanted * old.blockSize) : "Less than a block"
    } is too small for its files`,
    advice: `the smallest size that works is ${smallest / KiB}K`,
  });
}

export function badBlocksInTheWay(): FsError {
  return new FsError("ENOTSUP", {
    reason: "Its list of bad blocks is in the way",
    advice: "use resize2fs",
  });
}

function requireNoBadBlocksFrom(volume: Ext4Volume, end: number): void {
  const list = volume.inode(BAD_BLOCKS_INODE);
  if (list.sectors === 0) return;
  walkPointers(list, {
    enter(block: number): number {
      if (block >= end) throw badBlocksInTheWay();
      return block;
    },
  });
}

export function smallestSize(volume: Ext4Volume): number {
  return tightest(new Needs(volume)).blockCount * volume.geometry.blockSize;
}

/** The size sets the journal's length, and that adds to the size. So each length is tried. */
function tightest(needs: Needs): { blockCount: number; journalSurplus: number } {
  const { volume } = needs;
  const candidates = JOURNAL_LENGTHS.values().map((length) => {
    const journalSurplus = surplusOver(volume, length);
    let groups = 1;
    while (needs.fewestBlocksIn(groups, journalSurplus) > volume.geometry.groupEnd(groups - 1)) {
      groups++;
    }
    return { length, journalSurplus, blockCount: needs.fewestBlocksIn(groups, journalSurplus) };
  });
  return candidates.find(({ length, blockCount }) =>
    usualJournalBlocks(blockCount, Infinity) <= length
  )!;
}

function surplusOver(volume: Ext4Volume, length: number): number {
  return Math.max(0, logLength(volume) - Math.max(length, FEWEST_BLOCKS));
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
    this.#blocks = geometry.blockCount - allocator.total("freeBlocks") - structureBlocks(geometry) +
      roomForExtents(volume, usedInodes);
    for (let n = 0; n < geometry.groupCount; n++) {
      const { blockBitmap, inodeBitmap, inodeTable } = volume.group(n);
      const ends = [blockBitmap + 1, inodeBitmap + 1, inodeTable + geometry.inodeTableBlocks];
      this.#structureEnds.push(Math.max(this.#structureEnds[n], ...ends));
    }
  }

  /** The result may be more than this many groups have. The present size always does. */
  fewestBlocksIn(groups: number, journalSurplus: number): number {
    const blocks = this.#blocks - journalSurplus;
    const { volume } = this;
    const old = volume.geometry;
    const isAll = groups === old.groupCount;
    const hasInodes = isAll || groups * old.inodesPerGroup >= this.#inodes;
    if (groups < 1 || !hasInodes || (!isAll && old.groupStart(groups) < blocks)) {
      return Infinity;
    }
    const geometry = withBlockCount(volume, old.groupEnd(groups - 1));
    const ends = [this.#structureEnds[groups], geometry.headerEnd(groups - 1) + 1];
    const { backups } = geometry.shape;
    const pushed = Array.isArray(backups)
      ? backups.find((n) => isPushedAlong(volume, geometry, n))
      : undefined;
    // Structures that move keep their old place too, until the files have moved.
    const doubled = pushed === undefined ? 0 : 2 + geometry.inodeTableBlocks;
    if (pushed !== undefined) ends.push(rowEnd(geometry, pushed) + 1);
    return Math.min(
      isAll ? old.blockCount : Infinity,
      Math.max(...ends, structureBlocks(geometry) + blocks + doubled),
    );
  }
}

function structureBlocks(geometry: Ext4Geometry): number {
  let total = geometry.blockCount;
  for (let group = 0; group < geometry.groupCount; group++) total -= geometry.dataBlocks(group);
  return total;
}

/** Each gap that a moved extent is cut to fit makes one more extent, which may need a new node. */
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
