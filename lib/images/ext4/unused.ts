/** The blocks whose contents mean nothing to a file system. */

import { addRun, type Run } from "../../core/disk/block_set.ts";
import { forEachClearRun } from "../../core/ext2/bitmap.ts";
import type { Volume } from "../../core/ext2/volume.ts";
import { BITMAP_KINDS, isUninitialised, tableBlocksInReach } from "./bitmaps.ts";
import type { Ext4Group } from "./group.ts";
import { Ext4Volume } from "./volume.ts";

/** The free blocks, and those of the groups' own structures that were never written. */
export function unusedBlocks(volume: Volume): Run[] {
  const runs: Run[] = [];
  for (let n = 0; n < volume.geometry.groupCount; n++) {
    for (const run of freeBlocksIn(volume, n)) runs.push(run);
    if (volume instanceof Ext4Volume) {
      runs.push(...neverWritten(volume, volume.group(n)), ...roomToGrow(volume, n));
    }
  }
  const joined: Run[] = [];
  for (const run of runs.sort((a, b) => a.start - b.start)) addRun(joined, run);
  return joined;
}

function freeBlocksIn(volume: Volume, n: number): Run[] {
  const start = volume.geometry.groupStart(n);
  const end = volume.geometry.groupEnd(n);
  // Most groups of a large, new disk have no bitmap yet, and making one up for each would be slow.
  if (volume instanceof Ext4Volume && isUninitialised(volume, volume.group(n), "block")) {
    return gapsBetween(volume.regions(n), start, end);
  }
  const runs: Run[] = [];
  const bitmap = volume.disk.read(volume.group(n).blockBitmap);
  forEachClearRun(bitmap, 0, end - start, (bit, count) => runs.push({ start: start + bit, count }));
  return runs;
}

/** The blocks from `first` up to `end` that are in none of the runs. */
export function gapsBetween(runs: Run[], first: number, end: number): Run[] {
  const gaps: Run[] = [];
  let next = first;
  for (const { start, count } of runs.toSorted((a, b) => a.start - b.start)) {
    if (start > next) gaps.push({ start: next, count: start - next });
    next = Math.max(next, start + count);
  }
  if (end > next) gaps.push({ start: next, count: end - next });
  return gaps;
}

function neverWritten(volume: Ext4Volume, group: Ext4Group): Run[] {
  const runs = BITMAP_KINDS.filter((kind) => isUninitialised(volume, group, kind))
    .map((kind) => ({ start: group[`${kind}Bitmap`], count: 1 }));
  const inReach = tableBlocksInReach(volume, group);
  const count = volume.geometry.inodeTableBlocks - inReach;
  return count > 0 ? [...runs, { start: group.inodeTable + inReach, count }] : runs;
}

/** The blocks kept for more descriptors. In group 0 they hold the resize inode's pointers. */
function roomToGrow({ geometry }: Ext4Volume, n: number): Run[] {
  const count = geometry.reservedDescriptorBlocks;
  const hasTable = geometry.hasSuperblock(n) &&
    n < geometry.tableBlocks * geometry.descriptorsPerBlock;
  return n > 0 && hasTable && count > 0 ? [{ start: geometry.headerEnd(n) - count, count }] : [];
}
