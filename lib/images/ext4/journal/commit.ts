/** A commit block ends a transaction. Without a whole one, the transaction never happened. */

import { extend, u8 } from "../../../core/disk/struct.ts";
import { big32, type Format, Header, sumAround } from "./block.ts";

const CHECKSUM = 0x10;
/** Version 1's only kind of sum. */
const CRC32 = 1;

export class Commit extends extend(Header, {
  checksumType: u8(0x0c),
  checksumSize: u8(0x0d),
  checksum: big32(CHECKSUM),
  /** The lower half of the seconds. */
  time: big32(0x34),
}) {
  /** `runningSum` is version 1's, over the transaction's descriptors and copies. */
  isWhole({ checksumVersion, seed }: Format, runningSum: number): boolean {
    const { checksumType, checksumSize, checksum } = this;
    if (checksumVersion === 0) return true;
    if (checksumVersion > 1) {
      return checksum === sumAround(seed, this.blocks.read(this.block), CHECKSUM);
    }
    const hasNone = checksumType === 0 && checksumSize === 0 && checksum === 0;
    return hasNone || (checksumType === CRC32 && checksumSize === 4 && checksum === runningSum);
  }
}

let table: Int32Array | undefined;

/** Version 1's sum: CRC-32 with the highest bit first, and no inversion at the end. */
export function crc32BigEndian(crc: number, bytes: Uint8Array): number {
  table ??= Int32Array.from({ length: 256 }, (_, byte) => {
    let row = byte << 24;
    for (let bit = 0; bit < 8; bit++) row = (row << 1) ^ (row < 0 ? 0x04c11db7 : 0);
    return row;
  });
  for (let at = 0; at < bytes.length; at++) crc = (crc << 8) ^ table[(crc >>> 24) ^ bytes[at]];
  return crc >>> 0;
}
