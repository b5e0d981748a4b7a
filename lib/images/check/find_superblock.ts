/** Finds a superblock that can be trusted, without changing anything. */

import { KiB } from "../../core/base/bytes.ts";
import type { Readable } from "../../core/base/device.ts";
import { FsError, hasCode, ifPossible } from "../../core/base/error.ts";
import { countClear, isSet } from "../../core/ext2/bitmap.ts";
import { BLOCK_SIZES } from "../../core/ext2/geometry.ts";
import { EXT2_MAGIC } from "../../core/ext2/superblock.ts";
import { type Ext4Geometry, geometryOf } from "../ext4/geometry.ts";
import { groupIn, isAllowedLayout } from "../ext4/group.ts";
import type { Replay } from "../ext4/journal/replay.ts";
import { type Ext4Superblock, peekSuperblock } from "../ext4/superblock.ts";
import { requireReadable, uncheckableFeatures } from "../ext4/support.ts";
import { readGeometry } from "../session/open.ts";
import { NEW_SUM } from "./check.ts";
import {
  type Backup,
  blocksOf,
  hasWrongSum,
  isSameFileSystem,
  matchesDisk,
  otherFileSystemIn,
} from "./evidence.ts";

export interface Trusted {
  superblock: Ext4Superblock;
  geometry: Ext4Geometry;
  /** If the primary will not do: what is wrong with it, and where this one comes from. */
  substitute?: { problem: string; repair: string };
  /** The group that it comes from, if it is a backup. */
  backupGroup?: number;
  /** The journal's recovery, if the superblock is the one that it leaves. */
  replay?: Replay;
  journalDamage?: string;
}

/** With `dropsJournal`, it does not matter that the journal needs recovery. */
export function findSuperblock(device: Readable, dropsJournal = false): Trusted {
  const superblock = peekSuperblock(device);
  try {
    return requireCheckable({ superblock, geometry: readGeometry(device) }, dropsJournal);
  } catch (error) {
    if (!hasCode(error, "EUCLEAN", "EMEDIUMTYPE")) throw error;
    // A superblock that is too large for the file may be wrong itself. A backup will show.
    const { backup, objection } = findBackup(device);
    const trusted = backup ?? withNewSum(ifPlausible(device, superblock)) ??
      withInodeCountRepaired(device);
    if (trusted) return requireCheckable(trusted);
    const why = objection ? ` to trust: ${objection}` : "";
    throw new FsError(error.code, {
      reason: `${error.reason}, and there is no backup superblock${why}`,
    });
  }
}

function requireCheckable(trusted: Trusted, dropsJournal = false): Trusted {
  const features = uncheckableFeatures(trusted.superblock).filter((name) =>
    !dropsJournal || name !== "needs_recovery"
  );
  if (features.length === 0) return trusted;
  throw new FsError("ENOTSUP", {
    reason: `Uses features that ufs cannot check: ${features.join(", ")}`,
    advice: "check it with e2fsck",
  });
}

/** Keeps a primary with a wrong checksum. If its fields are wrong too, the passes will notice. */
function withNewSum(trusted: Trusted | undefined): Trusted | undefined {
  if (!trusted || !hasWrongSum(trusted.superblock)) return trusted;
  return { ...trusted, substitute: { problem: "it has a wrong checksum", repair: NEW_SUM } };
}

/** The superblock, if its numbers are possible and the file has descriptors that match them. */
function ifPlausible(
  device: Readable,
  superblock: Ext4Superblock,
  backupGroup = 0,
): Trusted | undefined {
  if (superblock.magic !== EXT2_MAGIC) return undefined;
  return ifPossible(() => {
    requireReadable(superblock);
    const geometry = geometryOf(superblock);
    const last = geometry.groupCount - 1;
    const group = groupIn(blocksOf(device, geometry), geometry, last, backupGroup);
    return isAllowedLayout(geometry, last, group) ? { superblock, geometry } : undefined;
  });
}

/** A backup that can be trusted, or the reason to objection those that were found. */
function findBackup(device: Readable): { backup?: Trusted; objection?: string } {
  const all = [...backupsIn(device)];
  if (all.length === 0) return {};
  const [first, ...others] = all.filter((backup) => matchesDisk(device, backup));
  if (!first) return { objection: `the disk does not bear out the one in group ${all[0].group}` };
  // A file system that was shrunk leaves its old backups beyond its end, with the old size.
  const agrees = ({ superblock, geometry, group }: Backup): boolean =>
    isSameFileSystem(superblock, first.superblock) &&
    (geometry.size === first.geometry.size || group >= first.geometry.groupCount);
  if (!others.every(agrees)) {
    return { objection: "the backups contradict each other" };
  }
  const other = otherFileSystemIn(device, first);
  if (other !== undefined) return { objection: `another file system starts at byte ${other}` };
  // Linux writes backups as it grows a mounted disk. The journal's own header says if it is empty.
  if (first.superblock.journalInode !== 0) first.superblock.turn("needs_recovery", false);
  const substitute = {
    problem: "it is lost or damaged",
    repair: `restore it from the backup in group ${first.group}`,
  };
  return { backup: { ...first, substitute, backupGroup: first.group } };
}

/** The superblocks that lie where they say that they do. */
function* backupsIn(device: Readable): Generator<Backup> {
  for (const [position, group] of backupPlaces()) {
    if (position >= device.size()) continue;
    const found = ifPlausible(device, peekSuperblock(device, position), group);
    if (found?.superblock.groupNumber !== group || hasWrongSum(found.superblock)) continue;
    const { groupCount, blockSize } = found.geometry;
    const isInPlace = group < groupCount &&
      found.geometry.groupStart(group) * blockSize === position;
    if (isInPlace) yield { ...found, group };
  }
}

/** Where backups may be, with their group: first for groups of the usual size, then for smaller. */
function* backupPlaces(): Generator<[position: number, group: number]> {
  // With blocks of 1 KiB, group 0 starts at block 1.
  const place = (blockSize: number, blocks: number) =>
    (blocks + (blockSize === KiB ? 1 : 0)) * blockSize;
  for (const group of [1, 3, 5, 7, 9]) {
    for (const size of BLOCK_SIZES) yield [place(size, group * 8 * size), group];
  }
  for (const size of BLOCK_SIZES) {
    for (let blocks = 8 * size - 8; blocks > 0; blocks -= 8) yield [place(size, blocks), 1];
  }
}

/** The inode count follows from other fields, if the inode bitmap shows those to be right. */
function withInodeCountRepaired(device: Readable): Trusted | undefined {
  const superblock = peekSuperblock(device);
  const { inodesPerGroup, inodeCount } = superblock;
  const blocks = superblock.blockCount - superblock.firstDataBlock;
  superblock.inodeCount = Math.ceil(blocks / superblock.blocksPerGroup) * inodesPerGroup;
  const trusted = ifPlausible(device, superblock);
  if (!trusted || trusted.geometry.size > device.size()) return undefined;
  const disk = blocksOf(device, trusted.geometry);
  const bitmap = disk.read(groupIn(disk, trusted.geometry, 0).inodeBitmap);
  const endsThere = !isSet(bitmap, inodesPerGroup - 1) &&
    countClear(bitmap, inodesPerGroup, 8 * bitmap.length) === 0;
  const problem = `its count of inodes is ${inodeCount}, but should be ${superblock.inodeCount}`;
  return endsThere ? { ...trusted, substitute: { problem, repair: "correct it" } } : undefined;
}
