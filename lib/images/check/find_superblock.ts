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
import { type Ext4Superblock, peekSuperblock, superblockSum } from "../ext4/superblock.ts";
import { requireReadable, uncheckableFeatures } from "../ext4/support.ts";
import { readGeometry } from "../session/open.ts";
import { NEW_SUM } from "./check.ts";
import { type Backup, blocksOf, isBorneOut, isSameFileSystem, rivalInside } from "./evidence.ts";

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
    return checkable({ superblock, geometry: readGeometry(device) }, dropsJournal);
  } catch (error) {
    if (!hasCode(error, "EUCLEAN", "EMEDIUMTYPE")) throw error;
    // A superblock that is too large for the file may be wrong itself. A backup tells.
    const { backup, doubt } = findBackup(device);
    const trusted = backup ?? withOwnSum(asItIs(device, superblock)) ??
      withInodeCountMended(device);
    if (trusted) return checkable(trusted);
    throw new FsError(error.code, {
      reason: `${error.reason}, and there is no backup superblock${
        doubt ? ` to trust: ${doubt}` : ""
      }`,
    });
  }
}

function checkable(trusted: Trusted, dropsJournal = false): Trusted {
  const features = uncheckableFeatures(trusted.superblock).filter((name) =>
    !dropsJournal || name !== "needs_recovery"
  );
  if (features.length === 0) return trusted;
  const reason = `Uses features that ufs cannot check: ${features.join(", ")}`;
  throw new FsError("ENOTSUP", { reason, advice: "check it with e2fsck" });
}

function hasWrongSum(superblock: Ext4Superblock): boolean {
  return superblock.has("metadata_csum") && superblock.checksum !== superblockSum(superblock);
}

/** The passes find out whether its fields are right: the other checksums depend on them. */
function withOwnSum(trusted: Trusted | undefined): Trusted | undefined {
  if (!trusted || !hasWrongSum(trusted.superblock)) return trusted;
  return { ...trusted, substitute: { problem: "it has a wrong checksum", repair: NEW_SUM } };
}

/** The superblock, if its numbers are possible and the file has descriptors that bear them out. */
function asItIs(device: Readable, superblock: Ext4Superblock, copyIn = 0): Trusted | undefined {
  if (superblock.magic !== EXT2_MAGIC) return undefined;
  return ifPossible(() => {
    requireReadable(superblock);
    const geometry = geometryOf(superblock);
    const last = geometry.groupCount - 1;
    const group = groupIn(blocksOf(device, geometry), geometry, last, copyIn);
    return isAllowedLayout(geometry, last, group) ? { superblock, geometry } : undefined;
  });
}

/** A backup that can be trusted, or the reason to doubt those that were found. */
function findBackup(device: Readable): { backup?: Trusted; doubt?: string } {
  const all = [...backupsIn(device)];
  if (all.length === 0) return {};
  const [first, ...others] = all.filter((backup) => isBorneOut(device, backup));
  if (!first) return { doubt: `the disk does not bear out the one in group ${all[0].group}` };
  const agrees = ({ superblock, geometry }: Backup): boolean =>
    isSameFileSystem(superblock, first.superblock) && geometry.size === first.geometry.size;
  // A file system that was shrunk leaves its old backups beyond its end.
  const isLeftOver = ({ superblock, group }: Backup): boolean =>
    isSameFileSystem(superblock, first.superblock) && group >= first.geometry.groupCount;
  if (!others.every((other) => agrees(other) || isLeftOver(other))) {
    return { doubt: "the backups contradict each other" };
  }
  const rival = rivalInside(device, first);
  if (rival !== undefined) return { doubt: `another file system starts at byte ${rival}` };
  // Linux writes backups as it grows a mounted disk. The journal's own header says if it is empty.
  if (first.superblock.journalInode !== 0) first.superblock.turn("needs_recovery", false);
  const repair = `restore it from the backup in group ${first.group}`;
  const substitute = { problem: "it is lost or damaged", repair };
  return { backup: { ...first, substitute, backupGroup: first.group } };
}

/** The superblocks that lie where they say that they do. */
function* backupsIn(device: Readable): Generator<Backup> {
  for (const [position, group] of backupPlaces()) {
    if (position >= device.size()) continue;
    const found = asItIs(device, peekSuperblock(device, position), group);
    if (found?.superblock.groupNumber !== group || hasWrongSum(found.superblock)) continue;
    const { geometry } = found;
    const isInPlace = group < geometry.groupCount &&
      geometry.groupStart(group) * geometry.blockSize === position;
    if (isInPlace) yield { ...found, group };
  }
}

/** Where backups may be, with their group: first for groups of the usual size, then for smaller. */
function* backupPlaces(): Generator<[position: number, group: number]> {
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
function withInodeCountMended(device: Readable): Trusted | undefined {
  const superblock = peekSuperblock(device);
  const { inodesPerGroup, inodeCount } = superblock;
  const blocks = superblock.blockCount - superblock.firstDataBlock;
  superblock.inodeCount = Math.ceil(blocks / superblock.blocksPerGroup) * inodesPerGroup;
  const trusted = asItIs(device, superblock);
  if (!trusted || trusted.geometry.size > device.size()) return undefined;
  const disk = blocksOf(device, trusted.geometry);
  const bitmap = disk.read(groupIn(disk, trusted.geometry, 0).inodeBitmap);
  const endsThere = !isSet(bitmap, inodesPerGroup - 1) &&
    countClear(bitmap, inodesPerGroup, 8 * bitmap.length) === 0;
  const problem = `its count of inodes is ${inodeCount}, but should be ${superblock.inodeCount}`;
  return endsThere ? { ...trusted, substitute: { problem, repair: "correct it" } } : undefined;
}
