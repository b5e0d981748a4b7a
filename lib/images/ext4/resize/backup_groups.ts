/**
 * With sparse_super2 there are at most two backups of the superblock, usually in group 1 and in the
 * last group. The superblock names both groups, with 0 for none. The second follows the end.
 */

import type { Run } from "../../../core/disk/block_set.ts";
import { Ext4Geometry, type Ext4Shape } from "../geometry.ts";
import type { Ext4Volume } from "../volume.ts";

/** The two groups for the file system's new shape, as resize2fs chooses them. */
export function backupGroups(
  volume: Ext4Volume,
  [first, second]: number[],
  shape: Ext4Shape,
): number[] {
  const oldLast = volume.geometry.groupCount - 1;
  const last = new Ext4Geometry(shape).groupCount - 1;
  if (last > oldLast) {
    const wantsSecond = second !== 0 || (oldLast < 2 && last >= 2);
    return [oldLast === 0 ? 1 : first, wantsSecond ? last : 0];
  }
  return [first > last ? 0 : first, second > last ? lastWithRoom(volume, shape) : second];
}

/** Where resize2fs would move other groups' tables out of the way, we take an earlier group. */
function lastWithRoom(volume: Ext4Volume, shape: Ext4Shape): number {
  for (let n = new Ext4Geometry(shape).groupCount - 1; n >= 2; n--) {
    if (hasRoom(volume, new Ext4Geometry({ ...shape, backups: [n] }), n)) return n;
  }
  return 0;
}

/** Files make way for a backup, and so do the group's own structures. Other groups' do not. */
function hasRoom(volume: Ext4Volume, target: Ext4Geometry, n: number): boolean {
  const { blockBitmap, inodeBitmap, inodeTable } = volume.group(n);
  const isOwn = ({ start, count }: Run) =>
    start === inodeTable
      ? count === target.inodeTableBlocks
      : count === 1 && [blockBitmap, inodeBitmap].includes(start);
  const end = isDisplacedByBackup(volume, target, n)
    ? usualLayoutEnd(target, n)
    : target.headerEnd(n);
  const inTheWay = volume.regions(n).filter(({ start, count }) =>
    start < end && start + count > volume.geometry.headerEnd(n)
  );
  return inTheWay.every(isOwn);
}

/** Whether the group gets a backup where its own bitmaps or table lie. They then move behind it. */
export function isDisplacedByBackup(volume: Ext4Volume, target: Ext4Geometry, n: number): boolean {
  if (volume.geometry.hasSuperblock(n) || !target.hasSuperblock(n)) return false;
  const { blockBitmap, inodeBitmap, inodeTable } = volume.group(n);
  return [blockBitmap, inodeBitmap, inodeTable].some((block) =>
    block >= target.groupStart(n) && block < target.headerEnd(n)
  );
}

/** Where a group's structures end, if they lie in a row at its start. */
export function usualLayoutEnd(geometry: Ext4Geometry, n: number): number {
  return geometry.usualLayout(n).inodeTable + geometry.inodeTableBlocks;
}
