/**
 * The resize inode owns the blocks that are kept free for more descriptors. Its one pointer leads
 * to a list of those in group 0, and each of them lists its own backups. All of that follows from
 * the geometry.
 */

import { setU32 } from "../../core/base/bytes.ts";
import { DIRECT_POINTERS, POINTER_SIZE } from "../../core/ext2/pointer_tree.ts";
import { RESIZE_INODE } from "./inode.ts";
import type { Ext4Volume } from "./volume.ts";

/** Where the doubly indirect pointer lies among the inode's pointers. */
export const TOP_POINTER = (DIRECT_POINTERS + 1) * POINTER_SIZE;

export function hasResizeInode({ superblock }: Ext4Volume): boolean {
  return superblock.has("resize_inode");
}

/** What the inode's blocks must hold. */
export interface ResizeTree {
  top: Uint8Array;
  lists: Map<number, Uint8Array>;
  blockCount: number;
  /** The index after the last block, as if this were a file. */
  end: number;
}

/** Gives nothing if more blocks are reserved than can be listed. */
export function resizeTree({ geometry }: Ext4Volume): ResizeTree | undefined {
  const { blockSize, descriptorBlocks, reservedDescriptorBlocks: reserved } = geometry;
  const perBlock = blockSize / POINTER_SIZE;
  const groups = [...Array(geometry.groupCount).keys()];
  const backups = groups.filter((n) => n > 0 && geometry.hasSuperblock(n));
  if (reserved > perBlock || (reserved > 0 && backups.length > perBlock)) return undefined;
  const top = new Uint8Array(blockSize);
  const lists = new Map<number, Uint8Array>();
  let end = 0;
  for (let index = descriptorBlocks; index < descriptorBlocks + reserved; index++) {
    const block = geometry.firstDataBlock + 1 + index;
    const list = new Uint8Array(blockSize);
    setU32(top, index % perBlock * POINTER_SIZE, block);
    backups.forEach((n, i) => setU32(list, i * POINTER_SIZE, block + n * geometry.blocksPerGroup));
    lists.set(block, list);
    if (backups.length > 0) {
      end = Math.max(end, DIRECT_POINTERS + perBlock * (1 + index % perBlock) + backups.length);
    }
  }
  return { top, lists, blockCount: 1 + reserved * (1 + backups.length), end };
}

/** Starts the inode afresh, with a newly allocated block at the top. */
export function writeResizeInode(volume: Ext4Volume, { top, lists, blockCount }: ResizeTree): void {
  const { disk } = volume;
  const perBlock = disk.blockSize / POINTER_SIZE;
  const inode = volume.inode(RESIZE_INODE);
  const { start } = volume.allocator.allocateBlocks(1);
  disk.clear(start).set(top);
  for (const [block, list] of lists) disk.clear(block).set(list);
  inode.start("file", 0o600);
  const size = (DIRECT_POINTERS + perBlock + perBlock ** 2) * disk.blockSize;
  // It has pointers, even where every other new file has extents.
  const pointerArea = new Uint8Array(inode.pointerArea.length);
  setU32(pointerArea, TOP_POINTER, start);
  Object.assign(inode, { flags: 0, pointerArea, links: 1, blockCount, size });
}
