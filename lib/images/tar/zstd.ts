/** Zstandard, a piece at a time, by the runtime's own library. */

import { getU32, KiB } from "../../core/base/bytes.ts";
import { type Readable, readBytes } from "../../core/base/device.ts";
import { FsError } from "../../core/base/error.ts";
import { helperFailed } from "../host/helper_thread.ts";
import { runCodec, runCodecOnThread } from "../host/zlib.ts";
import { badArchive, TrailingData } from "./header.ts";

const FRAME_MAGIC = 0xfd2fb528;
/** A frame of notes for other programs. The lowest four bits may be anything. */
const SKIPPABLE_MAGIC = 0x184d2a50;
/** Such a block stores one byte, however often it is repeated. */
const RLE_BLOCK = 1;
const PADDING_PIECE = 4 * KiB;
/** A container may have thousands of layers as small as this, and a thread takes long to start. */
const SMALL_ARCHIVE = 64 * KiB;

export function zstd(chunks: Iterable<Uint8Array>): Generator<Uint8Array> {
  return runCodecOnThread("zstd", chunks, helperFailed);
}

export function isZstd(archive: Readable): boolean {
  const magic = wordAt(archive, 0);
  return magic === FRAME_MAGIC || isSkippable(magic);
}

/** `read` gives a range of the archive's bytes. */
export function unzstd(
  archive: Readable,
  read: (start: number, end: number) => Iterable<Uint8Array>,
): Generator<Uint8Array> {
  const run = archive.size() <= SMALL_ARCHIVE ? runCodec : runCodecOnThread;
  return run("unzstd", frames(archive, read), undecodable);
}

/** No piece holds bytes of two frames: the stream would drop the second. */
function* frames(
  archive: Readable,
  read: (start: number, end: number) => Iterable<Uint8Array>,
): Generator<Uint8Array> {
  const size = archive.size();
  let start = 0;
  while (start < size) {
    const isSkipped = isSkippable(wordAt(archive, start));
    // A skippable frame is its magic number, its length, and that many bytes.
    const end = isSkipped ? start + 8 + wordAt(archive, start + 4) : frameEnd(archive, start, size);
    if (end > size) throw badArchive("it is cut off");
    if (!isSkipped) yield* read(start, end);
    start = pastPadding(archive, end);
  }
}

/** On a pipe, bsdtar fills its last block with zeros. No frame starts with one. */
function pastPadding(archive: Readable, start: number): number {
  for (let at = start; at < archive.size(); at += PADDING_PIECE) {
    const index = readBytes(archive, at, PADDING_PIECE).findIndex((byte) => byte !== 0);
    if (index >= 0) return at + index;
  }
  return archive.size();
}

/**
 * The stream does not say whether a frame was whole, so we follow its chain of blocks (RFC 8878):
 *
 *     | magic (4) | flags (1) | window, dictionary, size | block ... | checksum (0 or 4) |
 */
function frameEnd(archive: Readable, start: number, size: number): number {
  if (wordAt(archive, start) !== FRAME_MAGIC) throw new TrailingData("zstd");
  const flags = wordAt(archive, start + 4) & 0xff;
  const hasWindow = !(flags & 0x20);
  const dictionaryBytes = [0, 1, 2, 4][flags & 3];
  const sizeBytes = [hasWindow ? 0 : 1, 2, 4, 8][flags >> 6];
  const checksumBytes = flags & 4;
  let at = start + 5 + Number(hasWindow) + dictionaryBytes + sizeBytes;
  let isLast = false;
  while (!isLast && at <= size) {
    // A block starts with three bytes: a bit for "last", two for its type, and its length.
    const header = wordAt(archive, at) & 0xffffff;
    isLast = (header & 1) === 1;
    const type = header >> 1 & 3;
    at += 3 + (type === RLE_BLOCK ? 1 : header >> 3);
  }
  return at + checksumBytes;
}

function undecodable(why: string): FsError {
  if (!/too much memory/i.test(why)) return badArchive(`its zstd data is damaged (${why})`);
  return new FsError("ENOTSUP", {
    reason: "Its zstd data needs more than 128 MiB of memory",
    advice: "pipe it in through `zstd -dc --long=31`",
  });
}

function isSkippable(magic: number): boolean {
  return (magic & ~0xf) === SKIPPABLE_MAGIC;
}

function wordAt(archive: Readable, position: number): number {
  return getU32(readBytes(archive, position, 4), 0);
}
