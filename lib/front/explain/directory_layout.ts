/** Where the entries and the gaps lie in a directory's blocks, and which entries a command moved. */

import type { Inode } from "../../core/ext2/inode.ts";
import { descriptionOf } from "./description.ts";

/** An entry, or with no name a gap. */
export interface Stretch {
  offset: number;
  length: number;
  name?: string;
  inode?: number;
  change?: "added" | "removed" | "moved";
}

export interface BlockLayout {
  block: number;
  stretches: Stretch[];
  /** ext4 hides a hash index in what looks like a gap. */
  holdsIndex: boolean;
}

export function layoutOf(inode: Inode): BlockLayout[] {
  const directory = inode.volume.directory(inode);
  const length = inode.size / inode.volume.geometry.blockSize;
  const indexBlocks = descriptionOf(inode.volume).indexBlocks(inode).map(({ block }) => block);
  return Array.from({ length }, (_, index) => {
    const stretches: Stretch[] = [];
    for (const { offset, length, used, name, inode } of directory.recordsIn(index)) {
      if (used > 0) stretches.push({ offset, length: used, name, inode });
      addGap(stretches, offset + used, length - used);
    }
    const block = inode.blockMap.runAt(index, 1).start;
    return { block, stretches, holdsIndex: indexBlocks.includes(block) };
  });
}

function addGap(stretches: Stretch[], offset: number, length: number): void {
  const last = stretches.at(-1);
  if (last && last.name === undefined) last.length += length;
  else if (length > 0) stretches.push({ offset, length });
}

/** Marks what was removed in the first layout, and what was added or moved in the second. */
export function markChanges(before: BlockLayout[], after: BlockLayout[]): void {
  const was = entriesIn(before);
  const is = entriesIn(after);
  for (const [name, { entry }] of was) {
    if (is.get(name)?.entry.inode !== entry.inode) entry.change = "removed";
  }
  for (const [name, { entry, block }] of is) {
    const old = was.get(name);
    if (!old || old.entry.inode !== entry.inode) entry.change = "added";
    else if (old.block !== block) entry.change = "moved";
  }
}

function entriesIn(layout: BlockLayout[]): Map<string, { entry: Stretch; block: number }> {
  const entries = new Map<string, { entry: Stretch; block: number }>();
  for (const { block, stretches } of layout) {
    for (const entry of stretches) {
      if (entry.name !== undefined) entries.set(entry.name, { entry, block });
    }
  }
  return entries;
}
