/** What ext4 adds to a group descriptor, and where it lets a group's structures lie. */

import { damaged } from "../../core/base/error.ts";
import { type Blocks, extend, joined, u16, u32 } from "../../core/disk/struct.ts";
import { DESCRIPTOR_SIZE, type Geometry, type GroupLayout } from "../../core/ext2/geometry.ts";
import { Group, isPossibleLayout, type Region, regionsOf } from "../../core/ext2/group.ts";
import type { Ext4Geometry } from "./geometry.ts";

/** Bits of `flags`. A bitmap that is uninitialised was never written, and holds junk. */
export const GROUP_FLAGS = { inodesUninitialised: 0x1, blocksUninitialised: 0x2, tableZeroed: 0x4 };

export const UNINITIALISED = {
  inode: GROUP_FLAGS.inodesUninitialised,
  block: GROUP_FLAGS.blocksUninitialised,
};

export class Ext4Group extends extend(Group, {
  flags: u16(0x12),
  blockBitmapSum: u16(0x18),
  inodeBitmapSum: u16(0x1a),
  /** This many inodes at the end of the table were never used, and may hold junk. */
  unusedInodes: u16(0x1c),
}) {}

/** With the 64bit feature, a descriptor has a second half with the upper half of each field. */
class WideGroup extends extend(Ext4Group, {
  blockBitmap: joined(u32(0x00), u32(0x20)),
  inodeBitmap: joined(u32(0x04), u32(0x24)),
  inodeTable: joined(u32(0x08), u32(0x28)),
  freeBlocks: joined(u16(0x0c), u16(0x2c), 16),
  freeInodes: joined(u16(0x0e), u16(0x2e), 16),
  directories: joined(u16(0x10), u16(0x30), 16),
  unusedInodes: joined(u16(0x1c), u16(0x32), 16),
  blockBitmapSum: joined(u16(0x18), u16(0x38), 16),
  inodeBitmapSum: joined(u16(0x1a), u16(0x3a), 16),
}) {}

/** A descriptor of either width, with nothing checked. */
export function groupIn(blocks: Blocks, geometry: Geometry, number: number, copyIn = 0): Ext4Group {
  const Kind = geometry.descriptorSize > DESCRIPTOR_SIZE ? WideGroup : Ext4Group;
  return new Kind(blocks, geometry, number, copyIn);
}

/** With flex_bg, a group's bitmaps and table may be anywhere. Neighbours keep theirs together. */
export function isAllowedLayout(
  geometry: Ext4Geometry,
  group: number,
  layout: GroupLayout,
): boolean {
  if (!geometry.shape.isFlexible) return isPossibleLayout(geometry, group, layout);
  const { blockBitmap, inodeBitmap, inodeTable } = layout;
  const last = Math.max(blockBitmap, inodeBitmap, inodeTable + geometry.inodeTableBlocks - 1);
  return Math.min(blockBitmap, inodeBitmap, inodeTable) >= geometry.headerEnd(0) &&
    last < geometry.blockCount;
}

/** For each group, the structures that lie in it, whichever group they serve. */
export function placeRegions(
  geometry: Geometry,
  layoutOf: (group: number) => GroupLayout,
): Region[][] {
  const placed = Array.from({ length: geometry.groupCount }, (): Region[] => []);
  for (let group = 0; group < geometry.groupCount; group++) {
    for (const { what, start: first, count } of regionsOf(geometry, group, layoutOf(group))) {
      // An inode table may run on into the next group.
      for (let start = first; start < first + count;) {
        const home = geometry.groupOfBlock(start);
        const end = Math.min(first + count, geometry.groupStart(home + 1));
        placed[home].push({ what, group, start, count: end - start });
        start = end;
      }
    }
  }
  for (const regions of placed) requireApart(regions.sort((a, b) => a.start - b.start));
  return placed;
}

function requireApart(sorted: Region[]): void {
  for (let i = 1; i < sorted.length; i++) {
    const a = sorted[i - 1];
    const b = sorted[i];
    if (a.start + a.count > b.start) {
      throw damaged(`the ${b.what} of group ${b.group} overlaps the ${a.what} of group ${a.group}`);
    }
  }
}
