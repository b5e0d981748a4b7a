/** Erases slack: old bytes that lie in blocks which the bitmaps count as used. */

import { isZero } from "../../core/base/bytes.ts";
import type { Steps } from "../../core/base/steps.ts";
import { addRun, type Run } from "../../core/disk/block_set.ts";
import type { Disk } from "../../core/disk/disk.ts";
import type { BlockView } from "../../core/disk/struct.ts";
import { forEachClearRun } from "../../core/ext2/bitmap.ts";
import { HOLE } from "../../core/ext2/block_map.ts";
import { FIELD, inodeAt, lengthAt } from "../../core/ext2/directory_block.ts";
import { BLOCK_SIZES } from "../../core/ext2/geometry.ts";
import { ROOT_INODE } from "../../core/ext2/inode.ts";
import { SUPERBLOCK_SIZE } from "../../core/ext2/superblock.ts";
import { blockAt, hasExtents, hasMap, isEncrypted, mapOf } from "../check/maps.ts";
import { bitmapOf, linkedInodes, tableBlocksInReach } from "../ext4/bitmaps.ts";
import { HashIndex } from "../ext4/directories/hash_index.ts";
import { ExtentTree } from "../ext4/extents/tree.ts";
import type { Ext4Inode } from "../ext4/inode.ts";
import { INODE_FLAGS } from "../ext4/inode_flags.ts";
import type { Ext4Volume } from "../ext4/volume.ts";

/** Whole blocks that are in use, but hold nothing that is needed. */
export interface Idle {
  /** Someone may read these, and must find zeros. */
  zeros: Run[];
  /** These read as zeros in their files, whatever they hold. */
  unwritten: Run[];
}

/** Erases parts of blocks. Returns the blocks of which all can go. */
export function* eraseSlack(volume: Ext4Volume): Steps<Idle> {
  const idle: Idle = { zeros: [], unwritten: [] };
  for (let n = 0; n < volume.geometry.groupCount; n++) {
    if (n > 0 && volume.geometry.hasSuperblock(n)) {
      // mke2fs writes a backup superblock alone, and not the rest of its block.
      eraseIn(volume.disk, volume.geometry.groupStart(n), SUPERBLOCK_SIZE, volume.disk.blockSize);
    }
    eraseFreeInodes(volume, n, idle.zeros);
    for (const inode of linkedInodes(volume, n, n + 1)) {
      const isFile = inode.number >= volume.geometry.firstInode || inode.number === ROOT_INODE;
      if (isFile && hasMap(inode)) eraseInFile(inode, idle);
      yield;
    }
    yield;
  }
  return idle;
}

/** Changes the block only if there is something to erase. */
function eraseIn(blocks: BlockView, block: number, start: number, end: number): void {
  if (start < end && !isZero(blocks.read(block), start, end)) {
    blocks.modify(block).fill(0, start, end);
  }
}

/** Blocks that hold only free inodes are added to `idle`, and are erased later as a whole. */
function eraseFreeInodes(volume: Ext4Volume, n: number, idle: Run[]): void {
  const { inodeSize, inodesPerBlock, inodesPerGroup } = volume.geometry;
  const group = volume.group(n);
  const bitmap = bitmapOf(volume, group, "inode").slice();
  const end = Math.min(inodesPerGroup, tableBlocksInReach(volume, group) * inodesPerBlock);
  forEachClearRun(bitmap, 0, end, (first, count) => {
    for (let slot = first; slot < first + count;) {
      const block = group.inodeTable + Math.floor(slot / inodesPerBlock);
      const wholeBlocks = slot % inodesPerBlock === 0
        ? Math.floor((first + count - slot) / inodesPerBlock)
        : 0;
      const at = slot % inodesPerBlock * inodeSize;
      if (wholeBlocks > 0) addRun(idle, { start: block, count: wholeBlocks });
      else eraseIn(volume.inodeTable(n), block, at, at + inodeSize);
      slot += Math.max(1, wholeBlocks * inodesPerBlock);
    }
  });
}

function eraseInFile(inode: Ext4Inode, idle: Idle): void {
  if (hasExtents(inode)) {
    new ExtentTree(inode).walk((extent, depth) => {
      if (depth > 0) return;
      // Blocks that were set aside but never written still hold their last owner's data.
      if (extent.isUnwritten) idle.unwritten.push(extent);
      else erasePastEnd(inode, extent, extent.index, idle);
    });
  } else {
    mapOf(inode).forEachRun((run, role, index) => {
      if (role === "data") erasePastEnd(inode, run, index, idle);
    });
  }
  if (inode.isDirectory) eraseInDirectory(inode);
}

/** The run holds the file's blocks from `index` on. The file may end inside it, or before it. */
function erasePastEnd(inode: Ext4Inode, { start, count }: Run, index: number, idle: Idle): void {
  const { size, volume: { disk } } = inode;
  const blocksInside = Math.ceil(size / disk.blockSize) - index;
  if (blocksInside > count || inode.isDirectory) return;
  const kept = Math.max(0, blocksInside);
  if (kept < count) idle.zeros.push({ start: start + kept, count: count - kept });
  const tail = size % disk.blockSize;
  // Encryption mixes a whole block, so the end of its last one is needed too.
  if (kept > 0 && tail > 0 && !isEncrypted(inode)) eraseTail(disk, start + kept - 1, tail);
}

const lastBlock = new Uint8Array(Math.max(...BLOCK_SIZES));

/** Nearly every tail is clean already, so the block is looked at without filling the cache. */
function eraseTail(disk: Disk, block: number, start: number): void {
  const bytes = lastBlock.subarray(0, disk.blockSize);
  disk.readRun(block, bytes);
  if (!isZero(bytes, start, bytes.length)) disk.modify(block).fill(0, start);
}

function eraseInDirectory(inode: Ext4Inode): void {
  const { checksums, disk } = inode.volume;
  const indexBlocks = inode.flags & INODE_FLAGS.indexed ? eraseInIndex(inode) : new Set();
  const blocks = checksums.entryBlocks(inode);

  for (let index = 0; index < inode.size / disk.blockSize; index++) {
    const block = blockAt(inode, index);
    if (block === HOLE || indexBlocks.has(index)) continue;
    const bytes = blocks.read(block).slice();
    for (let at = 0; at < bytes.length; at += lengthAt(bytes, at)) {
      // A free record needs only its length, and one in use ends with its name.
      const kept = inodeAt(bytes, at) === 0
        ? FIELD.nameLength
        : FIELD.name + bytes[at + FIELD.nameLength];
      eraseIn(blocks, block, at + kept, at + lengthAt(bytes, at));
    }
  }
}

/** The root of an index once held names. Returns which of the directory's blocks the index has. */
function eraseInIndex(inode: Ext4Inode): Set<number> {
  const index = new HashIndex(inode);
  const seen = new Set<number>();
  const visit = (at: number, levels: number): void => {
    const node = index.node(at);
    seen.add(at);
    eraseIn(index.blocks, node.block, node.placeOf(node.count), node.placeOf(node.limit));
    if (levels === 0) return;
    for (const { child } of node.entries()) visit(child, levels - 1);
  };
  visit(0, index.header.levels);
  return seen;
}
