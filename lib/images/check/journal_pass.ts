/**
 * ext3's journal, which is not ufs's own. ufs logs nothing in it, but Linux mounts nothing whose
 * journal it cannot load. A damaged one may hold changes that are nowhere else, so it is left alone.
 */

import { isZero } from "../../core/base/bytes.ts";
import { inArray } from "../../core/disk/struct.ts";
import { FILE_TYPES } from "../../core/ext2/inode.ts";
import { ExtentNode } from "../ext4/extents/node.ts";
import { type Ext4Inode, INODE_FLAGS, JOURNAL_INODE } from "../ext4/inode.ts";
import { JournalSuperblock } from "../ext4/journal/superblock.ts";
import { walkOwnable } from "./block_pass.ts";
import { BeyondRepair, type Check } from "./check.ts";
import { headerFaults, Survey } from "./extent_survey.ts";
import { blockAt, hasExtents } from "./maps.ts";
import { checkMapFlag } from "./true_type.ts";

const FEWEST_BLOCKS = 1024;

export function checkJournal(check: Check): void {
  const { volume } = check;
  const { superblock, geometry } = volume, number = superblock.journalInode;
  const isElsewhere = !isZero(superblock.journalUuid);
  const fail = (problem: string): BeyondRepair => new BeyondRepair("superblock", problem);
  if (!superblock.has("has_journal")) {
    if (number === 0 && !isElsewhere && superblock.journalDevice === 0) return;
    throw fail("it names a journal, but the has_journal feature is off");
  }
  if (isElsewhere) {
    if (number === 0 && volume.inode(JOURNAL_INODE).links === 0) return;
    throw fail("it names a journal on another device, but there is one on this disk");
  }
  // tune2fs makes the journal an ordinary file if the disk is mounted at the time.
  if (number !== JOURNAL_INODE && (number < geometry.firstInode || number > geometry.inodeCount)) {
    throw fail(`it says that the journal is inode ${number}, which cannot be`);
  }
  const inode = volume.inode(number), damage = fileProblem(check, inode);
  if (damage && number === JOURNAL_INODE) restoreExtents(check, inode, damage);
  const problem = fileProblem(check, inode) ?? headerProblem(inode);
  if (problem) throw new BeyondRepair(number, `it is the journal, but ${problem}`);
}

/** The superblock has a copy of the root of the journal's tree. The result is checked again. */
function restoreExtents(check: Check, inode: Ext4Inode, damage: string): void {
  const { journalMap, journalSizeLow, journalSizeHigh } = inode.volume.superblock;
  if (headerFaults(new ExtentNode(inArray(journalMap)), journalMap.length) > 0) return;
  check.found(inode.number, `it is the journal, but ${damage}`, "restore it from the superblock");
  inode.mode = FILE_TYPES.file.mode | 0o600;
  const flags = INODE_FLAGS.extents, size = journalSizeLow + journalSizeHigh * 2 ** 32;
  Object.assign(inode, { flags, links: 1, pointerArea: journalMap, size });
}

function fileProblem(check: Check, inode: Ext4Inode): string | undefined {
  if (inode.type !== "file" || inode.storedLinks === 0) return "is not a file";
  const length = Math.floor(inode.size / inode.volume.geometry.blockSize);
  let present = 0, stray: number | undefined;
  checkMapFlag(check, inode);
  if (hasExtents(inode)) {
    const { flaw, extents } = new Survey(check, inode);
    if (flaw) return `its extent tree ${flaw}`;
    for (const { index, count } of extents) present += Math.max(0, Math.min(count, length - index));
  } else {
    walkOwnable(inode, (block, slot) => {
      if (slot.depth === 0 && slot.firstIndex < length) present++;
      return block;
    }, (block) => stray ??= block);
  }
  if (stray !== undefined) return `points at block ${stray}, which it cannot own`;
  if (length < FEWEST_BLOCKS) return "is too short";
  if (present < length) return "lacks some of its blocks";
}

function headerProblem(inode: Ext4Inode): string | undefined {
  const { disk } = inode.volume, header = new JournalSuperblock(disk, blockAt(inode, 0));
  const isWhole = header.fits(disk.blockSize, inode.size / disk.blockSize) &&
    header.firstBlock + FEWEST_BLOCKS <= header.blockCount + 1;
  if (!isWhole) return "its header is damaged";
  if (header.isForeign) return "has features that ufs cannot check";
  if (!header.hasRightChecksum) return "its header has a wrong checksum";
  if (header.start !== 0) return "holds changes that were never played";
  if (header.error !== 0) return "records an error";
}
