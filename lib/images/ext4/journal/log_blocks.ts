/**
 * The three kinds of block that make up a transaction in the log, besides the copies themselves:
 *
 *     | descriptor | copy | copy | ... | revoke | commit |
 *
 * - A descriptor block has a tag for each copy that follows it, which says where the copy belongs.
 * - A revoke block lists blocks that were freed. They may hold a file's data by now, so their
 *   copies in this transaction and in earlier ones must not be replayed.
 * - A commit block ends the transaction. Without a valid one, the transaction never happened.
 */

import { join } from "../../../core/base/bytes.ts";
import { extend, u8 } from "../../../core/disk/struct.ts";
import { blockChecksum, crc32c } from "../crc.ts";
import { big32, type Format, getBig32, Header, setBig32 } from "./block.ts";

const HEADER_SIZE = 12;
const TAG_FLAGS = { escaped: 0x1, sameUuid: 0x2, last: 0x8 };
const UUID_SIZE = 16;
const COMMIT_CHECKSUM_OFFSET = 0x10;
/** The only type of checksum in version 1. */
const CRC32 = 1;

export interface Tag {
  block: number;
  /** The block starts with the journal's magic number, and so its copy has zeros there. */
  isEscaped: boolean;
  checksum: number;
}

/** Reads a descriptor block. */
export function tagsIn(bytes: Uint8Array, format: Format): Tag[] {
  const end = endOfRecords(bytes, format);
  const size = tagSize(format);
  const tags: Tag[] = [];
  let at = HEADER_SIZE;
  while (at + size <= end) {
    const flags = getBig32(bytes, at + 4);
    const high = format.is64Bit ? getBig32(bytes, at + 8) : 0;
    tags.push({
      block: join(getBig32(bytes, at), high),
      isEscaped: (flags & TAG_FLAGS.escaped) !== 0,
      // Before version 3, the checksum is the upper half of the word that holds the flags.
      checksum: format.checksumVersion === 3 ? getBig32(bytes, at + 12) : flags >>> 16,
    });
    if (flags & TAG_FLAGS.last) break;
    at += flags & TAG_FLAGS.sameUuid ? size : size + UUID_SIZE;
  }
  return tags;
}

function tagSize({ checksumVersion, is64Bit }: Format): number {
  if (checksumVersion === 3) return 16;
  return (is64Bit ? 12 : 8) + (checksumVersion === 2 ? 2 : 0);
}

/** What a tag's `checksum` should be, in version 2 or 3. */
export function copyChecksum(copy: Uint8Array, sequence: number, format: Format): number {
  const word = new Uint8Array(4);
  setBig32(word, 0, sequence);
  const checksum = crc32c(crc32c(format.seed, word), copy);
  return format.checksumVersion === 3 ? checksum : checksum & 0xffff;
}

/** Reads a revoke block. Returns undefined if the block claims an impossible length. */
export function revokedIn(bytes: Uint8Array, format: Format): number[] | undefined {
  const end = getBig32(bytes, HEADER_SIZE);
  if (end > endOfRecords(bytes, format)) return undefined;
  const size = format.is64Bit ? 8 : 4;
  const blocks: number[] = [];
  for (let at = HEADER_SIZE + 4; at + size <= end; at += size) {
    const high = format.is64Bit ? getBig32(bytes, at) : 0;
    blocks.push(join(getBig32(bytes, at + size - 4), high));
  }
  return blocks;
}

/** From version 2 on, a descriptor or revoke block has a checksum in its last four bytes. */
function endOfRecords(bytes: Uint8Array, { checksumVersion }: Format): number {
  return checksumVersion >= 2 ? bytes.length - 4 : bytes.length;
}

export function hasRightTail(bytes: Uint8Array, format: Format): boolean {
  const end = endOfRecords(bytes, format);
  return end === bytes.length || getBig32(bytes, end) === blockChecksum(format.seed, bytes, end);
}

export class Commit extends extend(Header, {
  checksumType: u8(0x0c),
  checksumSize: u8(0x0d),
  checksum: big32(COMMIT_CHECKSUM_OFFSET),
  /** The lower half of the seconds. */
  time: big32(0x34),
}) {
  /** `runningCrc` is version 1's checksum, over the transaction's descriptors and copies. */
  hasRightChecksum({ checksumVersion, seed }: Format, runningCrc: number): boolean {
    const { checksumType, checksumSize, checksum } = this;
    if (checksumVersion === 0) return true;
    if (checksumVersion >= 2) {
      return checksum === blockChecksum(seed, this.blocks.read(this.block), COMMIT_CHECKSUM_OFFSET);
    }
    const hasNone = checksumType === 0 && checksumSize === 0 && checksum === 0;
    return hasNone || (checksumType === CRC32 && checksumSize === 4 && checksum === runningCrc);
  }
}

const CRC_TABLE = Int32Array.from({ length: 256 }, (_, byte) => crcOfByte(byte));

/** Version 1's checksum: CRC-32 with the highest bit first, and no inversion at the end. */
export function crc32BigEndian(crc: number, bytes: Uint8Array): number {
  for (let at = 0; at < bytes.length; at++) crc = (crc << 8) ^ CRC_TABLE[(crc >>> 24) ^ bytes[at]];
  return crc >>> 0;
}

function crcOfByte(byte: number): number {
  let crc = byte << 24;
  for (let bit = 0; bit < 8; bit++) crc = (crc << 1) ^ (crc < 0 ? 0x04c11db7 : 0);
  return crc;
}
