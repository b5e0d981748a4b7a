/** The holes of a file: finding them, filling them with zeros, and making new ones. */

import { isZero, MiB } from "../../core/base/bytes.ts";
import { HOLE, releaseBlocks, requireOwnable } from "../../core/ext2/block_map.ts";
import { truncateInode, writeData } from "../../core/ext2/file_data.ts";
import type { Inode } from "../../core/ext2/inode.ts";
import { setPointer, type Slot, walkPointers } from "../../core/ext2/pointer_tree.ts";
import { ExtentMap } from "../ext4/extents/map.ts";
import type { Extent } from "../ext4/extents/node.ts";
import type { ExtentTree } from "../ext4/extents/tree.ts";

/** The first position from `position` on that is not in a hole, or else the file's size. */
export function nextData(inode: Inode, position: number): number {
  return seek(inode, position, false, inode.size);
}

/** The first position from `position` on that is in a hole, or else the file's size. */
export function nextHole(inode: Inode, position: number): number {
  return seek(inode, position, true, inode.size);
}

function seek(inode: Inode, position: number, wantsHole: boolean, end: number): number {
  const { blockSize } = inode.volume.geometry;
  const endIndex = Math.ceil(end / blockSize);
  for (let index = Math.floor(position / blockSize); index < endIndex;) {
    const run = inode.blockMap.runAt(index, endIndex - index);
    if ((run.start === HOLE) === wantsHole) return Math.max(position, index * blockSize);
    index += run.count;
  }
  return end;
}

/** Gives blocks of zeros to the holes between two positions. The file grows to `end` if need be. */
export function fillHoles(inode: Inode, start: number, end: number): void {
  if (end > inode.size) truncateInode(inode, end);
  const zeros = new Uint8Array(Math.min(MiB, end - start));
  if (end - start > MiB) inode.volume.disk.transaction.spill();
  for (let position = seek(inode, start, true, end); position < end;) {
    const holeEnd = seek(inode, position, false, Math.min(end, position + zeros.length));
    writeData(inode, position, zeros.subarray(0, holeEnd - position));
    position = seek(inode, holeEnd, true, end);
  }
}

/** Makes the bytes between two positions read as zeros, and frees the blocks that lie wholly there. */
export function punchHole(inode: Inode, start: number, wantedEnd: number): void {
  const { blockSize } = inode.volume.geometry;
  const end = Math.min(wantedEnd, Math.ceil(inode.size / blockSize) * blockSize);
  if (start >= end) return;
  const first = Math.ceil(start / blockSize);
  const last = Math.floor(end / blockSize);
  zeroInBlock(inode, start, Math.min(end, first * blockSize));
  if (first <= last) zeroInBlock(inode, last * blockSize, end);
  if (first >= last) return;
  const map = inode.blockMap;
  if (map instanceof ExtentMap) freeExtents(inode, map.tree, first, last);
  else freePointers(inode, first, last);
}

/** Both positions lie in one block. */
function zeroInBlock(inode: Inode, start: number, end: number): void {
  if (start === end) return;
  const { disk } = inode.volume;
  const offset = start % disk.blockSize;
  const run = inode.blockMap.runAt((start - offset) / disk.blockSize, 1);
  if (run.start !== HOLE) disk.modify(run.start).fill(0, offset, offset + end - start);
}

/** Frees the file's blocks from `first` up to `end`, and the pointer blocks that this empties. */
function freePointers(inode: Inode, first: number, end: number): void {
  const free = (block: number, slot: Slot): void => {
    releaseBlocks(inode, block, 1);
    setPointer(inode, slot, HOLE);
  };
  walkPointers(inode, {
    enter(block: number, slot: Slot): number {
      if (slot.firstIndex >= end) return HOLE;
      requireOwnable(inode, block, 1);
      if (slot.depth === 0) free(block, slot);
      return block;
    },
    leave(block: number, slot: Slot): void {
      if (isZero(inode.volume.disk.read(block))) free(block, slot);
    },
  }, first);
}

/** The tree is built anew from what is left, since one extent may fall into two. */
function freeExtents(inode: Inode, tree: ExtentTree, first: number, end: number): void {
  const nodes: number[] = [];
  const extents: Extent[] = [];
  tree.walk((entry, depth) => depth > 0 ? nodes.push(entry.start) : extents.push(entry));
  for (const node of nodes) releaseBlocks(inode, node, 1);
  for (const extent of extents) {
    const { start, count } = partOf(extent, first, end);
    if (count > 0) releaseBlocks(inode, start, count);
  }
  tree.startEmpty();
  for (const extent of extents) {
    const kept = [partOf(extent, 0, first), partOf(extent, end, Infinity)];
    for (const part of kept.filter(({ count }) => count > 0)) tree.insert(part);
  }
}

/** The part that maps the file's blocks from `first` up to `end`. Its count may be 0 or less. */
function partOf(extent: Extent, first: number, end: number): Extent {
  const index = Math.max(extent.index, first);
  const count = Math.min(extent.index + extent.count, end) - index;
  return { ...extent, index, start: extent.start + index - extent.index, count };
}
