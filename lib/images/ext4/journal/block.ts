/**
 * What the blocks of ext3's and ext4's journal have in common. That journal is not ufs's own: it
 * holds new contents to be written, not old ones to be put back, and its numbers are big-endian.
 */

import { damaged, FsError } from "../../../core/base/error.ts";
import { type Field, struct } from "../../../core/disk/struct.ts";

export const JOURNAL_MAGIC = 0xc03b3998;

export const BLOCK_TYPES = {
  descriptor: 1,
  commit: 2,
  /** The first version of the superblock has no features. */
  oldSuperblock: 3,
  superblock: 4,
  revoke: 5,
};

export function getBig32(bytes: Uint8Array, at: number): number {
  return (bytes[at] << 24 | bytes[at + 1] << 16 | bytes[at + 2] << 8 | bytes[at + 3]) >>> 0;
}

export function setBig32(bytes: Uint8Array, at: number, value: number): void {
  bytes.set([value >>> 24, value >>> 16, value >>> 8, value], at);
}

export function big32(at: number): Field<number> {
  return {
    at,
    get(): number {
      return getBig32(this.blocks.read(this.block), this.offset + at);
    },
    set(value: number): void {
      setBig32(this.blocks.modify(this.block), this.offset + at, value);
    },
  };
}

/** Every block but the copies starts with this. `sequence` numbers the transactions. */
export const Header = struct({ magic: big32(0x0), type: big32(0x4), sequence: big32(0x8) });

/** How the blocks of one journal are written. */
export interface Format {
  /** Version 1 has one checksum for a transaction. Versions 2 and 3 have one for each block. */
  checksumVersion: 0 | 1 | 2 | 3;
  seed: number;
  /** Whether block numbers have 64 bits. */
  is64Bit: boolean;
}

export function damagedJournal(problem: string): FsError {
  return damaged(`its journal needs recovery, but ${problem}`).with({
    advice: "e2fsck may save some of it",
    kind: "damaged journal",
  });
}

export function unsupportedJournal(why: string): FsError {
  return new FsError("ENOTSUP", {
    reason: `Its journal needs recovery, but ${why}`,
    advice: "if no machine is using the image, e2fsck can recover it",
  });
}
