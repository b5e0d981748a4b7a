/** A group descriptor: where one group keeps its bitmaps and inodes, and how much is free. */

import type { Run } from "../disk/block_set.ts";
import { type Blocks, struct, u16, u32 } from "../disk/struct.ts";
import type { Geometry, GroupLayout } from "./geometry.ts";

export class Group extends struct({
  blockBitmap: u32(0x00), // bg_block_bitmap
  inodeBitmap: u32(0x04), // bg_inode_bitmap
  inodeTable: u32(0x08), // bg_inode_table
  freeBlocks: u16(0x0c), // bg_free_blocks_count
  freeInodes: u16(0x0e), // bg_free_inodes_count
  directories: u16(0x10), // bg_used_dirs_count
}) {
  constructor(disk: Blocks, geometry: Geometry, readonly number: number, copyIn = 0) {
    const position = number * geometry.descriptorSize;
    const block = geometry.descriptorBlock(Math.floor(position / geometry.blockSize), copyIn);
    super(disk, block, position % geometry.blockSize);
  }
}

export interface Region extends Run {
  what: "superblock" | "group descriptors" | "block bitmap" | "inode bitmap" | "inode table";
  /** The group that it serves. */
  group: number;
}

/** The blocks of a group that hold the file system's own structures, and never a file's. */
export function regionsOf(geometry: Geometry, group: number, layout: GroupLayout): Region[] {
  const start = geometry.groupStart(group);
  const next = start + Number(geometry.hasSuperblock(group));
  const regions: Region[] = [
    { what: "superblock", group, start, count: next - start },
    { what: "group descriptors", group, start: next, count: geometry.headerEnd(group) - next },
    { what: "block bitmap", group, start: layout.blockBitmap, count: 1 },
    { what: "inode bitmap", group, start: layout.inodeBitmap, count: 1 },
    { what: "inode table", group, start: layout.inodeTable, count: geometry.inodeTableBlocks },
  ];
  return regions.filter(({ count }) => count > 0);
}

/** Whether the structures all lie inside the group, and clear of each other. */
export function isPossibleLayout(geometry: Geometry, group: number, layout: GroupLayout): boolean {
  let next = geometry.groupStart(group);
  for (const region of regionsOf(geometry, group, layout).sort((a, b) => a.start - b.start)) {
    if (region.start < next) return false;
    next = region.start + region.count;
  }
  return next <= geometry.groupEnd(group);
}
