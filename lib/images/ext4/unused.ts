/** The blocks whose contents mean nothing to a file system. */

import { addRun, type Run } from "../../core/disk/block_set.ts";
import { forEachClearRun } from "../../core/ext2/bitmap.ts";
import type { Volume } from "../../core/ext2/volume.ts";
import { BITMAP_KINDS, bitmapOf, isUninitialised, tableBlocksInReach } from "./bitmaps.ts";
import type { Ext4Group } from "./group.ts";
import { Ext4Volume } from "./volume.ts";

/** The free blocks, and those of the groups' own structures that were never written. */
export function unusedBlocks(volume: Volume): Run[] {
  const { geometry, disk } = volume;
  const runs: Run[] = [];
  for (let n = 0; n < geometry.groupCount; n++) {
    const start = geometry.groupStart(n);
    const isLazy = volume instanceof Ext4Volume;
    const bitmap = isLazy
      ? bitmapOf(volume, volume.group(n), "block")
      : disk.read(volume.group(n).blockBitmap);
    forEachClearRun(bitmap, 0, geometry.groupEnd(n) - start, (bit, count) => {
      runs.push({ start: start + bit, count });
    });
    if (isLazy) runs.push(...neverWritten(volume, volume.group(n)), ...roomToGrow(volume, n));
  }
  const joined: Run[] = [];
  for (const run of runs.sort((a, b) => a.start - b.start)) addRun(joined, run);
  return joined;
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
