/** Attributes in the spare end of a large inode: a magic number, and then a list. */

import { getU32, setU32 } from "../../../core/base/bytes.ts";
import type { Inode } from "../../../core/ext2/inode.ts";
import { OLD_INODE_SIZE } from "../../../core/ext2/superblock.ts";
import { ATTRIBUTE_MAGIC } from "./block.ts";
import { END_MARK_SIZE, type Entry, type EntryList, packEntries, parseEntries } from "./entry.ts";

const MAGIC_SIZE = 4;

/** The bytes that entries may take. Linux looks for none in an inode without extra fields. */
export function spareRoom(inodeSize: number, extraSize: number): number {
  const room = inodeSize - OLD_INODE_SIZE - extraSize - MAGIC_SIZE - END_MARK_SIZE;
  return extraSize === 0 || extraSize % 4 !== 0 ? 0 : Math.max(0, room);
}

export function roomInInode(inode: Inode): number {
  const { inodeSize } = inode.volume.geometry;
  return inodeSize === OLD_INODE_SIZE ? 0 : spareRoom(inodeSize, inode.extraSize);
}

export function hasListInInode(inode: Inode): boolean {
  return roomInInode(inode) > 0 &&
    getU32(inode.blocks.read(inode.block), startOf(inode)) === ATTRIBUTE_MAGIC;
}

export function listInInode(inode: Inode): EntryList | undefined {
  if (!hasListInInode(inode)) return undefined;
  return parseEntries(spareEnd(inode, inode.blocks.read(inode.block)).subarray(MAGIC_SIZE), 0);
}

export function storeInInode(inode: Inode, entries: Entry[]): void {
  // Without a list, the spare end may hold something else, or not exist.
  if (entries.length === 0 && !hasListInInode(inode)) return;
  const area = spareEnd(inode, inode.blocks.modify(inode.block)).fill(0);
  if (entries.length === 0) return;
  setU32(area, 0, ATTRIBUTE_MAGIC);
  packEntries(area.subarray(MAGIC_SIZE), 0, entries);
}

function startOf(inode: Inode): number {
  return inode.offset + OLD_INODE_SIZE + inode.extraSize;
}

function spareEnd(inode: Inode, table: Uint8Array): Uint8Array {
  return table.subarray(startOf(inode), inode.offset + inode.volume.geometry.inodeSize);
}
