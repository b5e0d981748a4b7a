/** The journal's first block: how long the log is, where it starts, and how it is written. */

import { FsError } from "../../../core/base/error.ts";
import { bytes, extend, u8 } from "../../../core/disk/struct.ts";
import { crc32c } from "../crc.ts";
import {
  big32,
  BLOCK_TYPES,
  damagedJournal,
  type Format,
  Header,
  JOURNAL_MAGIC,
  sumAround,
} from "./block.ts";

const SIZE = 1024;
const CHECKSUM = 0xfc;
/** The one compatible feature. */
const CHECKSUM_V1 = 0x1;
const INCOMPATIBLE = {
  revoke: 0x1,
  wide: 0x2,
  asyncCommit: 0x4,
  checksumV2: 0x8,
  checksumV3: 0x10,
  fastCommit: 0x20,
};
const CRC32C = 4;
export const USUAL_FAST_BLOCKS = 256;

export class JournalSuperblock extends extend(Header, {
  blockSize: big32(0x0c),
  blockCount: big32(0x10),
  /** The log is a ring of the blocks from this one on. */
  firstBlock: big32(0x14),
  /** The oldest transaction that may not be in its place yet, and its block: 0 if there is none. */
  firstSequence: big32(0x18),
  start: big32(0x1c),
  error: big32(0x20),
  compatibleFeatures: big32(0x24),
  incompatibleFeatures: big32(0x28),
  readOnlyFeatures: big32(0x2c),
  uuid: bytes(0x30, 16),
  users: big32(0x40),
  checksumType: u8(0x50),
  fastBlocks: big32(0x54),
  checksum: big32(CHECKSUM),
}) {
  has(feature: keyof typeof INCOMPATIBLE): boolean {
    return this.#hasFeatures && (this.incompatibleFeatures & INCOMPATIBLE[feature]) !== 0;
  }

  get format(): Format {
    const hasV1 = this.#hasFeatures && this.compatibleFeatures & CHECKSUM_V1;
    return {
      checksumVersion: this.has("checksumV3") ? 3 : this.has("checksumV2") ? 2 : hasV1 ? 1 : 0,
      seed: crc32c(~0, this.uuid),
      isWide: this.has("wide"),
    };
  }

  /** The block after the ring. Fast commits have the rest of the journal. */
  get endBlock(): number {
    return this.blockCount - (this.has("fastCommit") ? this.fastBlocks || USUAL_FAST_BLOCKS : 0);
  }

  /** Whether it describes a journal in a file of this shape. */
  fits(blockSize: number, fileBlocks: number): boolean {
    return this.magic === JOURNAL_MAGIC &&
      (this.#hasFeatures || this.type === BLOCK_TYPES.oldSuperblock) &&
      this.blockSize === blockSize && this.blockCount <= fileBlocks &&
      this.firstBlock > 0 && this.firstBlock < this.endBlock;
  }

  /** Whether it has unknown features, or serves several file systems. */
  get isForeign(): boolean {
    const known = Object.values(INCOMPATIBLE).reduce((all, bit) => all | bit);
    return this.#hasFeatures &&
      ((this.incompatibleFeatures & ~known) !== 0 || this.readOnlyFeatures !== 0 || this.users > 1);
  }

  /** The three versions rule each other out. */
  get hasRightChecksum(): boolean {
    if (this.format.checksumVersion < 2) return true;
    return this.has("checksumV2") !== this.has("checksumV3") &&
      !(this.compatibleFeatures & CHECKSUM_V1) &&
      this.checksumType === CRC32C && this.checksum === this.#sum();
  }

  /** Throws unless it describes a log that ufs can play, in a file of this shape. */
  requirePlayable(blockSize: number, fileBlocks: number): void {
    const { start } = this;
    const isInRing = start >= this.firstBlock && start < this.endBlock;
    if (!this.fits(blockSize, fileBlocks) || (start !== 0 && !isInRing)) {
      throw damagedJournal("the journal's superblock is damaged");
    }
    if (!this.hasRightChecksum) {
      throw damagedJournal("the journal's superblock has a wrong checksum");
    }
    if (this.isForeign) throw unplayable("has features that ufs does not know");
  }

  /** What is left in the log is never taken for new, since all of it has lower numbers. */
  markEmpty(nextSequence: number): void {
    this.firstSequence = nextSequence;
    this.start = this.error = 0;
    if (this.format.checksumVersion >= 2) this.checksum = this.#sum();
  }

  get #hasFeatures(): boolean {
    return this.type === BLOCK_TYPES.superblock;
  }

  #sum(): number {
    return sumAround(~0, this.blocks.read(this.block).subarray(0, SIZE), CHECKSUM);
  }
}

export function unplayable(why: string): FsError {
  return new FsError("ENOTSUP", {
    reason: `Its journal needs recovery, but ${why}`,
    advice: "if no machine is using the image, e2fsck can recover it",
  });
}
