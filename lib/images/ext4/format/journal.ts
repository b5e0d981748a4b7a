/** Makes the empty journal of a new ext3 or ext4. */

import { KiB } from "../../../core/base/bytes.ts";
import type { Steps } from "../../../core/base/steps.ts";
import { type Ext4Inode, JOURNAL_INODE } from "../inode.ts";
import type { Ext4Volume } from "../volume.ts";
import { zeroBlocks } from "../zero.ts";

/** Linux takes no shorter journal. */
export const FEWEST_BLOCKS = KiB;
/** From this many blocks on, a file system gets a journal of that many, as from mke2fs. */
const SIZES = [[32768, 256], [16384, 128], [8192, 64], [4096, 32], [512, 16], [256, 8], [32, 4], [
  2,
  1,
]];

/** The journal's own superblock has big-endian words, at these places. */
const HEADER = { magic: 0, kind: 4, blockSize: 12, length: 16, first: 20, sequence: 24, users: 64 };
const HEADER_UUID = 48;
const MAGIC = 0xc03b3998;
const SUPERBLOCK_V2 = 4;
const COPY_OF_MAP = 1;

/** The lengths that a journal is given, shortest first. */
export const JOURNAL_LENGTHS: number[] = SIZES.map(([, length]) => length * KiB).reverse();

/** 0 if the disk is too small for one. */
export function usualJournalBlocks(blockCount: number, freeBlocks: number): number {
  const usual = (SIZES.find(([from]) => blockCount >= from * KiB)?.[1] ?? 0) * KiB;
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

function writeHeader(
  { disk, superblock: { uuid } }: Ext4Volume,
  block: number,
  length: number,
): void {
  const { blockSize } = disk;
  const bytes = disk.clear(block);
  const view = new DataView(bytes.buffer, bytes.byteOffset);
  const values = {
    magic: MAGIC,
    kind: SUPERBLOCK_V2,
    blockSize,
    length,
    first: 1,
    sequence: 1,
    users: 1,
  };
  for (const [name, at] of Object.entries(HEADER)) {
    view.setUint32(at, values[name as keyof typeof HEADER]);
  }
  bytes.set(uuid, HEADER_UUID);
}
