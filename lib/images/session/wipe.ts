/** What mkfs must erase when it formats in place, over whatever was there. */

import { KiB, MiB } from "../../core/base/bytes.ts";
import type { Steps } from "../../core/base/steps.ts";
import type { Disk } from "../../core/disk/disk.ts";
import { EXT2_MAGIC } from "../../core/ext2/superblock.ts";
import type { Volume } from "../../core/ext2/volume.ts";
import { peekSuperblock } from "../ext4/superblock.ts";
import { unusedBlocks } from "../ext4/unused.ts";
import { zeroBlocks } from "../ext4/zero.ts";
import { erase, type Part } from "./blank.ts";
import type { Image } from "./image.ts";

/** Other tools make blocks of up to 64 KiB. A group has a bitmap's worth, up to this many. */
const ALL_BLOCK_SIZES = [1, 2, 4, 8, 16, 32, 64].map((size) => size * KiB);
const LARGEST_GROUP = 65528;

interface Spacing {
  blockSize: number;
  blocksPerGroup: number;
}

/**
 * Old bytes in an inode table would look like files. Most others can wait for `eraseOldFiles`,
 * unless the image must be reproducible.
 */
export function* wipe(volume: Volume, hasLazyTables: boolean): Steps {
  const { disk, geometry, epoch } = volume;
  for (const spacing of earlierSpacings(disk)) yield* wipeBackups(volume, spacing);
  if (hasLazyTables && epoch === undefined) {
    // Only the start matters then, where other formats keep the marks that they are known by.
    const end = Math.max(geometry.headerEnd(0), MiB / geometry.blockSize);
    return yield* zeroBlocks(disk, 0, Math.min(end, geometry.blockCount));
  }
  for (let group = 0; group < geometry.groupCount; group++) {
    const start = group === 0 ? 0 : geometry.groupStart(group);
    const end = geometry.groupEnd(group) - (epoch === undefined ? geometry.dataBlocks(group) : 0);
    yield* zeroBlocks(disk, start, end);
  }
}

/**
 * After the commit, erases what is left of the old files, up to byte `end`. Before it, that would
 * take a copy of them all in the journal.
 */
export function* eraseOldFiles(image: Image, site: Part, volume: Volume, end: number): Steps {
  const { blockSize, size } = volume.geometry;
  const ranges = unusedBlocks(volume)
    .map(({ start, count }) => ({ offset: start * blockSize, size: count * blockSize }));
  if (end > size) ranges.push({ offset: size, size: end - size });
  yield* erase(image, site, ranges);
}

/** The groups of the file system that is there, and the usual ones of any before it. */
function earlierSpacings(disk: Disk): Spacing[] {
  const usual = ALL_BLOCK_SIZES.map((blockSize) => ({
    blockSize,
    blocksPerGroup: Math.min(8 * blockSize, LARGEST_GROUP),
  }));
  const { magic, logBlockSize, blocksPerGroup } = peekSuperblock(disk.store);
  const blockSize = ALL_BLOCK_SIZES.at(logBlockSize);
  if (magic !== EXT2_MAGIC || !blockSize || blocksPerGroup < 8) return usual;
  return [...usual, { blockSize, blocksPerGroup }];
}

/** A later fsck could take an old backup of the superblock for ours, and restore the old layout. */
function* wipeBackups({ disk, geometry }: Volume, { blockSize, blocksPerGroup }: Spacing): Steps {
  const first = blockSize === KiB ? KiB : 0;
  const step = blocksPerGroup * blockSize;
  for (let position = first + step; position < geometry.size; position += step) {
    const isBackup = peekSuperblock(disk.store, position).magic === EXT2_MAGIC;
    if (isBackup) disk.clear(Math.floor(position / disk.blockSize));
    yield;
  }
}
