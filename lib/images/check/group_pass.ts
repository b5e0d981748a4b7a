/** The part of pass 1 for one descriptor: where it points, and how much of the group is written. */

import { isZero } from "../../core/base/bytes.ts";
import { inArray } from "../../core/disk/struct.ts";
import { countClear, findBit, isSet } from "../../core/ext2/bitmap.ts";
import type { GroupLayout } from "../../core/ext2/geometry.ts";
import { BareInode, ROOT_INODE } from "../../core/ext2/inode.ts";
import { bitmapSum, inodesInReach, isUninitialised } from "../ext4/bitmaps.ts";
import { type Ext4Group, GROUP_FLAGS, groupIn, isAllowedLayout } from "../ext4/group.ts";
import type { Ext4Volume } from "../ext4/volume.ts";
import { BeyondRepair, type Check } from "./check.ts";
import { marksItself } from "./evidence.ts";
import { looksLive } from "./hidden_inodes.ts";

const { inodesUninitialised, blocksUninitialised } = GROUP_FLAGS;
const PARTS = ["blockBitmap", "inodeBitmap", "inodeTable"] as const;

export function checkGroup(check: Check, number: number): void {
  const { volume } = check;
  const where = `group ${number}`;
  const findingsBefore = check.findingCount;
  const group = volume.descriptor(number);
  const hasWrongSum = check.findingCount > findingsBefore || hasSumByChance(check, group);
  checkLocations(check, group, hasWrongSum);
  const expectOff = (flags: number) =>
    check.expect(where, "word of ext4 flags", group, "flags", group.flags & ~flags);
  if (!volume.checksums.coversDescriptors) {
    expectOff(inodesUninitialised | blocksUninitialised);
    return check.expect(where, "ext4 count of unused inodes", group, "unusedInodes", 0);
  }
  if (number === volume.geometry.groupCount - 1) expectOff(blocksUninitialised);
  const hidesFiles = check.hidden.reachIn(number) > inodesInReach(volume, group);
  if (hasWrongSum || hidesFiles || contradictsItself(volume, group)) {
    checkReach(check, group, hasWrongSum);
  }
}

/** A checksum of 16 bits fits one wiped or overwritten descriptor in 65,536. No pointer does. */
function hasSumByChance(check: Check, group: Ext4Group): boolean {
  const { checksums, geometry } = check.volume;
  if (!checksums.coversDescriptors || isAllowedLayout(geometry, group.number, group)) return false;
  const backup = backupLayout(check, group.number);
  return backup !== undefined && PARTS.every((part) => group[part] !== backup[part]);
}

function checkLocations(check: Check, group: Ext4Group, hasWrongSum: boolean): void {
  const { disk, geometry, checksums } = check.volume;
  const { number } = group;
  const where = `group ${number}`;
  const problem = "its descriptor points at the wrong places";
  const backup = backupLayout(check, number);
  // With flex_bg, the bitmaps and the table have no usual place.
  const usual = geometry.shape.isFlexible ? undefined : geometry.usualLayout(number);
  const likely = backup ?? usual;
  if (likely && PARTS.every((part) => group[part] === likely[part])) return;
  if (isAllowedLayout(geometry, number, group)) {
    if (checksums.coversDescriptors && !hasWrongSum && !backup) return;
    if (!likely) return checkLayoutWithoutBackup(check, group);
    if (!isBetter(check.volume, group, likely, hasWrongSum)) return;
  }
  if (!likely || (!backup && !marksItself(disk, geometry, number, likely))) {
    throw new BeyondRepair(where, `${problem}, and nothing shows the right ones`);
  }
  check.found(where, problem, "restore it");
  for (const part of PARTS) group[part] = likely[part];
  // A bitmap that was unwritten at the time of the backup may still be junk. Pass 4 makes it anew.
  if (hasWrongSum && backup) group.flags |= backup.flags & blocksUninitialised;
}

/**
 * A pointer may be possible and still wrong, and a repair that believed it would overwrite a file.
 * The real layout is the one whose block bitmap marks its own structures as used. Where bitmaps may
 * be unwritten or lie in other groups, it is the one that agrees best with the counts.
 */
