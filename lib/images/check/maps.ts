/** A file's blocks as fsck sees them. Encryption hides what they hold, but not where they are. */

import type { Run } from "../../core/disk/block_set.ts";
import type { BlockMap } from "../../core/ext2/block_map.ts";
import { POINTER_AREA_SIZE } from "../../core/ext2/inode.ts";
import { PointerMap } from "../../core/ext2/pointer_map.ts";
import { ExtentMap } from "../ext4/extents/map.ts";
import type { Ext4Inode } from "../ext4/inode.ts";
import { INODE_FLAGS } from "../ext4/inode_flags.ts";

/** A block this far past a directory's others comes from a bad pointer, not from a hole. */
export const WIDEST_DIRECTORY_HOLE = 1024;

export function hasExtents({ flags }: Ext4Inode): boolean {
  return (flags & INODE_FLAGS.extents) !== 0;
}

export function isEncrypted({ flags, volume }: Ext4Inode): boolean {
  return (flags & INODE_FLAGS.encrypted) !== 0 && volume.features.has("encrypt");
}

export function hasMap(inode: Ext4Inode): boolean {
  const isEncryptedLink = inode.type === "symlink" && inode.flags & INODE_FLAGS.encrypted;
  return isEncryptedLink ? inode.size >= POINTER_AREA_SIZE : inode.hasBlocks;
}

/** The blocks that are part of the inode's count, though its map does not lead to them. */
export function blocksBesideMap({ attributeBlock, translatorBlock }: Ext4Inode): number {
  return Number(attributeBlock !== 0) + Number(translatorBlock !== 0);
}

export function countBlocks(runs: Run[]): number {
  return runs.reduce((sum, { count }) => sum + count, 0);
}

export function mapOf(inode: Ext4Inode): BlockMap {
  return hasExtents(inode) ? new ExtentMap(inode) : new PointerMap(inode);
}

/** Where block `index` of the file is, or `HOLE`. */
export function blockAt(inode: Ext4Inode, index: number): number {
  return mapOf(inode).runAt(index, 1).start;
}
