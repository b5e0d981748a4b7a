/** ext4's two CRCs. Each goes on from `crc`, and neither is inverted at the end. */

import { setU32 } from "../../core/base/bytes.ts";

/** What each value of a byte does to the CRC, worked out ahead so that no step needs the bits. */
function tableFor(polynomial: number, rows: number): Int32Array {
  const table = new Int32Array(256 * rows);
  for (let byte = 0; byte < 256; byte++) {
    let crc = byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? polynomial : 0);
    table[byte] = crc;
  }
  // Row n is for a byte that n more bytes follow.
  for (let i = 256; i < table.length; i++) {
    table[i] = (table[i - 256] >>> 8) ^ table[table[i - 256] & 0xff];
  }
  return table;
}

const CRC32C_TABLE = tableFor(0x82f63b78, 8);
const CRC16_TABLE = tableFor(0xa001, 1);

/** CRC-32C, eight bytes at a step. */
export function crc32c(crc: number, bytes: Uint8Array, start = 0, end = bytes.length): number {
  const table = CRC32C_TABLE;
  let at = start;
  let sum = crc | 0;
  for (; at + 8 <= end; at += 8) {
    sum = table[0x700 + ((sum ^ bytes[at]) & 0xff)] ^
      table[0x600 + (((sum >>> 8) ^ bytes[at + 1]) & 0xff)] ^
      table[0x500 + (((sum >>> 16) ^ bytes[at + 2]) & 0xff)] ^
      table[0x400 + ((sum >>> 24) ^ bytes[at + 3])] ^
      table[0x300 + bytes[at + 4]] ^ table[0x200 + bytes[at + 5]] ^
      table[0x100 + bytes[at + 6]] ^ table[bytes[at + 7]];
  }
  for (; at < end; at++) sum = table[(sum ^ bytes[at]) & 0xff] ^ (sum >>> 8);
  return sum >>> 0;
}

const word = new Uint8Array(4);

/** Goes on over one little-endian word. */
export function crc32cWord(crc: number, value: number): number {
  setU32(word, 0, value);
  return crc32c(crc, word);
}

export function crc16(crc: number, bytes: Uint8Array): number {
  return bytes.reduce((sum, byte) => CRC16_TABLE[(sum ^ byte) & 0xff] ^ (sum >>> 8), crc);
}

/** The checksum of a block that stores it at `offset`. Those four bytes count as zeros. */
export function blockChecksum(seed: number, bytes: Uint8Array, offset: number): number {
  const before = crc32c(seed, bytes, 0, offset);
  return crc32c(crc32cWord(before, 0), bytes, offset + 4);
}
