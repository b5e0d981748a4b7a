/** Pass 2: which inodes are in use, and whether their own fields make sense. */

import { getU16, isZero, MiB } from "../../core/base/bytes.ts";
import { hasCode } from "../../core/base/error.ts";
import type { Steps } from "../../core/base/steps.ts";
import { isSet } from "../../core/ext2/bitmap.ts";
import { HOLE } from "../../core/ext2/block_map.ts";
import { EXTRA_SIZE, FILE_TYPES, POINTER_AREA_SIZE, ROOT_INODE } from "../../core/ext2/inode.ts";
import { OLD_INODE_SIZE } from "../../core/ext2/superblock.ts";
import { bitmapOf, hasRightSum, inodesInReach } from "../ext4/bitmaps.ts";
import type { Ext4Group } from "../ext4/group.ts";
import type { Ext4Inode } from "../ext4/inode.ts";
import { INODE_FLAGS } from "../ext4/inode_flags.ts";
import { checkAttributesOf } from "./attribute_pass.ts";
import { noteIfSound } from "./block_pass.ts";
import type { Check } from "./check.ts";
import { checkContext } from "./encryption.ts";
import { blockAt, hasMap, isEncrypted } from "./maps.ts";
import { PlainInodes } from "./plain_inodes.ts";
import { checkMapFlag, isDirectoryInDisguise, typeByContents } from "./true_type.ts";

const { extents, inlineData, encrypted, imagic, casefolded, immutable, appendOnly } = INODE_FLAGS;
const FOREIGN_FLAGS = inlineData | imagic | casefolded;
/** Only files and directories can be locked. */
const LOCKED_FLAGS = immutable | appendOnly;

export function* checkInodes(check: Check): Steps {
  const { geometry, isHurds } = check.volume;
  const buffer = new Uint8Array(MiB);
  const plain = check.rules.isCareful || isHurds ? undefined : new PlainInodes(check, buffer);
  for (let group = 0; group < geometry.groupCount; group++) {
    yield* checkInodeTable(check, group, buffer, plain);
    check.meter.done += 1 / geometry.groupCount;
  }
}

/** Most of a table is blank, so it is read in long runs, and only the rest gets a closer look. */
function* checkInodeTable(
  check: Check,
  group: number,
  buffer: Uint8Array,
  plain?: PlainInodes,
): Steps {
  const { volume } = check;
  const { blockSize, inodeSize, inodesPerGroup } = volume.geometry;
  const reach = inodesInReach(volume, volume.group(group));
  const blocks = Math.ceil(reach * inodeSize / blockSize);
  for (let block = 0; block < blocks; block += buffer.length / blockSize) {
    const table = buffer.subarray(0, (blocks - block) * blockSize);
    const start = volume.group(group).inodeTable + block;
    // After a finding, the table may have been repaired, and the host's file is out of date.
    if (check.findingCount === 0 && check.rules.isHole?.(start * blockSize, table.length)) continue;
    volume.disk.readRun(start, table);
    const first = block * blockSize / inodeSize;
    const count = isZero(table) ? 0 : Math.min(table.length / inodeSize, reach - first);
    for (let i = 0; i < count; i++) {
      const number = group * inodesPerGroup + first + i + 1;
      const at = i * inodeSize;
      if (plain?.accept(number, at) || isZero(table, at, at + inodeSize)) continue;
      checkInode(check, volume.inode(number));
    }
    yield;
  }
}

function checkInode(check: Check, inode: Ext4Inode): void {
  const { number } = inode;
  if (number < check.volume.geometry.firstInode && number !== ROOT_INODE) return;
  if (check.doubtfulInodes.has(number) && isKnownFree(inode)) {
    return check.erase(inode, "it is not in use, and holds junk");
  }
  if (!inode.mode && !inode.storedLinks && !inode.dtime) return;
  if (!isInUse(inode)) {
    if (inode.dtime === 0 || isOrphanLink(inode)) check.erase(inode, "it was deleted only in part");
    return;
  }
  checkMapFlag(check, inode);
  checkType(check, inode);
  if (!inode.type) {
    check.erase(inode, `its mode, ${inode.mode.toString(8)}, is no type of file`);
  } else if (number === ROOT_INODE && !inode.isDirectory) {
    check.erase(inode, "it is the root, but no directory");
  } else if (inode.type === "symlink" && !checkTarget(check, inode)) {
    check.erase(inode, "it is a symlink whose target cannot be read");
  } else {
    checkFields(check, inode);
    check.typeCodes[number] = FILE_TYPES[inode.type].code;
    check.files.push(number);
    noteIfSound(check, inode);
  }
}

/**
 * The list of orphans keeps the next inode's number in `dtime`. So a time that small is a leftover
 * link, unless the superblock shows that the clock itself stood near 1970.
 */
export function isOrphanLink({ dtime, volume: { superblock, geometry } }: Ext4Inode): boolean {
  const isSmall = (time: number): boolean => time > 0 && time < geometry.inodeCount;
  return isSmall(dtime) &&
    ![superblock.writeTime, superblock.mountTime, superblock.createTime].some(isSmall);
}

