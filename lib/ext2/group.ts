/** A group descriptor: where one group keeps its bitmaps and inodes, and how much is free. */

import type { Run } from "../disk/block_set.ts";
import { type Blocks, struct, u16, u32 } from "../disk/struct.ts";
import { DESCRIPTOR_SIZE, type Geometry, type GroupLayout } from "./geometry.ts";

export class Group extends struct({
  blockBitmap: u32(0x00),
  inodeBitmap: u32(0x04),
  inodeTable: u32(0x08),
  freeBlocks: u16(0x0c),
  freeInodes: u16(0x0e),
  directories: u16(0x10),
  /** ext4's, and zero here. */
  flags: u16(0x12),
  unusedInodes: u16(0x1c),
}) {
  /** The descriptors form a table, after the superblock in group `copyIn`. */
  constructor(disk: Blocks, geometry: Geometry, readonly number: number, copyIn = 0) {
    const position = number * DESCRIPTOR_SIZE;
    const block = geometry.groupStart(copyIn) + 1 + Math.floor(position / geometry.blockSize);
    super(disk, block, position % geometry.blockSize);
  }
}

export interface Region extends Run {
  what: "superblock" | "group descriptors" | "block bitmap" | "inode bitmap" | "inode table";
}

/** The blocks of a group that hold the file system's own structures, and never a file's. */
export function regionsOf(geometry: Geometry, group: number, layout: GroupLayout): Region[] {
  const start = geometry.groupStart(group);
  const header: Region[] = [
    { what: "superblock", start, count: 1 },
    { what: "group descriptors", start: start + 1, count: geometry.headerEnd(group) - start - 1 },
  ];
  return [
    ...(geometry.hasSuperblock(group) ? header : []),
    { what: "block bitmap", start: layout.blockBitmap, count: 1 },
    { what: "inode bitmap", start: layout.inodeBitmap, count: 1 },
    { what: "inode table", start: layout.inodeTable, count: geometry.inodeTableBlocks },
  ];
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
