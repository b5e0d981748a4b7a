/** A descriptor block has a tag for each of the copies that follow it: where that one belongs. */

import { crc32c } from "../crc.ts";
import { endOfRecords, type Format, getBig32, HEADER_SIZE, setBig32 } from "./block.ts";

const FLAGS = { escaped: 0x1, sameUuid: 0x2, last: 0x8 };
const UUID_SIZE = 16;

export interface Tag {
  block: number;
  /** The block starts with the journal's magic number, and so its copy has zeros there. */
  isEscaped: boolean;
  checksum: number;
}

export function tagsIn(bytes: Uint8Array, format: Format): Tag[] {
  const { checksumVersion, isWide } = format;
  const end = endOfRecords(bytes, format);
  const size = checksumVersion === 3 ? 16 : 8 + (isWide ? 4 : 0) + (checksumVersion === 2 ? 2 : 0);
  const tags: Tag[] = [];
  for (let at = HEADER_SIZE; at + size <= end;) {
    // Before version 3, the upper half of the flags' word is the sum.
    const flags = getBig32(bytes, at + 4);
    tags.push({
      block: getBig32(bytes, at) + (isWide ? getBig32(bytes, at + 8) * 2 ** 32 : 0),
      isEscaped: (flags & FLAGS.escaped) !== 0,
      checksum: checksumVersion === 3 ? getBig32(bytes, at + 12) : flags >>> 16,
    });
    if (flags & FLAGS.last) break;
    at += size + (flags & FLAGS.sameUuid ? 0 : UUID_SIZE);
  }
  return tags;
}

/** What a tag's `checksum` should be, in version 2 or 3. */
export function copySum(copy: Uint8Array, sequence: number, format: Format): number {
  const word = new Uint8Array(4);
  setBig32(word, 0, sequence);
  const sum = crc32c(crc32c(format.seed, word), copy);
  return format.checksumVersion === 3 ? sum : sum & 0xffff;
}
