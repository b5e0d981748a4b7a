/** Pass 2: which inodes are in use, and whether their own fields make sense. */

import { isZero, MiB } from "../base/bytes.ts";
import { hasCode } from "../base/error.ts";
import type { Steps } from "../base/steps.ts";
import { inArray } from "../disk/struct.ts";
import { isSet } from "../ext2/bitmap.ts";
import { BareInode, EXTRA_SIZE, FILE_TYPES, POINTER_AREA_SIZE, ROOT_INODE } from "../ext2/inode.ts";
import { OLD_INODE_SIZE } from "../ext2/superblock.ts";
import { readTarget } from "../ext2/symlink.ts";
import { type Ext4Inode, INODE_FLAGS } from "../ext4/inode.ts";
import { checkAttributesOf } from "./attribute_pass.ts";
import type { Check } from "./check.ts";
import { typeByContents } from "./true_type.ts";

const { extents, inlineData, encrypted, imagic, casefolded, immutable, appendOnly } = INODE_FLAGS;
const FOREIGN_FLAGS = extents | inlineData | encrypted | imagic | casefolded;
/** Only files and directories can be locked. */
const LOCKED_FLAGS = immutable | appendOnly;

export function* checkInodes(check: Check): Steps {
  const { volume } = check, { geometry } = volume, buffer = new Uint8Array(MiB);
  const { blockSize, inodeSize, inodesPerGroup, inodeTableBlocks } = geometry;
  for (let group = 0; group < geometry.groupCount; group++) {
    // Most of a table is blank, so it is read in long runs and only what is not gets a closer look.
    for (let block = 0; block < inodeTableBlocks; block += MiB / blockSize) {
      const table = buffer.subarray(0, (inodeTableBlocks - block) * blockSize);
      volume.disk.readRun(volume.group(group).inodeTable + block, table);
      const first = block * blockSize / inodeSize, bytes = inArray(table);
      const count = isZero(table) ? 0 : Math.min(table.length / inodeSize, inodesPerGroup - first);
      for (let i = 0; i < count; i++) {
        const { mode, links, dtime } = new BareInode(bytes, 0, i * inodeSize);
        if (mode || links || dtime) {
          checkInode(check, volume.inode(group * inodesPerGroup + first + i + 1));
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
  if (!isInUse(inode)) {
    if (inode.dtime === 0 || isOrphanLink(inode)) erase("it was deleted only in part");
    return;
  }
  checkType(check, inode);
  if (!inode.type) erase(`its mode, ${inode.mode.toString(8)}, is no type of file`);
  else if (number === ROOT_INODE && !inode.isDirectory) erase("it is the root, but no directory");
  else if (inode.type === "symlink" && !checkTarget(check, inode)) {
    erase("it is a symlink whose target cannot be read");
  } else {
    checkFields(check, inode);
    check.typeCodes[number] = FILE_TYPES[inode.type].code;
    check.files.push(number);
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
  const isCredible = type === "directory" || (type === "file" && number !== ROOT_INODE) ||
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
  if (inode.links > 0) return true;
  const { volume, number } = inode, { geometry } = volume;
  const bitmap = volume.disk.read(volume.group(geometry.groupOfInode(number)).inodeBitmap);
  return inode.dtime === 0 && isSet(bitmap, (number - 1) % geometry.inodesPerGroup);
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
  if (inode.hasBlocks && inode.size < POINTER_AREA_SIZE) return false;
  try {
    return readTarget(inode) !== "";
  } catch (error) {
    if (hasCode(error, "EUCLEAN")) return false;
    throw error;
  }
}

function impossibleFlags({ type, volume }: Ext4Inode): number {
  const mayBeIndexed = type === "directory" &&
    volume.superblock.has("dir_index");
  const mayBeLocked = type === "directory" || type === "file";
  return FOREIGN_FLAGS | (mayBeIndexed ? 0 : INODE_FLAGS.indexed) |
    (mayBeLocked ? 0 : LOCKED_FLAGS);
}

export function checkFlags(check: Check, inode: Ext4Inode): void {
  const possible = (inode.flags & ~impossibleFlags(inode)) >>> 0;
  check.expect(inode.number, "word of flags", inode, "flags", possible);
}

function checkFields(check: Check, inode: Ext4Inode): void {
  const { geometry } = check.volume, { number, type } = inode;
  checkFlags(check, inode);
  check.expect(number, "time of deletion", inode, "dtime", 0);
  check.expect(number, "fragment address", inode, "fragment", 0);
  check.expect(number, "ext4 count of blocks", inode, "sectorsHigh", 0);
  check.expect(number, "ext4 attribute block", inode, "attributeBlockHigh", 0);
  if (type !== "file") check.expect(number, "upper word of the size", inode, "sizeHigh", 0);
  if (type !== "symlink" && !inode.hasBlocks) check.expect(number, "size", inode, "size", 0);
  const spare = geometry.inodeSize - OLD_INODE_SIZE;
  if (spare > 0 && (inode.extraSize > spare || inode.extraSize % 4 !== 0)) {
    check.expect(number, "size of extra fields", inode, "extraSize", EXTRA_SIZE);
  }
  checkAttributesOf(check, inode);
}
