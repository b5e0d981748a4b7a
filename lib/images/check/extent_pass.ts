/** The part of passes 3 and 5 for files with extents. A damaged tree is built again. */

import type { Run } from "../../core/disk/block_set.ts";
import { countClear } from "../../core/ext2/bitmap.ts";
import { bitmapOf, hasRightSum } from "../ext4/bitmaps.ts";
import type { Extent } from "../ext4/extents/node.ts";
import { ExtentTree } from "../ext4/extents/tree.ts";
import type { Ext4Inode } from "../ext4/inode.ts";
import type { Ext4Volume } from "../ext4/volume.ts";
import type { Claims } from "./claims.ts";
import type { Survey } from "./extent_survey.ts";
import { blocksBesideMap, countBlocks } from "./maps.ts";

export function claimExtents(claims: Claims, { nodes, extents, doubtful }: Survey): void {
  for (const block of nodes) claims.claim(block);
  for (const extent of extents) {
    if (!doubtful.has(extent)) claims.claim(extent.start, extent.count);
  }
}

/**
 * Call after all other claims. An extent under a wrong checksum is believed only if its blocks are
 * in use and nobody else's. Otherwise the file would be given another's data, or deleted data.
 */
export function claimDoubtful(claims: Claims, survey: Survey): void {
  const { volume } = survey.inode;
  const isCredible = (run: Run): boolean => claims.isFree(run) && !isKnownFree(volume, run);
  survey.extents = survey.extents.filter((extent) => {
    if (!survey.doubtful.has(extent)) return true;
    if (!isCredible(extent)) {
      survey.damage ??= `has an extent at block ${extent.start}, which is not its own`;
      // Keep as much of its beginning as can be believed.
      const most = Math.min(extent.count, survey.blocksBySize - extent.index);
      extent.count = 0;
      while (extent.count < most && isCredible({ start: extent.start + extent.count, count: 1 })) {
        extent.count++;
      }
      if (extent.count === 0) return false;
    }
    claims.claim(extent.start, extent.count);
    return true;
  });
}

/** Whether any of the blocks is free in a bitmap whose checksum and free count are right. */
function isKnownFree(volume: Ext4Volume, { start, count }: Run): boolean {
  const { geometry } = volume;
  for (let n = geometry.groupOfBlock(start); geometry.groupStart(n) < start + count; n++) {
    const group = volume.group(n);
    const base = geometry.groupStart(n);
    const from = Math.max(start, base) - base;
    const to = Math.min(start + count, geometry.groupEnd(n)) - base;
    const bitmap = bitmapOf(volume, group, "block");
    if (countClear(bitmap, from, to) === 0 || !hasRightSum(volume, group, "block")) continue;
    if (countClear(bitmap, 0, geometry.groupEnd(n) - base) === group.freeBlocks) return true;
  }
  return false;
}

/** Returns whether the tree is sound now. On a full disk it may not be. */
export function repairExtents(claims: Claims, survey: Survey): boolean {
  const { check, inode, fault, extents, nodes } = survey;
  const shared = [...nodes].find((block) => claims.isShared(block)) ??
    extents.flatMap((extent) => claims.split(extent)).find(({ isShared }) => isShared)?.start;
  if (!fault && shared === undefined) {
    check.expect(
      inode.number,
      "count of blocks",
      inode,
      "blockCount",
      survey.blockCount + blocksBesideMap(inode),
    );
    return true;
  }
  if (fault) check.found(inode.number, `its extent tree ${fault}`, "rebuild it from what is sound");
  if (shared !== undefined) {
    check.found(
      inode.number,
      `it uses block ${shared}, claimed by another extent or pointer too`,
      "give it its own copy",
    );
  }
  if (rebuild(claims, survey, { makesCopies: true })) return true;
  // With no room for a copy, the files go on sharing: nothing is thrown away.
  return fault !== undefined && rebuild(claims, survey, { makesCopies: false });
}

function rebuild(
  claims: Claims,
  survey: Survey,
  { makesCopies }: { makesCopies: boolean },
): boolean {
  const { check, inode } = survey;
  const released: Run[] = [];
  const release = (run: Run): void => {
    for (let i = 0; i < run.count; i++) claims.release(run.start + i);
    released.push(run);
  };
  const unshare = (extent: Extent): Extent[] =>
    claims.split(extent).flatMap(({ start, count, isShared }) => {
      const part = { ...extent, start, count, index: extent.index + start - extent.start };
      if (!isShared || !makesCopies) return [part];
      release(part);
      return copiesOf(inode.volume, part);
    });
  const isDone = check.attempt(() => {
    const extents = survey.extents.flatMap(unshare);
    for (const start of survey.nodes) {
      if (claims.isShared(start)) release({ start, count: 1 });
      else inode.volume.allocator.freeBlocks(start, 1);
    }
    writeTree(inode, extents);
  });
  // A failed attempt undoes its changes to the disk, but not those to the claims.
  if (!isDone) released.forEach(({ start, count }) => claims.claim(start, count));
  return isDone;
}

function writeTree(inode: Ext4Inode, extents: Extent[]): void {
  const tree = new ExtentTree(inode);
  tree.startEmpty();
  inode.blockCount = countBlocks(extents) + blocksBesideMap(inode);
  for (const extent of extents) tree.insert(extent);
}

function copiesOf({ disk, allocator }: Ext4Volume, extent: Extent): Extent[] {
  const copies: Extent[] = [];
  const bytes = new Uint8Array(disk.blockSize);
  let done = 0;
  while (done < extent.count) {
    const { start, count } = allocator.allocateBlocks(extent.count - done);
    for (let i = 0; i < count && !extent.isUnwritten; i++) {
      disk.readRun(extent.start + done + i, bytes);
      disk.writeRun(start + i, bytes);
    }
    copies.push({ ...extent, index: extent.index + done, start, count });
    done += count;
  }
  return copies;
}
