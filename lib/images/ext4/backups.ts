/** The backups of the superblock and the descriptors. A change of mere counts leaves them alone. */

import type { Steps } from "../../core/base/steps.ts";
import { EXT2_MAGIC, SUPERBLOCK_SIZE } from "../../core/ext2/superblock.ts";
import type { Volume } from "../../core/ext2/volume.ts";
import type { Feature } from "./features.ts";
import { Ext4Superblock, fullSuperblock, sumSuperblock } from "./superblock.ts";
import type { Ext4Volume } from "./volume.ts";

/** Turns a feature on for good. e2fsck would want to rewrite backups that lack it. */
export function turnOn(volume: Volume, feature: Feature): void {
  if (fullSuperblock(volume).has(feature)) return;
  const { firstInode, inodeSize } = volume.geometry;
  changeEverySuperblock(volume, (superblock) => {
    // Revision 0 has no features.
    Object.assign(superblock, { revision: 1, firstInode, inodeSize });
    superblock.turn(feature, true);
  });
}

export function changeEverySuperblock(
  volume: Volume,
  change: (superblock: Ext4Superblock) => void,
): void {
  const { disk, geometry } = volume;
  change(fullSuperblock(volume));
  for (let group = 1; group < geometry.groupCount; group++) {
    if (!geometry.hasSuperblock(group)) continue;
    const backup = new Ext4Superblock(disk, geometry.groupStart(group));
    if (backup.magic !== EXT2_MAGIC) continue;
    change(backup);
    sumSuperblock(backup);
  }
}

/** Writes all backups afresh. */
export function* writeBackups(volume: Ext4Volume): Steps {
  const { disk, geometry, superblock } = volume;
  volume.settle();
  const primary = disk.read(superblock.block).slice(superblock.offset).subarray(0, SUPERBLOCK_SIZE);
  const table = new Uint8Array(geometry.tableBlocks * geometry.blockSize);
  const single = new Uint8Array(geometry.blockSize);
  disk.readRun(geometry.descriptorBlock(0), table);
  for (let group = 1; group < geometry.groupCount; group++) {
    const hasSuperblock = geometry.hasSuperblock(group);
    if (hasSuperblock) writeBackupSuperblock(volume, group, primary);
    const next = geometry.groupStart(group) + Number(hasSuperblock);
    if (geometry.headerEnd(group) === next) continue;
    // With meta_bg, a group backs up only the one block of descriptors that describes it.
    const index = Math.floor(group / geometry.descriptorsPerBlock);
    if (index < geometry.tableBlocks) disk.writeRun(next, table);
    else if (next !== geometry.descriptorBlock(index)) {
      disk.readRun(geometry.descriptorBlock(index), single);
      disk.writeRun(next, single);
    }
    yield;
  }
}

function writeBackupSuperblock(
  { disk, geometry }: Volume,
  group: number,
  primary: Uint8Array,
): void {
  const backup = new Ext4Superblock(disk, geometry.groupStart(group));
  disk.clear(backup.block).set(primary);
  backup.groupNumber = Math.min(group, 0xffff);
  // Its counts will be out of date, and "not clean" makes whoever uses it check them.
  backup.state = 0;
  sumSuperblock(backup);
}