/** To believe a damaged mode would free the blocks of a good file or directory. */
function checkType(check: Check, inode: Ext4Inode): void {
  const { type, number, mode } = inode;
  const isCredible = type === "directory" ||
    (type === "file" && number !== ROOT_INODE && !isDirectoryInDisguise(inode)) ||
    (type === "symlink" && canReadTarget(inode));
  const real = isCredible ? undefined : typeByContents(inode);
  if (!real || real === type) return;
  const claim = type ? `says ${type}` : "is no type of file";
  check.found(
    number,
    `its mode, ${mode.toString(8)}, ${claim}, but it holds a ${real}`,
    "correct it",
  );
  inode.mode = FILE_TYPES[real].mode | inode.permissions;
}

/** If only the link count says that a file is deleted, the count is wrong, and the file is kept. */
function isInUse(inode: Ext4Inode): boolean {
  return inode.storedLinks > 0 || (inode.dtime === 0 && isMarked(inode));
}

function isKnownFree(inode: Ext4Inode): boolean {
  return !isMarked(inode) && hasRightSum(inode.volume, groupOf(inode), "inode");
}

function groupOf({ volume, number }: Ext4Inode): Ext4Group {
  return volume.group(volume.geometry.groupOfInode(number));
}

/** Whether the inode bitmap says that it is in use. */
function isMarked(inode: Ext4Inode): boolean {
  const bitmap = bitmapOf(inode.volume, groupOf(inode), "inode");
  return isSet(bitmap, (inode.number - 1) % inode.volume.geometry.inodesPerGroup);
}

/** The count of blocks says where the target is kept, so a wrong count hides a good target. */
function checkTarget(check: Check, inode: Ext4Inode): boolean {
  if (canReadTarget(inode)) return true;
  const blocks = Number(inode.size >= POINTER_AREA_SIZE) + Number(inode.attributeBlock !== 0);
  check.expect(inode.number, "count of blocks", inode, "blockCount", blocks);
  return canReadTarget(inode);
}

function canReadTarget(inode: Ext4Inode): boolean {
  // e2fsck and Linux's ext4 look for a short target in the inode, whatever blocks it has.
  if (hasMap(inode) && inode.size < POINTER_AREA_SIZE) return false;
  try {
    return hasTargetOfItsSize(inode);
  } catch (error) {
    if (hasCode(error, "EUCLEAN")) return false;
    throw error;
  }
}

function hasTargetOfItsSize(inode: Ext4Inode): boolean {
  const { size, volume } = inode;
  const block = hasMap(inode) ? blockAt(inode, 0) : undefined;
  if (size === 0 || block === HOLE) return false;
  const bytes = block ? volume.disk.read(block) : inode.pointerArea;
  // An encrypted target starts with its own length, in two bytes.
  if (isEncrypted(inode) && size < volume.disk.blockSize && getU16(bytes, 0) + 2 === size) {
    return true;
  }
  // Try it as plain text in any case, since the flag for encryption may be all that is wrong.
  return bytes.indexOf(0) === size;
}

function impossibleFlags(inode: Ext4Inode, isFile: boolean): number {
  const { type, volume, number } = inode;
  const mayHaveExtents = isFile && hasMap(inode) && volume.features.has("extent");
  const mayBeEncrypted = volume.features.has("encrypt") && number >= volume.geometry.firstInode;
  const mayBeIndexed = type === "directory" && volume.superblock.has("dir_index");
  const mayBeLocked = type === "directory" || type === "file";
  return FOREIGN_FLAGS | (mayBeIndexed ? 0 : INODE_FLAGS.indexed) |
    (mayBeLocked ? 0 : LOCKED_FLAGS) | (mayHaveExtents ? 0 : extents) |
    (mayBeEncrypted ? 0 : encrypted);
}

export function checkFlags(check: Check, inode: Ext4Inode, isFile = true): void {
  const possible = (inode.flags & ~impossibleFlags(inode, isFile)) >>> 0;
  check.expect(inode.number, "word of flags", inode, "flags", possible);
}

function checkFields(check: Check, inode: Ext4Inode): void {
  const { features } = check.volume;
  const { number, type } = inode;
  checkFlags(check, inode);
  check.expect(number, "time of deletion", inode, "dtime", 0);
  check.expect(number, "fragment address", inode, "fragment", 0);
  if (!features.has("huge_file")) {
    check.expect(number, "ext4 count of blocks", inode, "sectorsHigh", 0);
  }
  if (inode.translatorBlock !== 0 && !check.volume.isDataRun(inode.translatorBlock, 1)) {
    check.expect(number, "translator block", inode, "systemWord", 0);
  }
  // The Hurd keeps more bits of the mode there.
  if (!features.has("64bit") && !check.volume.isHurds) {
    check.expect(number, "ext4 attribute block", inode, "attributeBlockHigh", 0);
  }
  const mayBeLarge = type === "file" || (type === "directory" && features.has("large_dir"));
  if (!mayBeLarge) check.expect(number, "upper word of the size", inode, "sizeHigh", 0);
  if (type !== "symlink" && !inode.hasBlocks) check.expect(number, "size", inode, "size", 0);
  checkExtraSize(check, inode);
  checkAttributesOf(check, inode);
  checkContext(check, inode);
}

export function checkExtraSize(check: Check, inode: Ext4Inode): void {
  const spare = inode.volume.geometry.inodeSize - OLD_INODE_SIZE;
  if (spare > 0 && (inode.extraSize > spare || inode.extraSize % 4 !== 0)) {
    check.expect(inode.number, "size of extra fields", inode, "extraSize", EXTRA_SIZE);
  }
}
