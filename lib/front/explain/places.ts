/** What a block or an inode is, found from its number alone, on ext2 and on ext4. */

import { ifPossible } from "../../core/base/error.ts";
import type { Steps } from "../../core/base/steps.ts";
import { addRun, type Run } from "../../core/disk/block_set.ts";
import { isSet } from "../../core/ext2/bitmap.ts";
import { type Inode, ROOT_INODE } from "../../core/ext2/inode.ts";
import type { Volume } from "../../core/ext2/volume.ts";
import type { BitmapKind } from "../../images/ext4/bitmaps.ts";
import { descriptionOf, type Metadata, type OwnedUse, type OwnedVisitor } from "./description.ts";
import { isInRun } from "./runs.ts";

/** A group's bitmap, and what its bits stand for. */
export interface Bits {
  bitmap: Uint8Array;
  count: number;
  /** The block or inode of bit 0. */
  first: number;
  /** How many blocks a bit stands for: more than one where ext4 has clusters. */
  unit: number;
}

export function bitsOf(volume: Volume, group: number, kind: BitmapKind): Bits {
  const { geometry } = volume;
  const description = descriptionOf(volume);
  const bitmap = description.bitmap(group, kind);
  if (kind === "inode") {
    return {
      bitmap,
      count: geometry.inodesPerGroup,
      first: group * geometry.inodesPerGroup + 1,
      unit: 1,
    };
  }
  const first = geometry.groupStart(group);
  const unit = description.blocksPerCluster;
  return { bitmap, count: Math.ceil((geometry.groupEnd(group) - first) / unit), first, unit };
}

export function isInUse(volume: Volume, kind: BitmapKind, number: number): boolean {
  const group = kind === "inode"
    ? volume.geometry.groupOfInode(number)
    : volume.geometry.groupOfBlock(number);
  const { bitmap, first, unit } = bitsOf(volume, group, kind);
  return isSet(bitmap, Math.floor((number - first) / unit));
}

/** The blocks or inodes whose bits pass the test, added to any `runs` of earlier groups. */
function runsWhere(bits: Bits, passes: (bit: number) => boolean, runs: Run[] = []): Run[] {
  for (let bit = 0; bit < bits.count; bit++) {
    if (passes(bit)) addRun(runs, { start: bits.first + bit * bits.unit, count: bits.unit });
  }
  return runs;
}

/** The blocks or inodes that are marked in `bits` and not in `other`, added to any earlier `runs`. */
export function runsOnlyIn(bits: Bits, other: Bits, runs: Run[] = []): Run[] {
  return runsWhere(bits, (bit) => isSet(bits.bitmap, bit) && !isSet(other.bitmap, bit), runs);
}

/** What a group's bitmap marks as in use, or as free. */
export function runsMarked(
  volume: Volume,
  group: number,
  kind: BitmapKind,
  isUsed: boolean,
): Run[] {
  const bits = bitsOf(volume, group, kind);
  return runsWhere(bits, (bit) => isSet(bits.bitmap, bit) === isUsed);
}

/** The structure of the file system's own that the block is part of, if any. */
export function regionAt(volume: Volume, block: number): Metadata | undefined {
  const group = volume.geometry.groupOfBlock(block);
  if (group < 0) return undefined;
  return descriptionOf(volume).regions(group).find((region) => isInRun(block, region));
}

/** The numbers of the inodes in one block of a group's table. */
export function inodesInBlock(volume: Volume, group: number, block: number): number[] {
  const { blockSize, inodeSize, inodesPerGroup } = volume.geometry;
  const length = blockSize / inodeSize;
  const before = (block - volume.group(group).inodeTable) * length;
  const first = group * inodesPerGroup + before + 1;
  return Array.from({ length: Math.min(length, inodesPerGroup - before) }, (_, i) => first + i);
}

/** What an inode is kept for, if it is one of those that can have no name. */
export function jobOf(volume: Volume, number: number): string | undefined {
  const job = descriptionOf(volume).reservedInodes().get(number);
  const isReserved = number < volume.geometry.firstInode && number !== ROOT_INODE;
  return job ?? (isReserved ? "reserved" : undefined);
}

/** Visits all the blocks that an inode in use owns. */
export function forEachBlockOf(inode: Inode, visit: OwnedVisitor): void {
  descriptionOf(inode.volume).forEachOwned(inode, jobOf(inode.volume, inode.number), visit);
}

/** How many of those blocks have this use. */
export function countBlocksOf(inode: Inode, wanted: OwnedUse): number {
  let count = 0;
  forEachBlockOf(inode, (run, use) => {
    if (use === wanted) count += run.count;
  });
  return count;
}

/** The same blocks, joined into runs. */
export function runsOwnedBy(inode: Inode): Run[] {
  const runs: Run[] = [];
  forEachBlockOf(inode, (run) => addRun(runs, run));
  return runs;
}

/** The inodes in use, named or not. Damage hides only those that it touches. */
export function* readableInodes(volume: Volume): Generator<Inode> {
  for (let group = 0; group < volume.geometry.groupCount; group++) {
    const bits = ifPossible(() => bitsOf(volume, group, "inode"));
    if (!bits) continue;
    for (let bit = 0; bit < bits.count; bit++) {
      const inode = isSet(bits.bitmap, bit) && ifPossible(() => volume.inode(bits.first + bit));
      if (inode) yield inode;
    }
  }
}

/** A block does not say whose it is, so this asks every inode in use, named or not. */
export function* findOwner(
  volume: Volume,
  block: number,
): Steps<{ inode: Inode; use: OwnedUse } | undefined> {
  for (let group = 0; group < volume.geometry.groupCount; group++) {
    const { bitmap, count, first } = bitsOf(volume, group, "inode");
    for (let bit = 0; bit < count; bit++) {
      if (!isSet(bitmap, bit)) continue;
      const inode = volume.inode(first + bit);
      const uses: OwnedUse[] = [];
      forEachBlockOf(inode, (run, use) => {
        if (isInRun(block, run)) uses.push(use);
      });
      if (uses.length > 0) return { inode, use: uses[0] };
      yield;
    }
  }
}