function isBetter(
  volume: Ext4Volume,
  group: Ext4Group,
  likely: GroupLayout,
  hasWrongSum: boolean,
): boolean {
  const { disk, geometry, checksums } = volume;
  if (!geometry.shape.isFlexible && !checksums.coversDescriptors) {
    const isReal = (layout: GroupLayout) => marksItself(disk, geometry, group.number, layout);
    return isReal(likely) && !isReal(group);
  }
  const mismatches = (layout: GroupLayout): number =>
    bitmapMismatches(volume, group, layout) + tableMismatches(volume, group, layout);
  return hasWrongSum || mismatches(likely) < mismatches(group);
}

/** With no checksum and no backup to vouch for the layout, the rest of the disk must. */
function checkLayoutWithoutBackup(check: Check, group: Ext4Group): void {
  const { disk, geometry: { inodesPerGroup, firstInode } } = check.volume;
  const used = inodesPerGroup - countClear(disk.read(group.inodeBitmap), 0, inodesPerGroup);
  const reserved = group.number === 0 ? firstInode - 2 : 0;
  if (2 * tableMismatches(check.volume, group, group) > Math.max(2, used - reserved)) {
    throw new BeyondRepair(
      `group ${group.number}`,
      "its inode table and inode bitmap disagree, so either may lie elsewhere",
    );
  }
  if (bitmapMismatches(check.volume, group, group) > 0) check.unsureBitmaps.push(group);
}

/** By how much the bitmaps differ from the group's free counts. */
function bitmapMismatches(volume: Ext4Volume, group: Ext4Group, layout: GroupLayout): number {
  const { disk, geometry } = volume;
  const blocks = geometry.groupEnd(group.number) - geometry.groupStart(group.number);
  const mismatches = (kind: "block" | "inode", bits: number, free: number): number =>
    isUninitialised(volume, group, kind)
      ? 0
      : Math.abs(countClear(disk.read(layout[`${kind}Bitmap`]), 0, bits) - free);
  return mismatches("block", blocks, group.freeBlocks) +
    mismatches("inode", geometry.inodesPerGroup, group.freeInodes);
}

/** On how many inodes the table and the bitmap disagree. */
function tableMismatches(volume: Ext4Volume, group: Ext4Group, layout: GroupLayout): number {
  const bitmap = volume.disk.read(layout.inodeBitmap);
  let mismatches = 0;
  const reach = inodesInReach(volume, group);
  for (const { slot, number, bytes } of slotsOf(volume, group, layout, reach)) {
    if (number < volume.geometry.firstInode && number !== ROOT_INODE) continue;
    const isInUse = new BareInode(inArray(bytes)).links > 0;
    if (isInUse !== isSet(bitmap, slot)) mismatches++;
  }
  return mismatches;
}

/** The group's first `count` inodes, if its table is where the layout says. Ignores checksums. */
function* slotsOf(
  { disk, geometry }: Ext4Volume,
  group: Ext4Group,
  { inodeTable }: GroupLayout,
  count = geometry.inodesPerGroup,
): Generator<{ slot: number; number: number; bytes: Uint8Array }> {
  const { inodeSize, blockSize, inodesPerGroup } = geometry;
  const block = new Uint8Array(blockSize);
  for (let slot = 0; slot < count; slot++) {
    const offset = slot * inodeSize % blockSize;
    if (offset === 0) disk.readRun(inodeTable + slot * inodeSize / blockSize, block);
    const number = group.number * inodesPerGroup + slot + 1;
    yield { slot, number, bytes: block.subarray(offset, offset + inodeSize) };
  }
}

