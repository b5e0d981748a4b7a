/** Pass 2: which inodes are in use, and whether their own fields make sense. */

import { isZero, MiB } from "../../core/base/bytes.ts";
import { hasCode } from "../../core/base/error.ts";
import type { Steps } from "../../core/base/steps.ts";
import { isSet } from "../../core/ext2/bitmap.ts";
import { HOLE } from "../../core/ext2/block_map.ts";
import { EXTRA_SIZE, FILE_TYPES, POINTER_AREA_SIZE, ROOT_INODE } from "../../core/ext2/inode.ts";
import { OLD_INODE_SIZE } from "../../core/ext2/superblock.ts";
import { bitmapOf, hasRightSum, inodesInReach } from "../ext4/bitmaps.ts";
import type { Ext4Inode } from "../ext4/inode.ts";
import { INODE_FLAGS } from "../ext4/inode_flags.ts";
import { checkAttributesOf } from "./attribute_pass.ts";
import { noteIfSound } from "./block_pass.ts";
import type { Check } from "./check.ts";
import { checkContext, hasEncryptedTarget } from "./encryption.ts";
import { blockAt, hasMap, isEncrypted } from "./maps.ts";
import { PlainInodes } from "./plain_inodes.ts";
import { checkMapFlag, isDirectoryInDisguise, typeByContents } from "./true_type.ts";

const { extents, inlineData, encrypted, imagic, casefolded, immutable, appendOnly } = INODE_FLAGS;
const FOREIGN_FLAGS = inlineData | imagic | casefolded;
/** Only files and directories can be locked. */
const LOCKED_FLAGS = immutable | appendOnly;

export function* checkInodes(check: Check): Steps {
  const { volume } = check;
  const { geometry } = volume;
  const buffer = new Uint8Array(MiB);
  const { blockSize, inodeSize, inodesPerGroup } = geometry;
  const plain = check.rules.isCareful || volume.isHurds
    ? undefined
    : new PlainInodes(check, buffer);
  for (let group = 0; group < geometry.groupCount; group++) {
    const reach = inodesInReach(volume, volume.group(group));
    const blocks = Math.ceil(reach * inodeSize / blockSize);
    // Most of a table is blank, so it is read in long runs and only what is not gets a closer look.
    for (let block = 0; block < blocks; block += MiB / blockSize) {
      const table = buffer.subarray(0, (blocks - block) * blockSize);
      const start = volume.group(group).inodeTable + block;
      // After a finding, the table may have been mended, and the host's file no longer tells.
      if (check.findingCount === 0 && check.rules.isHole?.(start * blockSize, table.length)) {
        continue;
      }
      volume.disk.readRun(start, table);
      const first = block * blockSize / inodeSize;
      const count = isZero(table) ? 0 : Math.min(table.length / inodeSize, reach - first);
      for (let i = 0; i < count; i++) {
        const number = group * inodesPerGroup + first + i + 1;
        if (plain?.accept(number, i * inodeSize)) continue;
        if (!isZero(table, i * inodeSize, (i + 1) * inodeSize)) {
          checkInode(check, volume.inode(number));
        }
      }
      yield;
    }
    check.meter.done += 1 / geometry.groupCount;
  }
}

function checkInode(check: Check, inode: Ext4Inode): void {
  const { number } = inode;
  const erase = (problem: string): void => {
    check.found(number, problem, "clear it");
    inode.erase();
  };
  if (number < check.volume.geometry.firstInode && number !== ROOT_INODE) return;
  if (check.doubtfulInodes.has(number) && isKnownFree(inode)) {
    return erase("it is not in use, and holds junk");
  }
  if (!inode.mode && !inode.storedLinks && !inode.dtime) return;
  if (!isInUse(inode)) {
    if (inode.dtime === 0 || isOrphanLink(inode)) erase("it was deleted only in part");
    return;
  }
  checkMapFlag(check, inode);
  checkType(check, inode);
  if (!inode.type) erase(`its mode, ${inode.mode.toString(8)}, is no type of file`);
  else if (number === ROOT_INODE && !inode.isDirectory) erase("it is the root, but no directory");
  else if (inode.type === "symlink" && !checkTarget(check, inode)) {
    erase("it is a symlink whose target cannot be read");
  } else {
    checkFields(check, inode);
    check.typeCodes[number] = FILE_TYPES[inode.type].code;
    check.files.push(number);
    noteIfSound(check, inode);
  }
}

/**
 * A small time of deletion is what is left of a link in the list of orphans, unless the superblock
 * shows that the clock itself stood near 1970.
 */
export function isOrphanLink({ dtime, volume: { superblock, geometry } }: Ext4Inode): boolean {
  const isSmall = (time: number): boolean => time > 0 && time < geometry.inodeCount;
  return isSmall(dtime) &&
    ![superblock.writeTime, superblock.mountTime, superblock.createTime].some(isSmall);
}

/** To believe a spoiled mode would free the blocks of a good file or directory. */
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
  const { volume, number } = inode;
  const group = volume.group(volume.geometry.groupOfInode(number));
  return !isMarked(inode) && hasRightSum(volume, group, "inode");
}

function isMarked(inode: Ext4Inode): boolean {
  const { volume, number } = inode;
  const { geometry } = volume;
  const bitmap = bitmapOf(volume, volume.group(geometry.groupOfInode(number)), "inode");
  return isSet(bitmap, (number - 1) % geometry.inodesPerGroup);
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
    return (isEncrypted(inode) && hasEncryptedTarget(inode)) || hasPlainTarget(inode);
  } catch (error) {
    if (hasCode(error, "EUCLEAN")) return false;
    throw error;
  }
}

/** Read past the flag for encryption, which may be all that is wrong. */
function hasPlainTarget(inode: Ext4Inode): boolean {
  const { size, volume: { disk } } = inode;
  const block = hasMap(inode) ? blockAt(inode, 0) : undefined;
  if (size === 0 || block === HOLE) return false;
  return (block ? disk.read(block) : inode.pointerArea).indexOf(0) === size;
}

function impossibleFlags(inode: Ext4Inode, isFile: boolean): number {
  const { type, volume, number } = inode;
  const mayHaveExtents = isFile && hasMap(inode) && volume.features.has("extent");
  const mayBeEncrypted = volume.features.has("encrypt") && number >= volume.geometry.firstInode;
  const mayBeIndexed = type === "directory" &&
    volume.superblock.has("dir_index");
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
  const { number, volume: { geometry } } = inode;
  const spare = geometry.inodeSize - OLD_INODE_SIZE;
  if (spare > 0 && (inode.extraSize > spare || inode.extraSize % 4 !== 0)) {
    check.expect(number, "size of extra fields", inode, "extraSize", EXTRA_SIZE);
  }
}
