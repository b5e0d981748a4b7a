/** A file's contents without its holes. */

import { MiB } from "../../core/base/bytes.ts";
import { damaged } from "../../core/base/error.ts";
import { HOLE } from "../../core/ext2/block_map.ts";
import type { Inode } from "../../core/ext2/inode.ts";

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

/** The parts of the file that are on the disk, in order. */
export function stretchesOf(inode: Inode): Stretch[] {
  const { blockSize } = inode.volume.geometry;
  const { size, mostBlocks } = inode;
  const stretches: Stretch[] = [];
  const end = Math.ceil(size / blockSize);
  let seen = 0;
  for (let index = 0; index < end;) {
    const run = inode.blockMap.runAt(index, end - index);
    const position = index * blockSize;
    const length = Math.min(run.count * blockSize, size - position);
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

/** All files share it. The host gives it memory only as it is used. */
const buffer = new Uint8Array(MiB);

/** Reads the stretches, skipping the holes. Each chunk is overwritten by the next. */
export function* chunksIn(inode: Inode, stretches: readonly Stretch[]): Generator<Chunk> {
  const { blockMap } = inode;
  const { blockSize } = inode.volume.geometry;
  for (const stretch of stretches) {
    const end = stretch.position + stretch.length;
    for (let position = stretch.position; position < end;) {
      const wanted = Math.ceil(Math.min(buffer.length, end - position) / blockSize);
      const run = blockMap.runAt(position / blockSize, wanted);
      const blocks = buffer.subarray(0, run.count * blockSize);
      blockMap.source.readRun(run.start, blocks);
      yield { position, bytes: blocks.subarray(0, end - position) };
      position += blocks.length;
    }
  }
}
