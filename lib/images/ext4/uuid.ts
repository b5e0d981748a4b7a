/** Gives a file system another UUID. Its checksums may all start from that. */

import { isZero } from "../../core/base/bytes.ts";
import type { Steps } from "../../core/base/steps.ts";
import type { Volume } from "../../core/ext2/volume.ts";
import { changeEverySuperblock, writeBackups } from "./backups.ts";
import { BITMAP_KINDS, inodesInReach, requireRightSum } from "./bitmaps.ts";
import { Checksums } from "./checksums.ts";
import type { Ext4Group } from "./group.ts";
import { moveSum, updateChecksums } from "./update_checksums.ts";
import { Ext4Volume } from "./volume.ts";

export function* changeUuid(volume: Volume, uuid: Uint8Array): Steps {
  if (!(volume instanceof Ext4Volume)) {
    return changeEverySuperblock(volume, (superblock) => Object.assign(superblock, { uuid }));
  }
  const { geometry, checksums: before } = volume;
  const after = new Checksums(volume, uuid);
  const groups = Array.from({ length: geometry.groupCount }, (_, n) => volume.group(n));
  if (before.isOn && before.seed !== after.seed) {
    volume.settle();
    const attributeBlocks = new Set<number>();
    for (const group of groups) yield* updateGroupSums(volume, group, after, attributeBlocks);
    for (const block of attributeBlocks) {
      moveSum(block, before.attributeBlocks, after.attributeBlocks);
    }
  }
  for (let index = 0; index < geometry.descriptorBlocks; index++) {
    const first = index * geometry.descriptorsPerBlock;
    moveSum(geometry.descriptorBlock(index), before.descriptors(first), after.descriptors(first));
  }
  volume.superblock.uuid = uuid;
  volume.forget();
  yield* writeBackups(volume);
}

/** Gives new sums to a group's inodes and their blocks. Attribute blocks are shared, so it lists those. */
function* updateGroupSums(
  volume: Ext4Volume,
  group: Ext4Group,
  after: Checksums,
  attributeBlocks: Set<number>,
): Steps {
  const { inodesPerGroup, inodesPerBlock } = volume.geometry;
  for (const kind of BITMAP_KINDS) requireRightSum(volume, group, kind);
  volume.changedBitmaps.add(group.number);
  const reach = inodesInReach(volume, group);
  const table = after.inodeTable(group.number, group.inodeTable);
  for (let slot = 0; slot < reach; slot += inodesPerBlock) {
    const block = group.inodeTable + slot / inodesPerBlock;
    if (isZero(volume.disk.read(block))) continue;
    for (let i = slot; i < Math.min(reach, slot + inodesPerBlock); i++) {
      const inode = volume.inode(group.number * inodesPerGroup + i + 1);
      if (!inode.isLinked) continue;
      updateChecksums(inode, after);
      if (inode.attributeBlock !== 0) attributeBlocks.add(inode.attributeBlock);
    }
    moveSum(block, volume.inodeTable(group.number), table);
    yield;
  }
}
