/** A file's contents: bytes at positions, on top of the block map's runs. */

import { MiB } from "../base/bytes.ts";
import { damaged, FsError } from "../base/error.ts";
import { formatSize } from "../base/size.ts";
import type { Disk } from "../disk/disk.ts";
import { HOLE } from "./block_map.ts";
import type { Inode } from "./inode.ts";

/** A part of a file that is not a hole. */
export interface Stretch {
  position: number;
  length: number;
}

/** Some of a file's bytes, and where in the file they belong. */
export interface Chunk {
  position: number;
  bytes: Uint8Array;
}

/** Returns how many bytes were read: fewer than asked for at the end of the file. */
export function readData(inode: Inode, position: number, into: Uint8Array): number {
  const { blockMap } = inode, { source } = blockMap, { blockSize } = inode.volume.geometry;
  const length = Math.max(0, Math.min(into.length, inode.size - position));
  for (let done = 0; done < length;) {
    const offset = (position + done) % blockSize, index = (position + done - offset) / blockSize;
    const wholeBlocks = offset === 0 ? Math.floor((length - done) / blockSize) : 0;
    const run = blockMap.runAt(index, wholeBlocks || 1);
    const count = Math.min(length - done, run.count * blockSize - offset);
    if (run.start === HOLE) into.fill(0, done, done + count);
    else if (wholeBlocks > 0) source.readRun(run.start, into.subarray(done, done + count));
    else into.set(source.read(run.start).subarray(offset, offset + count), done);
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
  const { volume, size, blockMap } = inode, { blockSize } = volume.disk;
  requireFileSize(inode, position + 1);
  if (position > size) zeroTail(inode, size);
  const length = Math.min(bytes.length, blockMap.largestSize - position);
  let done = 0;
  while (done < length) {
    const offset = (position + done) % blockSize, index = (position + done - offset) / blockSize;
    let run = blockMap.runAt(index, Math.ceil((offset + length - done) / blockSize));
    const isNew = run.start === HOLE;
    if (isNew) {
      // Stop before taking a pointer block that would have nothing to point at.
      if (done > 0 && !volume.allocator.hasFreeBlocks(blockMap.blocksNeededAt(index))) break;
      run = blockMap.fillHole(index, run.count);
    }
    const count = Math.min(length - done, run.count * blockSize - offset);
    const part = count === bytes.length ? bytes : bytes.subarray(done, done + count);
    writeInRun(volume.disk, run.start, offset, part, isNew);
    done += count;
  }
  if (position + done > size) inode.size = position + done;
  return done;
}

/** Writes all of the bytes, or throws. */
export function writeData(inode: Inode, position: number, bytes: Uint8Array): void {
  for (let done = 0; done < bytes.length;) {
    done += writeSome(inode, position + done, done === 0 ? bytes : bytes.subarray(done));
  }
}

/** The rest of a block that is written in part must stay, or be zero if the block is new. */
function writeInRun(
  disk: Disk,
  block: number,
  offset: number,
  bytes: Uint8Array,
  isNew: boolean,
): void {
  const { blockSize } = disk;
  if (offset > 0) {
    const head = bytes.subarray(0, blockSize - offset);
    (isNew ? disk.clear(block) : disk.modify(block)).set(head, offset);
    return writeInRun(disk, block + 1, 0, bytes.subarray(head.length), isNew);
  }
  if (isNew) return disk.writeRun(block, bytes);
  const whole = Math.floor(bytes.length / blockSize), tail = bytes.subarray(whole * blockSize);
  if (whole > 0) disk.writeRun(block, bytes.subarray(0, whole * blockSize));
  if (tail.length > 0) disk.modify(block + whole).set(tail);
}

/** Cuts the file, or lengthens it with a hole. */
export function resize(inode: Inode, size: number): void {
  if (size > inode.size) requireFileSize(inode, size);
  else inode.blockMap.freeFrom(Math.ceil(size / inode.volume.disk.blockSize));
  zeroTail(inode, Math.min(size, inode.size));
  inode.size = size;
}

/** Bytes past the end of a file must read as zeros if it grows again. */
function zeroTail(inode: Inode, end: number): void {
  const { disk } = inode.volume, offset = end % disk.blockSize;
  if (offset === 0) return;
  const run = inode.blockMap.runAt((end - offset) / disk.blockSize, 1);
  if (run.start !== HOLE) disk.modify(run.start).fill(0, offset);
}

function requireFileSize({ volume, blockMap }: Inode, size: number): void {
  if (size <= blockMap.largestSize) return;
  const limit = formatSize(blockMap.largestSize), block = formatSize(volume.disk.blockSize);
  throw new FsError("EFBIG", {
    reason: `File too large: the limit is ${limit} on ${block} blocks`,
  });
}

/** The parts of the file that are on the disk, in order. */
export function stretchesOf(inode: Inode): Stretch[] {
  const { blockSize } = inode.volume.geometry, { size, mostBlocks } = inode;
  const stretches: Stretch[] = [], end = Math.ceil(size / blockSize);
  for (let index = 0, seen = 0; index < end;) {
    const run = inode.blockMap.runAt(index, end - index);
    const position = index * blockSize, length = Math.min(run.count * blockSize, size - position);
    const last = stretches.at(-1);
    index += run.count;
    // Pointers that go round in a circle could make this loop all but endless. A hole counts as the
    // small part of a pointer block that it takes up at least.
    seen += run.start === HOLE ? 1 / blockSize : run.count;
    if (seen > mostBlocks) throw damaged(`inode ${inode.number} has more blocks than the disk`);
    if (run.start === HOLE) continue;
    if (last && last.position + last.length === position) last.length += length;
    else stretches.push({ position, length });
  }
  return stretches;
}

let chunkBuffer: Uint8Array | undefined;

/** Reads the stretches, skipping the holes. Each chunk is overwritten by the next. */
export function* chunksIn(inode: Inode, stretches: readonly Stretch[]): Generator<Chunk> {
  const { blockMap } = inode, { blockSize } = inode.volume.geometry;
  const buffer = chunkBuffer ??= new Uint8Array(MiB);
  for (const stretch of stretches) {
    for (let position = stretch.position, end = position + stretch.length; position < end;) {
      const wanted = Math.ceil(Math.min(buffer.length, end - position) / blockSize);
      const run = blockMap.runAt(position / blockSize, wanted);
      const blocks = buffer.subarray(0, run.count * blockSize);
      blockMap.source.readRun(run.start, blocks);
      yield { position, bytes: blocks.subarray(0, end - position) };
      position += blocks.length;
    }
  }
}
