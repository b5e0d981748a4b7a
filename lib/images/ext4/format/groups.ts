/** Lays out the groups of a new file system, and starts them as empty ones. */

import type { Steps } from "../../../core/base/steps.ts";
import type { GroupLayout } from "../../../core/ext2/geometry.ts";
import { type BitmapKind, blankBitmap } from "../bitmaps.ts";
import type { Ext4Geometry } from "../geometry.ts";
import { type Ext4Group, GROUP_FLAGS, groupIn } from "../group.ts";
import type { Ext4Volume } from "../volume.ts";

/** flex_bg keeps the structures of 16 groups together. */
export const LOG_GROUPS_PER_FLEX = 4;
const GROUPS_PER_FLEX = 2 ** LOG_GROUPS_PER_FLEX;

function layOutGroups(geometry: Ext4Geometry): GroupLayout[] {
  const layouts: GroupLayout[] = [];
  for (let first = 0; first < geometry.groupCount; first += GROUPS_PER_FLEX) {
    const end = Math.min(geometry.groupCount, first + GROUPS_PER_FLEX);
    const packed = geometry.shape.isFlexible ? packTogether(geometry, first, end) : undefined;
    for (let n = first; n < end; n++) layouts.push(packed?.[n - first] ?? geometry.usualLayout(n));
  }
  return layouts;
}

/** All block bitmaps, then all inode bitmaps, then all tables. Gives nothing if they do not fit. */
function packTogether(
  geometry: Ext4Geometry,
  first: number,
  end: number,
): GroupLayout[] | undefined {
  let next = geometry.groupStart(first);
  const take = (count: number): number => {
    // A backup of the superblock has a fixed place, so what would run into one starts after it.
    for (let n = geometry.groupOfBlock(next); n < end; n++) {
      if (geometry.groupStart(n) >= next + count) break;
      const headerEnd = geometry.headerEnd(n);
      if (headerEnd > geometry.groupStart(n)) next = Math.max(next, headerEnd);
    }
    next += count;
    return next - count;
  };
  const [blockBitmaps, inodeBitmaps, tables] = [1, 1, geometry.inodeTableBlocks]
    .map((count) => Array.from({ length: end - first }, () => take(count)));
  if (next > geometry.groupEnd(end - 1)) return undefined;
  return tables.map((inodeTable, i) => ({
    blockBitmap: blockBitmaps[i],
    inodeBitmap: inodeBitmaps[i],
    inodeTable,
  }));
}

/** The inode tables must hold zeros, unless checksummed descriptors can say that they are unused. */
export function* startGroups(volume: Ext4Volume, areTablesZeroed: boolean): Steps {
  const { geometry, checksums } = volume;
  for (const [number, layout] of layOutGroups(geometry).entries()) {
    const place = number % geometry.descriptorsPerBlock;
    const blocks = checksums.descriptors(number - place);
    const group = groupIn(blocks, geometry, number);
    if (place === 0) blocks.clear(group.block);
    Object.assign(group, layout);
  }
  volume.forget();
  for (let number = 0; number < geometry.groupCount; number++) {
    startGroup(volume, volume.group(number), areTablesZeroed);
    yield;
  }
}

function startGroup(volume: Ext4Volume, group: Ext4Group, isTableZeroed: boolean): void {
  const { geometry, superblock } = volume;
  const { number } = group;
  const regions = volume.regions(number);
  const blocks = geometry.groupEnd(number) - geometry.groupStart(number);
  group.freeBlocks = regions.reduce((left, { count }) => left - count, blocks);
  group.freeInodes = geometry.inodesPerGroup;
  superblock.freeBlocks += group.freeBlocks;
  superblock.freeInodes += group.freeInodes;
  if (!volume.checksums.coversDescriptors) {
    writeBitmap(volume, group, "block");
    writeBitmap(volume, group, "inode");
    return;
  }
  group.unusedInodes = geometry.inodesPerGroup;
  group.flags = GROUP_FLAGS.inodesUninitialised | (isTableZeroed ? GROUP_FLAGS.tableZeroed : 0);
  // Linux works out an unwritten bitmap from the group's own structures alone.
  const canStayUnwritten = number < geometry.groupCount - 1 &&
    regions.every((region) => region.group === number);
  if (canStayUnwritten) group.flags |= GROUP_FLAGS.blocksUninitialised;
  else writeBitmap(volume, group, "block");
}

function writeBitmap(volume: Ext4Volume, group: Ext4Group, kind: BitmapKind): void {
  volume.disk.writeRun(group[`${kind}Bitmap`], blankBitmap(volume, group, kind));
  volume.changedBitmaps.add(group.number);
}
