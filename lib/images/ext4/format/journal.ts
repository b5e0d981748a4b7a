/** Makes the empty journal of an ext3 or ext4, and shortens it when the file system shrinks. */

import { KiB } from "../../../core/base/bytes.ts";
import { ifPossible } from "../../../core/base/error.ts";
import type { Steps } from "../../../core/base/steps.ts";
import { type Ext4Inode, JOURNAL_INODE } from "../inode.ts";
import { BLOCK_TYPES, JOURNAL_MAGIC } from "../journal/block.ts";
import { JournalFile } from "../journal/file.ts";
import { JournalSuperblock, USUAL_FAST_BLOCKS } from "../journal/superblock.ts";
import type { Ext4Volume } from "../volume.ts";
import { zeroBlocks } from "../zero.ts";

/** Linux takes no shorter journal. */
export const FEWEST_BLOCKS = KiB;
/** mke2fs's table: from this many blocks on, a file system gets a journal of this length. */
const SIZES = [
  { from: 32768 * KiB, length: 256 * KiB },
  { from: 16384 * KiB, length: 128 * KiB },
  { from: 8192 * KiB, length: 64 * KiB },
  { from: 4096 * KiB, length: 32 * KiB },
  { from: 512 * KiB, length: 16 * KiB },
  { from: 256 * KiB, length: 8 * KiB },
  { from: 32 * KiB, length: 4 * KiB },
  { from: 2 * KiB, length: KiB },
];
const COPY_OF_MAP = 1;

/** The lengths that a journal is given, shortest first. */
export const JOURNAL_LENGTHS: number[] = SIZES.map(({ length }) => length).reverse();

/** 0 if the disk is too small for one. */
export function usualJournalBlocks(blockCount: number, freeBlocks: number): number {
  const usual = SIZES.find(({ from }) => blockCount >= from)?.length ?? 0;
  if (usual <= freeBlocks / 2) return usual;
  return freeBlocks >= FEWEST_BLOCKS * 1.25 ? FEWEST_BLOCKS : 0;
}

export function* makeJournal(volume: Ext4Volume, length: number): Steps {
  const { disk } = volume;
  const inode = volume.inode(JOURNAL_INODE);
  inode.start("file", 0o600);
  Object.assign(inode, { links: 1, size: length * disk.blockSize });
  const map = inode.blockMap;
  for (let index = 0; index < length;) {
    const { start, count } = map.fillHole(index, map.runAt(index, length - index).count);
    // After a crash, what an earlier journal left here could pass for the next transaction.
    if (!disk.store.isBlank) yield* zeroBlocks(disk, start, start + count);
    index += count;
  }
  writeHeader(volume, map.runAt(0, 1).start, length);
  noteJournal(inode);
}

/** The superblock keeps a copy of the journal's map and size, from which fsck can restore it. */
export function noteJournal(inode: Ext4Inode): void {
  const { superblock } = inode.volume;
  superblock.journalInode = inode.number;
  superblock.journalCopyKind = COPY_OF_MAP;
  superblock.journalMap = inode.pointerArea;
  superblock.journalSizeHigh = inode.sizeHigh;
  superblock.journalSizeLow = inode.sizeLow;
}

function writeHeader({ disk, superblock }: Ext4Volume, block: number, length: number): void {
  disk.clear(block);
  Object.assign(new JournalSuperblock(disk, block), {
    magic: JOURNAL_MAGIC,
    type: BLOCK_TYPES.superblock,
    blockSize: disk.blockSize,
    blockCount: length,
    firstBlock: 1,
    firstSequence: 1,
    uuid: superblock.uuid,
    users: 1,
  });
}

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

/** It is empty, so its end can simply be cut off. The caller must then call `noteJournal`. */
export function cutJournal(volume: Ext4Volume, surplus: number): void {
  const inode = volume.inode(JOURNAL_INODE);
  const header = new JournalSuperblock(volume.disk, inode.blockMap.runAt(0, 1).start);
  header.blockCount -= surplus;
  header.markEmpty(header.firstSequence);
  inode.blockMap.freeFrom(header.blockCount);
  inode.size = header.blockCount * volume.disk.blockSize;
}
