/**
 * How a transaction marks the superblock. The state says "not clean", so that every other tool
 * knows, and the journal's stamp stands in the field for the last mount point. Both lie in the
 * superblock's first sector, so one write sets both and a power cut cannot part them.
 */

import { compareBytes, getU32, hex, setU32 } from "../../core/base/bytes.ts";
import { decodeField, encode } from "../../core/base/text.ts";
import { inArray } from "../../core/disk/struct.ts";
import { STATE_CLEAN, Superblock, SUPERBLOCK_POSITION } from "../../core/ext2/superblock.ts";
import { crc32c } from "../ext4/crc.ts";
import { Ext4Superblock } from "../ext4/superblock.ts";
import type { Stamp } from "../journal/file.ts";
import type { Seal } from "../journal/journaled_store.ts";

const STAMP = /^ufs:([0-9a-f]{16}):(\d+):(\d+)$/;
/** The last four bytes of the field for the last mount point. No stamp is long enough to reach them. */
const SPARE_WORD = 0xc4;

export const SEAL: Seal = {
  position: SUPERBLOCK_POSITION,

  stamped: (sector, stamp) => keepingChecksum(sector, withStamp(sector, stamp)),

  // The second form, without the word that keeps ext4's checksum, is in journals that must still play.
  matches: (sector, old, stamp) =>
    compareBytes(sector, SEAL.stamped(old, stamp)) === 0 ||
    compareBytes(sector, withStamp(old, stamp)) === 0,

  stampIn(sector: Uint8Array): Stamp | undefined {
    const superblock = new Superblock(inArray(sector));
    return superblock.isClean ? undefined : stampOf(superblock);
  },
};

function withStamp(sector: Uint8Array, { token, length, checksum }: Stamp): Uint8Array {
  const copy = sector.slice();
  const superblock = new Superblock(inArray(copy));
  superblock.state &= ~STATE_CLEAN;
  superblock.lastMounted = encode(`ufs:${hex(token)}:${length}:${checksum}`);
  // Linux and e2fsck set this time when they write, and so break the seal. An edit that leaves the
  // superblock alone, such as debugfs's `ln`, goes unnoticed.
  superblock.writeTime = 0;
  return copy;
}

/**
 * ext4's checksum is in the superblock's second sector. A CRC is linear, so the word after the stamp
 * can cancel all that differs before it, and the old sum stays right.
 */
function keepingChecksum(old: Uint8Array, sealed: Uint8Array): Uint8Array {
  if (!new Ext4Superblock(inArray(old)).has("metadata_csum")) return sealed;
  const difference = crc32c(0, old, 0, SPARE_WORD) ^ crc32c(0, sealed, 0, SPARE_WORD);
  setU32(sealed, SPARE_WORD, getU32(old, SPARE_WORD) ^ difference);
  return sealed;
}

export function stampOf(superblock: Superblock): Stamp | undefined {
  const match = STAMP.exec(decodeField(superblock.lastMounted));
  if (!match) return undefined;
  const token = Uint8Array.from(match[1].match(/../g)!, (pair) => parseInt(pair, 16));
  return { token, length: Number(match[2]), checksum: Number(match[3]) };
}
