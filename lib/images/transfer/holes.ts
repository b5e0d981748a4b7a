/**
 * Decides which zeros of a copied file become holes: every whole block of them, except in a swap
 * file. Linux swaps straight to that file's blocks, past the file system, so `swapon` refuses one
 * that has a hole.
 */

import { compareBytes, isZero, KiB, MiB } from "../../core/base/bytes.ts";
import { encode } from "../../core/base/text.ts";
import { readData } from "../../core/ext2/file_data.ts";
import type { Inode } from "../../core/ext2/inode.ts";
import type { Chunk } from "../ext4/stretches.ts";
import type { Member } from "../tar/member.ts";

/** mkswap puts this at the end of the first page, whose size is that of the machine it is for. */
const SIGNATURE = encode("SWAPSPACE2");
const PAGE_SIZES = [4, 8, 16, 32, 64, 128, 256].map((count) => count * KiB);
/** mkswap makes none with fewer pages. */
const FEWEST_PAGES = 10;
const SMALLEST_SWAP_FILE = FEWEST_PAGES * PAGE_SIZES[0];

/** A chunk of a file that is being copied. */
interface CopiedChunk extends Chunk {
  /** Its zeros must be stored, and not become holes. */
  keepsZeros?: boolean;
}

/** A file's chunks. Those of a swap file cover all of it, whatever holes its source has. */
export function chunksToCopy(member: Member): Iterable<CopiedChunk> {
  const chunks = member.chunks!();
  return member.size < SMALLEST_SWAP_FILE ? chunks : filledIfSwap(chunks, member.size);
}

/**
 * Leaves out the blocks of a chunk that are all zeros, so that they become holes. This way the
 * result depends on the contents alone, and not on which holes the source happens to have.
 */
export function withoutZeroBlocks(chunk: CopiedChunk, blockSize: number): Chunk[] {
  if (chunk.keepsZeros) return [chunk];
  const { position, bytes } = chunk;
  const parts: Chunk[] = [];
  // `start` is where the data after the last block of zeros begins.
  let start = 0;
  let end = 0;
  while (end < bytes.length) {
    const at = end;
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

export function isSwapFile(inode: Inode): boolean {
  const field = new Uint8Array(SIGNATURE.length);
  return hasSignature(inode.size, (position) => {
    readData(inode, position, field);
    return field;
  });
}

function hasSignature(size: number, fieldAt: (position: number) => Uint8Array): boolean {
  return pageSizesFor(size).some((pageSize) =>
    compareBytes(fieldAt(pageSize - SIGNATURE.length), SIGNATURE) === 0
  );
}

/** The page sizes that a swap file of this size could have. */
function pageSizesFor(size: number): number[] {
  return PAGE_SIZES.filter((pageSize) => size >= FEWEST_PAGES * pageSize);
}

/** The source can be read only once, so the signature is looked for in the first chunk. */
export function* filledIfSwap(source: Iterable<Chunk>, size: number): Generator<CopiedChunk> {
  let isSwap: boolean | undefined;
  let end = 0;
  for (const { position, bytes } of withWholeHead(source, Math.max(...pageSizesFor(size)))) {
    isSwap ??= hasSignature(size, (at) => bytes.subarray(at, at + SIGNATURE.length));
    if (isSwap) yield* zeros(end, position);
    yield { position, bytes, keepsZeros: isSwap };
    end = position + bytes.length;
  }
  if (isSwap) yield* zeros(end, size);
}

function* zeros(start: number, end: number): Generator<CopiedChunk> {
  const bytes = new Uint8Array(Math.min(MiB, Math.max(0, end - start)));
  for (let position = start; position < end; position += bytes.length) {
    yield { position, bytes: bytes.subarray(0, end - position), keepsZeros: true };
  }
}

/** Cuts chunks anew, so that the first holds at least the file's first `length` bytes. */
function* withWholeHead(chunks: Iterable<Chunk>, length: number): Generator<Chunk> {
  let head: Uint8Array | undefined;
  let isPastHead = false;
  for (const { position, bytes } of chunks) {
    isPastHead ||= position === 0 && bytes.length >= length;
    if (isPastHead) {
      yield { position, bytes };
      continue;
    }
    // Each chunk may be overwritten by the next, so the head is a copy.
    head ??= new Uint8Array(length);
    const inHead = bytes.subarray(0, Math.max(0, length - position));
    if (inHead.length > 0) head.set(inHead, position);
    if (inHead.length === bytes.length) continue;
    isPastHead = true;
    yield { position: 0, bytes: head };
    yield { position: position + inHead.length, bytes: bytes.subarray(inHead.length) };
  }
  if (!isPastHead) yield { position: 0, bytes: head ?? new Uint8Array(length) };
}
