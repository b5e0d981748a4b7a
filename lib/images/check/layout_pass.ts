/** Pass 1: the superblock and the group descriptors, which say where everything else is. */

import { hasCode } from "../../core/base/error.ts";
import { formatSize } from "../../core/base/size.ts";
import { STATE_CLEAN } from "../../core/ext2/superblock.ts";
import { changeEverySuperblock } from "../ext4/backups.ts";
import type { Feature } from "../ext4/features.ts";
import { reclaimAllOrphans } from "../ext4/orphan_file.ts";
import { hasResizeInode } from "../ext4/resize_inode.ts";
import { stampOf } from "../session/seal.ts";
import { BeyondRepair, type Check } from "./check.ts";
import type { Trusted } from "./find_superblock.ts";
import { checkGroup } from "./group_pass.ts";
import { checkIdleFields } from "./idle_fields.ts";

const CRC32C = 1;

export function checkLayout(check: Check, trusted?: Trusted): void {
  const { disk, geometry, superblock } = check.volume;
  if (disk.store.size() < geometry.size) {
    check.found(
      "image file",
      `it is cut off at ${formatSize(disk.store.size())} of ${formatSize(geometry.size)}`,
      "fill it up with zeros; what lay in the missing part is lost",
    );
    disk.transaction.resize(geometry.size);
  }
  check.backupGroup = trusted?.backupGroup;
  if (trusted?.substitute) {
    check.found("superblock", trusted.substitute.problem, trusted.substitute.repair);
    disk.modify(superblock.block).set(trusted.superblock.blocks.read(0), superblock.offset);
    Object.assign(superblock, { groupNumber: 0, state: STATE_CLEAN });
  }
  checkFeatures(check);
  check.volume.forget();
  checkSuperblock(check);
  checkIdleFields(check);
  for (let number = 0; number < geometry.groupCount; number++) checkGroup(check, number);
  checkOrphans(check);
}

/** Some features need, or rule out, another. */
function checkFeatures(check: Check): void {
  const { superblock } = check.volume;
  const turn = (feature: Feature, isOn: boolean, reason: string): void => {
    if (superblock.has(feature) === isOn) return;
    check.found(
      "superblock",
      `the ${feature} feature is ${isOn ? "off" : "on"}, but ${reason}`,
      `turn it ${isOn ? "on" : "off"}`,
    );
    changeEverySuperblock(check.volume, (each) => each.turn(feature, isOn));
  };
  if (superblock.has("64bit")) turn("extent", true, "64bit needs it");
  if (superblock.has("meta_bg") && superblock.has("resize_inode")) {
    throw new BeyondRepair("superblock", "it has both the meta_bg and the resize_inode feature");
  }
  if (superblock.has("metadata_csum")) {
    turn("uninit_bg", false, "metadata_csum takes its place");
    check.expect("superblock", "type of checksum", superblock, "checksumType", CRC32C);
  } else {
    turn("metadata_csum_seed", false, "there are no checksums");
  }
}

function checkSuperblock(check: Check): void {
  const { superblock, geometry } = check.volume;
  if (!superblock.isClean) {
    const stamp = stampOf(superblock);
    const problem = stamp
      ? "a change was interrupted, and its journal is missing (if you have it, put it back first)"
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

/** Orphans are no damage, but a broken list of them is. */
function checkOrphans(check: Check): void {
  const { volume } = check;
  // Nothing has been checked yet, so nothing with a wrong checksum may be followed.
  check.refusesWrongSums = true;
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
    volume.superblock.turn("orphan_present", false);
  } finally {
    check.refusesWrongSums = false;
  }
}
