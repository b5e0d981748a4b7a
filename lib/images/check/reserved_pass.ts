/**
 * The reserved inodes, other than the root. No directory names them, so nothing else vouches for
 * them. This pass runs before any file's blocks are claimed.
 */

import { isZero } from "../../core/base/bytes.ts";
import { HOLE } from "../../core/ext2/block_map.ts";
import { ROOT_INODE } from "../../core/ext2/inode.ts";
import { setPointer, type Slot } from "../../core/ext2/pointer_tree.ts";
import { OLD_FIRST_INODE } from "../../core/ext2/superblock.ts";
import {
  BAD_BLOCKS_INODE,
  BOOT_LOADER_INODE,
  type Ext4Inode,
  JOURNAL_INODE,
  RESIZE_INODE,
} from "../ext4/inode.ts";
import { hasResizeInode } from "../ext4/resize_inode.ts";
import { checkCountAndSize, walkOwnable } from "./block_pass.ts";
import { BeyondRepair, type Check } from "./check.ts";
import type { Claims } from "./claims.ts";
import { claimDoubtful, claimExtents } from "./extent_pass.ts";
import { Survey } from "./extent_survey.ts";
import { checkExtraSize, checkFlags, isOrphanLink } from "./inode_pass.ts";
import { checkJournal } from "./journal_pass.ts";
import { hasExtents } from "./maps.ts";
import { checkResizeInode } from "./resize_pass.ts";

export function checkReservedInodes(check: Check, claims: Claims): void {
  const { volume } = check;
  checkJournal(check);
  for (let number = 1; number < volume.geometry.firstInode; number++) {
    if (number === ROOT_INODE) continue;
    const inode = volume.inode(number);
    const isFile = (number === volume.superblock.journalInode && !check.needsJournal) ||
      (number === BOOT_LOADER_INODE && inode.type === "file");
    const isResize = number === RESIZE_INODE && hasResizeInode(volume);
    if (number === BAD_BLOCKS_INODE) checkBadBlocks(check, claims, inode);
    else if (isResize) checkResizeInode(check, claims, inode);
    else if (isFile) checkSystemFile(check, claims, inode);
    else checkUnused(check, inode);
    checkFlags(check, inode, isFile);
    checkExtraSize(check, inode);
    if (isOrphanLink(inode)) check.expect(number, "time of deletion", inode, "dtime", 0);
    check.expect(number, "attribute block", inode, "attributeBlock", 0);
    check.expect(number, "ext4 attribute block", inode, "attributeBlockHigh", 0);
  }
  // A file can be given a copy of a block that it shares. These cannot.
  const block = claims.firstShared;
  if (block !== undefined) {
    throw new BeyondRepair("reserved inodes", `they claim block ${block} more than once`);
  }
}

function checkUnused(check: Check, inode: Ext4Inode): void {
  const { number, mode, storedLinks: links, sectors, sectorsHigh, sizeHigh } = inode;
  const isEmpty = !(sectors || sectorsHigh) && isZero(inode.pointerArea);
  // When Linux grows a disk into meta_bg, it takes the resize inode's blocks and leaves the rest.
  const isRetired = number === RESIZE_INODE && inode.type === "file";
  if (isEmpty && (isRetired || !(mode || links || sizeHigh))) return;
  if (number >= OLD_FIRST_INODE && links > 0) {
    throw new BeyondRepair(
      "superblock",
      `it says that inode ${number} is reserved, but that is in use`,
    );
  }
  const what = number === JOURNAL_INODE ? "a journal, which this disk does not have" : "no file";
  check.erase(inode, `it is reserved for ${what}, but is not blank`);
}

/** The journal or the boot loader. A hole would make either useless, so none is made. */
function checkSystemFile(check: Check, claims: Claims, inode: Ext4Inode): void {
  if (hasExtents(inode)) return checkSystemExtents(check, claims, inode);
  let blocks = 0;
  let end = 0;
  walkOwnable(inode, {
    onGood(block: number, slot: Slot): number {
      blocks++;
      if (slot.depth === 0) end = slot.firstIndex + 1;
      return claims.claim(block);
    },
    onBad(block: number): void {
      throw cannotOwn(inode, block);
    },
  });
  checkCountAndSize(check, inode, blocks, end);
}

function checkSystemExtents(check: Check, claims: Claims, inode: Ext4Inode): void {
  const survey = new Survey(check, inode);

  claimExtents(claims, survey);
  claimDoubtful(claims, survey);
  if (survey.damage) throw new BeyondRepair(inode.number, `its extent tree ${survey.fault}`);
  for (const block of survey.nodes) {
    check.expectSum(inode.number, check.volume.checksums.extentBlocks(inode), block);
  }
  checkCountAndSize(check, inode, survey.blockCount, survey.end);
}

function cannotOwn({ number }: Ext4Inode, block: number): BeyondRepair {
  return new BeyondRepair(
    number,
    `it is reserved, and points at block ${block}, which it cannot own`,
  );
}

/** This inode "owns" the blocks that the drive cannot be trusted with, so that no file gets them. */
function checkBadBlocks(check: Check, claims: Claims, inode: Ext4Inode): void {
  const { volume, number } = inode;
  if (inode.mode || inode.storedLinks || inode.uid || inode.gid) {
    check.found(number, "it lists the bad blocks, but has a mode, owner or links", "clear those");
    Object.assign(inode, { mode: 0, links: 0, uid: 0, gid: 0 });
  }
  walkOwnable(inode, {
    onGood: (block) => claims.claim(block),
    onBad(block: number, slot: Slot): void {
      if (block < volume.geometry.blockCount && slot.depth === 0) {
        return checkBadStructure(inode, block);
      }
      // A pointer block may turn out to be some file's data, so only the inode itself is repaired.
      if (slot.block !== inode.block) throw cannotOwn(inode, block);
      check.found(number, cannotOwn(inode, block).problem, "take it off the list");
      setPointer(inode, slot, HOLE);
    },
  });
}

/** A bad block may lie in a backup, which the disk can do without, but in no other structure. */
function checkBadStructure({ volume, number }: Ext4Inode, block: number): void {
  const group = volume.geometry.groupOfBlock(block);
  if (group > 0 && block < volume.geometry.headerEnd(group)) return;
  const { what } = volume.regions(group).find(({ start, count }) =>
    block >= start && block < start + count
  )!;
  throw new BeyondRepair(
    number,
    `it lists block ${block} as bad, in the ${what} of group ${group}`,
  );
}
