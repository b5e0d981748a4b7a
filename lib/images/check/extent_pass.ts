/** The part of passes 3 and 5 for files with extents. A damaged tree is built again. */

import type { Run } from "../../core/disk/block_set.ts";
import { countClear } from "../../core/ext2/bitmap.ts";
import { bitmapOf, hasRightSum } from "../ext4/bitmaps.ts";
import type { Extent } from "../ext4/extents/node.ts";
import { ExtentTree } from "../ext4/extents/tree.ts";
import type { Ext4Volume } from "../ext4/volume.ts";
import type { Claims } from "./claims.ts";
import type { Survey } from "./extent_survey.ts";
import { blocksBesideMap } from "./maps.ts";

export function claimExtents(claims: Claims, { nodes, extents, doubtful }: Survey): void {
  for (const block of nodes) claims.claim(block);
  for (const extent of extents) if (!doubtful.has(extent)) claims.claim(extent.start, extent.count);
}

/**
 * Call after all other claims. An extent under a wrong checksum is believed only if its blocks are
 * in use and nobody else's. Otherwise the file would be given another's data, or deleted data.
 */
export function claimDoubtful(claims: Claims, survey: Survey): void {
  const { volume, size } = survey.inode;
  const end = Math.ceil(size / volume.disk.blockSize);
  const isCredible = (run: Run): boolean => claims.isFree(run) && !isKnownFree(volume, run);
  survey.extents = survey.extents.filter((extent) => {
    if (!survey.doubtful.has(extent)) return true;
    if (!isCredible(extent)) {
      survey.flaw ??= `has an extent at block ${extent.start}, which is not its own`;
      const most = Math.min(extent.count, end - extent.index);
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
export function mendExtents(claims: Claims, survey: Survey): boolean {
  const { check, inode, fault, extents, nodes } = survey;
  const shared = [...nodes].find((block) => claims.isShared(block)) ??
    extents.flatMap((extent) => claims.split(extent)).find(({ isShared }) => isShared)?.start;
  if (fault) check.found(inode.number, `its extent tree ${fault}`, "rebuild it from what is sound");
  if (shared !== undefined) {
    const problem = `it uses block ${shared}, claimed by another extent or pointer too`;
    check.found(inode.number, problem, "give it its own copy");
  } else if (!fault) {
    const blocks = survey.blockCount + blocksBesideMap(inode);
    check.expect(inode.number, "count of blocks", inode, "blockCount", blocks);
    return true;
  }
  // With no room for a copy, the files go on sharing: nothing is thrown away.
  return rebuild(claims, survey, true) || (!!fault && rebuild(claims, survey, false));
}

function rebuild(claims: Claims, survey: Survey, makesCopies: boolean): boolean {
  const { check, inode } = survey;
  const { volume } = inode;
  const released: Run[] = [];
  const release = (run: Run): void => {
    for (let i = 0; i < run.count; i++) claims.release(run.start + i);
    released.push(run);
  };
  const isDone = check.attempt(() => {
    const extents = survey.extents.flatMap((extent) =>
      claims.split(extent).flatMap(({ start, count, isShared }) => {
        const part = { ...extent, start, count, index: extent.index + start - extent.start };
        if (!isShared || !makesCopies) return [part];
        release(part);
        return copiesOf(volume, part);
      })
    );
    for (const start of survey.nodes) {
      if (claims.isShared(start)) release({ start, count: 1 });
      else volume.allocator.freeBlocks(start, 1);
    }
    const tree = new ExtentTree(inode);
    tree.startEmpty();
    inode.blockCount = extents.reduce((sum, { count }) => sum + count, blocksBesideMap(inode));
    for (const extent of extents) tree.insert(extent);
  });
  if (!isDone) released.forEach(({ start, count }) => claims.claim(start, count));
  return isDone;
}

function copiesOf({ disk, allocator }: Ext4Volume, extent: Extent): Extent[] {
  const copies: Extent[] = [];
  const bytes = new Uint8Array(disk.blockSize);
  for (let done = 0; done < extent.count; done += copies.at(-1)!.count) {
    const { start, count } = allocator.allocateBlocks(extent.count - done);
    for (let i = 0; i < count && !extent.isUnwritten; i++) {
      disk.readRun(extent.start + done + i, bytes);
      disk.writeRun(start + i, bytes);
    }
    copies.push({ ...extent, index: extent.index + done, start, count });
  }
  return copies;
}
