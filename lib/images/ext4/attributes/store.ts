/** All of an inode's entries, wherever they lie. A change reads them all, and places them again. */

import { damaged, FsError } from "../../../core/base/error.ts";
import { counted } from "../../../core/base/text.ts";
import type { Inode } from "../../../core/ext2/inode.ts";
import { blockOf, listInBlock, roomInBlock, storeInBlock } from "./block.ts";
import { compareEntries, type Entry, sizeOf } from "./entry.ts";
import { hasListInInode, listInInode, roomInInode, storeInInode } from "./in_inode.ts";
import { isInlineData, nameOf } from "./names.ts";

export function readEntries(inode: Inode): Entry[] {
  const header = blockOf(inode);
  // Most files have none, and this is asked on every write.
  if (!header && !hasListInInode(inode)) return [];
  return [listInInode(inode), header && listInBlock(header)].flatMap((list) => {
    if (list?.isBroken || list?.wrongHashes) {
      throw damaged(`inode ${inode.number} has damaged attributes`);
    }
    return list?.entries ?? [];
  });
}

export function writeEntries(inode: Inode, entries: Entry[]): void {
  const { blockSize } = inode.volume.geometry;
  const { inInode, inBlock } = place(entries, roomInInode(inode));
  if (sizeOf(inBlock) > roomInBlock(blockSize)) {
    const largest = inBlock.reduce((a, b) => sizeOf([b]) > sizeOf([a]) ? b : a);
    const others = entries.length > 1 ? ` beside ${counted(entries.length - 1, "other")}` : "";
    throw new FsError("ENOSPC", {
      reason: `No space for the attribute ${nameOf(largest)} (${largest.value.length} bytes)` +
        `${others}: a file's attributes must fit in its inode and one block of ${blockSize} bytes`,
      advice: blockSize < 4096 ? "an image made with `--block-size 4096` holds more" : undefined,
    });
  }
  storeInInode(inode, inInode);
  storeInBlock(inode, inBlock);
}

/**
 * Divides the entries between the inode and the block. It fills the inode's `room` as far as
 * possible (the subset sum problem), so that the block overflows only if no division would fit.
 */
export function place(entries: Entry[], room: number): { inInode: Entry[]; inBlock: Entry[] } {
  if (sizeOf(entries) <= room) return { inInode: entries, inBlock: [] };
  const fixed = entries.filter(mustLieInInode);
  const movable = entries.filter((entry) => !mustLieInInode(entry)).sort(compareEntries);
  /** For each number of bytes that can be filled, one set of entries that does it. */
  const ways = new Map(sizeOf(fixed) <= room ? [[sizeOf(fixed), fixed]] : [[0, []]]);
  for (const entry of movable) {
    for (const [filled, way] of [...ways]) {
      const size = filled + sizeOf([entry]);
      if (size <= room && !ways.has(size)) ways.set(size, [...way, entry]);
    }
  }
  const inInode = ways.get(Math.max(...ways.keys()))!;
  return { inInode, inBlock: entries.filter((entry) => !inInode.includes(entry)) };
}

/** The end of a file's inline data; and a name without a prefix, which e2fsck allows only there. */
function mustLieInInode(entry: Entry): boolean {
  return entry.prefix === 0 || isInlineData(entry);
}
