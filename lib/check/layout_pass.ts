/** Pass 1: the superblock and the group descriptors, which say where everything else is. */

import { hasCode } from "../base/error.ts";
import { formatSize } from "../base/size.ts";
import type { GroupLayout } from "../ext2/geometry.ts";
import { isPossibleLayout } from "../ext2/group.ts";
import { STATE_CLEAN } from "../ext2/superblock.ts";
import { Ext4Group } from "../ext4/group.ts";
import { reclaimAllOrphans } from "../ext4/orphan_file.ts";
import { hasResizeInode } from "../ext4/resize_inode.ts";
import { stampOf } from "../session/seal.ts";
import { BeyondRepair, type Check } from "./check.ts";
import { marksItself } from "./evidence.ts";
import type { Trusted } from "./find_superblock.ts";
import { checkIdleFields } from "./idle_fields.ts";

/** ext4's flags for bitmaps that were never written. Any other flag is harmless. */
const UNWRITTEN_BITMAPS = 0x1 | 0x2;
const PARTS = ["blockBitmap", "inodeBitmap", "inodeTable"] as const;

export function checkLayout(check: Check, trusted?: Trusted): void {
  const { disk, geometry, superblock } = check.volume;
  if (disk.store.size() < geometry.size) {
    const problem = `it is cut off at ${formatSize(disk.store.size())} of ${
      formatSize(geometry.size)
    }`;
    check.found(
      "image file",
      problem,
      "fill it up with zeros; what lay in the missing part is lost",
    );
    disk.resize(geometry.size);
  }
  check.backupGroup = trusted?.backupGroup;
  if (trusted?.substitute) {
    check.found("superblock", trusted.substitute.problem, trusted.substitute.repair);
    disk.modify(superblock.block).set(trusted.superblock.blocks.read(0), superblock.offset);
    Object.assign(superblock, { groupNumber: 0, state: STATE_CLEAN });
  }
  checkSuperblock(check);
  checkIdleFields(check);
  for (let number = 0; number < geometry.groupCount; number++) checkGroup(check, number);
  checkOrphans(check);
}

function checkSuperblock(check: Check): void {
  const { superblock, geometry } = check.volume;
  if (!superblock.isClean) {
    const stamp = stampOf(superblock);
    const problem = stamp
      ? "a change was interrupted, and its journal is missing"
      : "it is marked as not clean";
    check.found("superblock", problem, "mark it as clean");
    if (stamp) superblock.lastMounted = new Uint8Array();
    superblock.state = STATE_CLEAN;
  }
  check.expect(
    "superblock",
    "count of fragments per group",
    superblock,
    "fragmentsPerGroup",
    geometry.blocksPerGroup,
  );
  if (superblock.reservedBlocks > geometry.blockCount / 2) {
    check.expect("superblock", "count of reserved blocks", superblock, "reservedBlocks", 0);
  }
  if (geometry.reservedDescriptorBlocks > 0 && !hasResizeInode(check.volume)) {
    throw new BeyondRepair(
      "superblock",
      "it reserves descriptor blocks, but the resize_inode feature is off",
    );
  }
}

function checkGroup(check: Check, number: number): void {
  const { disk, geometry } = check.volume, where = `group ${number}`;
  const group = new Ext4Group(disk, geometry, number);
  const backup = backupLayout(check, number), likely = backup ?? geometry.usualLayout(number);
  if (!isPossibleLayout(geometry, number, group) || hasStrayPointer(check, group, likely)) {
    const problem = "its descriptor points at the wrong places";
    if (!backup && !marksItself(disk, geometry, number, likely)) {
      throw new BeyondRepair(where, `${problem}, and nothing shows the right ones`);
    }
    check.found(where, problem, "restore it");
    for (const part of PARTS) group[part] = likely[part];
  }
  check.expect(where, "word of ext4 flags", group, "flags", group.flags & ~UNWRITTEN_BITMAPS);
  check.expect(where, "ext4 count of unused inodes", group, "unusedInodes", 0);
}

/**
 * A pointer may be possible and still wrong, and a repair that believed it would overwrite a file.
 * The real layout is the one whose block bitmap marks its own structures as used.
 */
function hasStrayPointer({ volume }: Check, group: Ext4Group, likely: GroupLayout): boolean {
  if (PARTS.every((part) => group[part] === likely[part])) return false;
  const isReal = (layout: GroupLayout): boolean =>
    marksItself(volume.disk, volume.geometry, group.number, layout);
  return isReal(likely) && !isReal(group);
}

function backupLayout(
  { volume: { disk, geometry }, backupGroup = 1 }: Check,
  number: number,
): GroupLayout | undefined {
  if (geometry.groupCount === 1 || !geometry.hasSuperblock(backupGroup)) return undefined;
  const backup = new Ext4Group(disk, geometry, number, backupGroup);
  return isPossibleLayout(geometry, number, backup) ? backup : undefined;
}

/** Orphans are no damage, but a broken list of them is. */
function checkOrphans(check: Check): void {
  const { volume } = check;
  try {
    check.attempt(() => reclaimAllOrphans(volume));
  } catch (error) {
    if (!hasCode(error, "EUCLEAN")) throw error;
    check.found(
      "superblock",
      "its list of deleted files that were open is broken",
      "drop the list",
    );
    volume.superblock.firstOrphan = 0;
  }
}
