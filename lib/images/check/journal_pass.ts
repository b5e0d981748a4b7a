/**
 * ext3's journal, which is not ufs's own. ufs logs nothing in it, but Linux mounts nothing whose
 * journal it cannot load. A damaged one is dropped, and a new one is made once the bitmaps are right.
 */

import { isZero } from "../../core/base/bytes.ts";
import type { Steps } from "../../core/base/steps.ts";
import { inArray } from "../../core/disk/struct.ts";
import { FILE_TYPES } from "../../core/ext2/inode.ts";
import { ExtentNode } from "../ext4/extents/node.ts";
import { FEWEST_BLOCKS, makeJournal, usualJournalBlocks } from "../ext4/format/journal.ts";
import { type Ext4Inode, JOURNAL_INODE } from "../ext4/inode.ts";
import { INODE_FLAGS } from "../ext4/inode_flags.ts";
import { JournalSuperblock, USUAL_FAST_BLOCKS } from "../ext4/journal/superblock.ts";
import type { Ext4Volume } from "../ext4/volume.ts";
import { walkOwnable } from "./block_pass.ts";
import { BeyondRepair, type Check } from "./check.ts";
import { headerFaults, Survey } from "./extent_survey.ts";
import { blockAt, hasExtents } from "./maps.ts";
import { checkMapFlag } from "./true_type.ts";

export function checkJournal(check: Check): void {
  const inode = findJournal(check.volume);
  if (!inode) return;
  const { number } = inode;
  const damage = fileProblem(check, inode);
  if (damage && number === JOURNAL_INODE) restoreExtents(check, inode, damage);
  const problem = fileProblem(check, inode) ?? headerProblem(inode);
  // What it holds can still be played, by e2fsck.
  const isPlayable = !problem && (check.journalDamage ? damage : headerOf(inode).start !== 0);
  if (isPlayable) {
    throw new BeyondRepair(number, "it is the journal, but holds changes that were never played");
  }
  if (!problem && !check.journalDamage) return;
  const finding = check.journalDamage ?? `it is the journal, but ${problem}`;
  // Any other inode may be somebody's file, if the superblock has the wrong number.
  if (number !== JOURNAL_INODE) throw new BeyondRepair(number, finding);
  // Its blocks are not reused: a wrong map may lead to those of a file.
  check.erase(inode, finding, "make a new journal; what the old one held is lost");
  check.volume.superblock.turn("needs_recovery", false);
  check.needsJournal = true;
}

/** The journal's inode, or undefined if there is no journal on this disk. */
function findJournal(volume: Ext4Volume): Ext4Inode | undefined {
  const { superblock, geometry } = volume;
  const number = superblock.journalInode;
  const isElsewhere = !isZero(superblock.journalUuid);
  if (!superblock.has("has_journal")) {
    if (number === 0 && !isElsewhere && superblock.journalDevice === 0) return undefined;
    throw new BeyondRepair("superblock", "it names a journal, but the has_journal feature is off");
  }
  if (isElsewhere) {
    if (number === 0 && volume.inode(JOURNAL_INODE).links === 0) return undefined;
    throw new BeyondRepair(
      "superblock",
      "it names a journal on another device, but there is one on this disk",
    );
  }
  // tune2fs makes the journal an ordinary file if the disk is mounted at the time.
  if (number !== JOURNAL_INODE && (number < geometry.firstInode || number > geometry.inodeCount)) {
    throw new BeyondRepair(
      "superblock",
      `it says that the journal is inode ${number}, which cannot be`,
    );
  }
  return volume.inode(number);
}

/** Call once the bitmaps are right. */
export function* renewJournal({ volume, needsJournal }: Check): Steps {
  if (!needsJournal) return;
  const fastBlocks = volume.features.has("fast_commit") ? USUAL_FAST_BLOCKS : 0;
  const free = volume.allocator.total("freeBlocks") - fastBlocks;
  if (free < FEWEST_BLOCKS) {
    throw new BeyondRepair(JOURNAL_INODE, "there is no room for a new journal");
  }
  const length = usualJournalBlocks(volume.geometry.blockCount, free) || FEWEST_BLOCKS;
  yield* makeJournal(volume, length + fastBlocks);
}

function headerOf(inode: Ext4Inode): JournalSuperblock {
  return new JournalSuperblock(inode.volume.disk, blockAt(inode, 0));
}

/** The superblock has a copy of the root of the journal's tree. The result is checked again. */
function restoreExtents(check: Check, inode: Ext4Inode, damage: string): void {
  const { journalMap, journalSizeLow, journalSizeHigh } = inode.volume.superblock;
  if (headerFaults(new ExtentNode(inArray(journalMap)), journalMap.length) > 0) return;
  check.found(inode.number, `it is the journal, but ${damage}`, "restore it from the superblock");
  Object.assign(inode, {
    mode: FILE_TYPES.file.mode | 0o600,
    flags: INODE_FLAGS.extents,
    links: 1,
    pointerArea: journalMap,
    size: journalSizeLow + journalSizeHigh * 2 ** 32,
  });
}

function fileProblem(check: Check, inode: Ext4Inode): string | undefined {
  if (inode.type !== "file" || inode.storedLinks === 0) return "is not a file";
  const length = Math.floor(inode.size / inode.volume.geometry.blockSize);
  let present = 0;
  let badBlock: number | undefined;
  checkMapFlag(check, inode);
  if (hasExtents(inode)) {
    const { damage, extents } = new Survey(check, inode);
    if (damage) return `its extent tree ${damage}`;
    for (const { index, count } of extents) present += Math.max(0, Math.min(count, length - index));
  } else {
    walkOwnable(inode, {
      onGood(block, slot): number {
        if (slot.depth === 0 && slot.firstIndex < length) present++;
        return block;
      },
      onBad(block): void {
        badBlock ??= block;
      },
    });
  }
  if (badBlock !== undefined) return `points at block ${badBlock}, which it cannot own`;
  if (length < FEWEST_BLOCKS) return "is too short";
  if (present < length) return "lacks some of its blocks";
}

function headerProblem(inode: Ext4Inode): string | undefined {
  const { blockSize } = inode.volume.disk;
  const header = headerOf(inode);
  const isWhole = header.fits(blockSize, inode.size / blockSize) &&
    header.firstBlock + FEWEST_BLOCKS <= header.blockCount + 1;
  if (!isWhole) return "its header is damaged";
  if (header.isForeign) {
    throw new BeyondRepair(
      inode.number,
      "it is the journal, but has features that ufs cannot check",
    );
  }
  if (!header.hasRightChecksum) return "its header has a wrong checksum";
  if (header.error !== 0 && header.start === 0) return "records an error";
}
