import { isZero } from "../../core/base/bytes.ts";
import type { Chunk } from "../ext4/stretches.ts";
import type { CopiedChunk } from "./swap.ts";

/**
 * Leaves out the blocks of a chunk that are all zeros, so that they become holes. This way the
 * result depends on the contents alone, and not on which holes the source happens to have.
 */
export function withoutZeroBlocks(chunk: CopiedChunk, blockSize: number): Chunk[] {
  if (chunk.keepsZeros) return [chunk];
  const { position, bytes } = chunk;
  const parts: Chunk[] = [];
  let start = 0;
  for (let at = 0, end; at < bytes.length; at = end) {
    end = Math.min(bytes.length, at + blockSize - (position + at) % blockSize);
    if (!isZero(bytes, at, end)) continue;
    if (at > start) parts.push({ position: position + start, bytes: bytes.subarray(start, at) });
    start = end;
  }
  if (start === 0) return [chunk];
  if (start < bytes.length) {
    parts.push({ position: position + start, bytes: bytes.subarray(start) });
  }
  return parts;
}
