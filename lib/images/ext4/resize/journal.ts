/** The journal of a file system that shrinks. It is empty, so its end can simply be cut off. */

import { ifPossible } from "../../../core/base/error.ts";
import { JOURNAL_INODE } from "../inode.ts";
import { JournalFile } from "../journal/file.ts";
import { JournalSuperblock, USUAL_FAST_BLOCKS } from "../journal/superblock.ts";
import type { Ext4Volume } from "../volume.ts";

/** How many blocks the journal has for its log. 0 if there is none that can be cut. */
export function logLength(volume: Ext4Volume): number {
  const isOurs = volume.features.has("has_journal") &&
    volume.superblock.journalInode === JOURNAL_INODE;
  const header = isOurs ? ifPossible(() => new JournalFile(volume).superblock) : undefined;
  if (header?.start !== 0 || header.firstBlock !== 1) return 0;
  // Until Linux has mounted it, only the file system says that fast commits will take their part.
  if (!volume.features.has("fast_commit")) return header.endBlock;
  return header.blockCount - (header.fastBlocks || USUAL_FAST_BLOCKS);
}

/** The caller must renew the superblock's copy of its map, with `noteJournal`. */
export function cutJournal(volume: Ext4Volume, surplus: number): void {
  const inode = volume.inode(JOURNAL_INODE);
  const header = new JournalSuperblock(volume.disk, inode.blockMap.runAt(0, 1).start);
  header.blockCount -= surplus;
  header.markEmpty(header.firstSequence);
  inode.blockMap.freeFrom(header.blockCount);
  inode.size = header.blockCount * volume.disk.blockSize;
}
