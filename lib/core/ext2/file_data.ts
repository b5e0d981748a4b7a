/** A file's contents: bytes at positions, on top of the block map's runs. */

import { FsError } from "../base/error.ts";
import { formatSize } from "../base/size.ts";
import type { Disk } from "../disk/disk.ts";
import { HOLE } from "./block_map.ts";
import type { Inode } from "./inode.ts";

/** Returns how many bytes were read: fewer than asked for at the end of the file. */
export function readData(inode: Inode, position: number, into: Uint8Array): number {
  const { blockMap } = inode;
  const { blockSize } = inode.volume.geometry;
  const length = Math.max(0, Math.min(into.length, inode.size - position));
  let done = 0;
  while (done < length) {
    const index = Math.floor((position + done) / blockSize);
    const offset = (position + done) % blockSize;
    // Whole blocks are read in one go. A part of a block comes from the cache.
    const wholeBlocks = offset === 0 ? Math.floor((length - done) / blockSize) : 0;
    const run = blockMap.runAt(index, Math.max(1, wholeBlocks));
    const count = Math.min(length - done, run.count * blockSize - offset);
    const part = into.subarray(done, done + count);
    if (run.start === HOLE) part.fill(0);
    else if (wholeBlocks > 0) blockMap.source.readRun(run.start, part);
    else part.set(blockMap.source.read(run.start).subarray(offset, offset + count));
    done += count;
  }
  return length;
}

/**
 * Writes as much as the disk and the largest file size allow, and returns how much that was.
 * Throws if it is nothing.
 */
export function writeSome(inode: Inode, position: number, bytes: Uint8Array): number {
  if (bytes.length === 0) return 0;
  const { blockMap, size } = inode;
  const { disk, allocator } = inode.volume;
  requireFileSize(inode, position + 1);
  if (position > size) zeroTail(inode, size);
  const length = Math.min(bytes.length, blockMap.largestSize - position);
  let done = 0;
  while (done < length) {
    const index = Math.floor((position + done) / disk.blockSize);
    const offset = (position + done) % disk.blockSize;
    const blocksLeft = Math.ceil((offset + length - done) / disk.blockSize);

    // Find where this block of the file is on the disk. If it is nowhere yet, allocate it.
    let run = blockMap.runAt(index, blocksLeft);
    const isNew = run.start === HOLE;
    // On a full disk, return a short count. If nothing is written yet, let `fillHole` throw.
    if (isNew && done > 0 && !allocator.hasFreeBlocks(blockMap.blocksNeededAt(index))) break;
    if (isNew) run = blockMap.fillHole(index, run.count);

    const count = Math.min(length - done, run.count * disk.blockSize - offset);
    const part = bytes.subarray(done, done + count);
    writeInRun(disk, run.start, offset, part, isNew);
    done += count;
  }
  if (position + done > size) inode.size = position + done;
  return done;
}

/** Writes all of the bytes, or throws. */
export function writeData(inode: Inode, position: number, bytes: Uint8Array): void {
  let done = writeSome(inode, position, bytes);
  // After a short write, the next call throws the reason.
  while (done < bytes.length) done += writeSome(inode, position + done, bytes.subarray(done));
}

/** The rest of a block that is written in part must stay, or be zero if the block is new. */
function writeInRun(
  disk: Disk,
  start: number,
  offset: number,
  bytes: Uint8Array,
  isNew: boolean,
): void {
  if (offset > 0) {
    const head = bytes.subarray(0, disk.blockSize - offset);
    const block = isNew ? disk.clear(start) : disk.modify(start);
    block.set(head, offset);
    return writeInRun(disk, start + 1, 0, bytes.subarray(head.length), isNew);
  }
  if (isNew) return disk.writeRun(start, bytes);
  const wholeBlocks = Math.floor(bytes.length / disk.blockSize);
  const tail = bytes.subarray(wholeBlocks * disk.blockSize);
  if (wholeBlocks > 0) disk.writeRun(start, bytes.subarray(0, bytes.length - tail.length));
  if (tail.length > 0) disk.modify(start + wholeBlocks).set(tail);
}

/** Cuts the file, or lengthens it with a hole. */
export function truncateInode(inode: Inode, size: number): void {
  if (size > inode.size) requireFileSize(inode, size);
  else inode.blockMap.freeFrom(Math.ceil(size / inode.volume.disk.blockSize));
  zeroTail(inode, Math.min(size, inode.size));
  inode.size = size;
}

/** Bytes past the end of a file must read as zeros if it grows again. */
function zeroTail(inode: Inode, end: number): void {
  const { disk } = inode.volume;
  const offset = end % disk.blockSize;
  if (offset === 0) return;
  const run = inode.blockMap.runAt((end - offset) / disk.blockSize, 1);
  if (run.start !== HOLE) disk.modify(run.start).fill(0, offset);
}

function requireFileSize({ volume, blockMap }: Inode, size: number): void {
  if (size <= blockMap.largestSize) return;
  const limit = formatSize(blockMap.largestSize);
  const block = formatSize(volume.disk.blockSize);
  throw new FsError("EFBIG", {
    reason: `File too large: the limit is ${limit} on ${block} blocks`,
  });
}
