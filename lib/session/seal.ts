/**
 * How a transaction marks the superblock. The state says "not clean", so that every other tool
 * knows, and the journal's stamp stands in the field for the last mount point. Both lie in the
 * superblock's first sector, so one write sets both and a power cut cannot part them.
 */

import { hex } from "../base/bytes.ts";
import { decodeField, encode } from "../base/text.ts";
import type { Stamp } from "../disk/journal/file.ts";
import type { Seal } from "../disk/journal/journaled_store.ts";
import { inArray } from "../disk/struct.ts";
import { STATE_CLEAN, Superblock, SUPERBLOCK_POSITION } from "../ext2/superblock.ts";

const STAMP = /^ufs:([0-9a-f]{16}):(\d+):(\d+)$/;

export const SEAL: Seal = {
  position: SUPERBLOCK_POSITION,

  stamped(sector: Uint8Array, { token, length, checksum }: Stamp): Uint8Array {
    const copy = sector.slice();
    const superblock = new Superblock(inArray(copy));
    superblock.state &= ~STATE_CLEAN;
    superblock.lastMounted = encode(`ufs:${hex(token)}:${length}:${checksum}`);
    // Linux and e2fsck set this time when they write, and so break the seal. An edit that leaves
    // the superblock alone, such as debugfs's `ln`, goes unnoticed.
    superblock.writeTime = 0;
    return copy;
  },

  stampIn(sector: Uint8Array): Stamp | undefined {
    const superblock = new Superblock(inArray(sector));
    return superblock.isClean ? undefined : stampOf(superblock);
  },
};

export function stampOf(superblock: Superblock): Stamp | undefined {
  const match = STAMP.exec(decodeField(superblock.lastMounted));
  if (!match) return undefined;
  const token = Uint8Array.from(match[1].match(/../g)!, (pair) => parseInt(pair, 16));
  return { token, length: Number(match[2]), checksum: Number(match[3]) };
}
