/** Lays out and starts new groups: all of a new file system's, or those added at its end. */

import type { Steps } from "../../../core/base/steps.ts";
import type { GroupLayout } from "../../../core/ext2/geometry.ts";
import { type BitmapKind, blankBitmap } from "../bitmaps.ts";
import type { Ext4Geometry } from "../geometry.ts";
import { type Ext4Group, GROUP_FLAGS, groupIn } from "../group.ts";
import type { Ext4Volume } from "../volume.ts";

/** The layouts of the groups from `first` on. None of them uses a block of an earlier group. */
export function layOutGroups(
  geometry: Ext4Geometry,
  first: number,
  groupsPerFlex: number,
): GroupLayout[] {
  const layouts: GroupLayout[] = [];
  for (let start = first, end; start < geometry.groupCount; start = end) {
    end = Math.min(geometry.groupCount, start - start % groupsPerFlex + groupsPerFlex);
    const packed = geometry.shape.isFlexible ? packTogether(geometry, start, end) : undefined;
    for (let n = start; n < end; n++) layouts.push(packed?.[n - start] ?? geometry.usualLayout(n));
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
    for (
      let n = geometry.groupOfBlock(next);
      n < end && geometry.groupStart(n) < next + count;
      n++
    ) {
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

/**
 * Starts the last groups of the volume's geometry, one for each layout, as empty ones. Their tables
 * must hold zeros, unless the descriptors have checksums and so can say that a table is unused.
 */
export function* startGroups(
  volume: Ext4Volume,
  layouts: GroupLayout[],
  areTablesZeroed: boolean,
): Steps {
  const { geometry, checksums } = volume;
  const first = geometry.groupCount - layouts.length;
  for (let number = first; number < geometry.groupCount; number++) {
    const place = number % geometry.descriptorsPerBlock;
    const blocks = checksums.descriptors(number - place);
    const group = groupIn(blocks, geometry, number);
    if (place === 0) blocks.clear(group.block);
    blocks.modify(group.block).fill(0, group.offset, group.offset + geometry.descriptorSize);
    checksums.wrongDescriptors.delete(number);
    Object.assign(group, layouts[number - first]);
  }
  volume.forget();
  for (let number = first; number < geometry.groupCount; number++) {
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
    return writeBitmap(volume, group, "inode");
  }
  group.unusedInodes = geometry.inodesPerGroup;
  group.flags = GROUP_FLAGS.inodesUninitialised | (isTableZeroed ? GROUP_FLAGS.tableZeroed : 0);
  // Linux works out an unwritten bitmap from the group's own structures alone.
  const isPlain = number < geometry.groupCount - 1 &&
    regions.every((region) => region.group === number);
  if (isPlain) group.flags |= GROUP_FLAGS.blocksUninitialised;
  else writeBitmap(volume, group, "block");
}

function writeBitmap(volume: Ext4Volume, group: Ext4Group, kind: BitmapKind): void {
  const bitmap = blankBitmap(volume, group, kind);
  volume.disk.writeRun(group[`${kind}Bitmap`], bitmap);
  volume.changedBitmaps.add(group.number);
}
