/** The backups of the superblock, which follow it when more than its counts change. */

import { EXT2_MAGIC } from "../ext2/superblock.ts";
import type { Volume } from "../ext2/volume.ts";
import type { Feature } from "./features.ts";
import { Ext4Superblock, fullSuperblock } from "./superblock.ts";

/** Turns a feature on for good. e2fsck would want to rewrite backups that lack it. */
export function turnOn(volume: Volume, feature: Feature): void {
  if (fullSuperblock(volume).has(feature)) return;
  const { firstInode, inodeSize } = volume.geometry;
  changeEverySuperblock(volume, (superblock) => {
    // Revision 0 has no features.
    Object.assign(superblock, { revision: 1, firstInode, inodeSize }).turn(feature, true);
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
    if (backup.magic === EXT2_MAGIC) change(backup);
  }
}