/** The backup of the group's descriptor, if there is one that looks right. */
function backupLayout({ volume, backupGroup = 1 }: Check, number: number): Ext4Group | undefined {
  const { disk, geometry, checksums } = volume;
  const index = Math.floor(number / geometry.descriptorsPerBlock);
  const isInMetaGroup = index >= geometry.tableBlocks;
  const home = isInMetaGroup ? index * geometry.descriptorsPerBlock + 1 : backupGroup;
  if (home >= geometry.groupCount || !(isInMetaGroup || geometry.hasSuperblock(home))) return;
  const backup = groupIn(disk, geometry, number, backupGroup);
  const isWhole = !checksums.coversDescriptors ||
    checksums.checkDescriptor(disk.read(backup.block), backup.offset, number);
  return isWhole && isAllowedLayout(geometry, number, backup) ? backup : undefined;
}

/** Whether there are signs of inodes in use where the descriptor says that there are none. */
function contradictsItself(volume: Ext4Volume, group: Ext4Group): boolean {
  const { inodesPerGroup } = volume.geometry;
  const reach = inodesInReach(volume, group);
  if (group.unusedInodes > Math.min(inodesPerGroup, group.freeInodes)) return true;
  if (group.number === 0 && reach < ROOT_INODE) return true;
  if (isUninitialised(volume, group, "inode")) return group.freeInodes !== inodesPerGroup;
  const bitmap = volume.disk.read(group.inodeBitmap);
  return findBit(bitmap, true, reach, inodesPerGroup) < inodesPerGroup;
}

/**
 * A group's reach is how many inodes at the start of its table have been initialised. Too short a
 * reach would lose files, and too long a one would make files of junk.
 */
function checkReach(check: Check, group: Ext4Group, hasWrongSum: boolean): void {
  const { volume } = check;
  const where = `group ${group.number}`;
  const shown = reachShown(volume, group) ?? (isStillUnused(check, group) ? 0 : undefined);
  const stated = hasWrongSum ? 0 : inodesInReach(volume, group);
  const reach = Math.max(stated, shown ?? 0, check.hidden.reachIn(group.number));
  const isUnknown = hasWrongSum && shown === undefined;
  if (isUnknown || (group.number === 0 && reach < ROOT_INODE)) {
    throw new BeyondRepair(where, "nothing shows how much of its inode table is in use");
  }
  const flags = reach > 0 ? group.flags & ~inodesUninitialised : group.flags | inodesUninitialised;
  check.expect(where, "word of ext4 flags", group, "flags", flags);
  check.expect(
    where,
    "count of unused inodes",
    group,
    "unusedInodes",
    volume.geometry.inodesPerGroup - reach,
  );
}

/** A group that was never used has no bitmap, so its table is read where the backup says it is. */
function isStillUnused(check: Check, group: Ext4Group): boolean {
  const backup = backupLayout(check, group.number);
  if (!backup || !isUninitialised(check.volume, backup, "inode")) return false;
  for (const { number, bytes } of slotsOf(check.volume, group, backup)) {
    if (looksLive(check.volume, bytes, number)) return false;
  }
  return true;
}

/** The reach that the disk itself shows: by checksums, or else by a bitmap that looks real. */
function reachShown(volume: Ext4Volume, group: Ext4Group): number | undefined {
  const { disk, checksums, geometry: { inodesPerGroup } } = volume;
  const bitmap = disk.read(group.inodeBitmap);
  const bits = 8 * bitmap.length;
  let byBitmap = inodesPerGroup;
  while (byBitmap > 0 && !isSet(bitmap, byBitmap - 1)) byBitmap--;
  if (checksums.isOn) {
    if (group.inodeBitmapSum === bitmapSum(volume, group, "inode")) return byBitmap;
    let reach = 0;
    for (const { slot, number, bytes } of slotsOf(volume, group, group)) {
      if (!isZero(bytes) && checksums.checkInode(bytes, 0, number)) reach = slot + 1;
    }
    return reach;
  }
  if (countClear(bitmap, 0, inodesPerGroup) === group.freeInodes) return byBitmap;
  const isUnused = group.unusedInodes === inodesPerGroup || group.flags & inodesUninitialised;
  if (isUnused && group.freeInodes === inodesPerGroup) return 0;
  if (inodesPerGroup < bits && countClear(bitmap, inodesPerGroup, bits) === 0) return byBitmap;
  return group.unusedInodes === inodesPerGroup && group.flags & inodesUninitialised ? 0 : undefined;
}
