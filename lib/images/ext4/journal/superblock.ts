/** The journal's first block: how long the log is, where it starts, and how it is written. */

import { bytes, extend, u8 } from "../../../core/disk/struct.ts";
import { blockChecksum, crc32c } from "../crc.ts";
import {
  big32,
  BLOCK_TYPES,
  damagedJournal,
  type Format,
  Header,
  JOURNAL_MAGIC,
  unsupportedJournal,
} from "./block.ts";

const SIZE = 1024;
const CHECKSUM_OFFSET = 0xfc;
/** The one compatible feature. */
const CHECKSUM_V1 = 0x1;
const INCOMPATIBLE = {
  revoke: 0x1,
  "64bit": 0x2,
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
  /** The number of the oldest transaction that may still need replaying. */
  firstSequence: big32(0x18),
  /** The block where that transaction starts, or 0 if the log is empty. */
  start: big32(0x1c),
  error: big32(0x20),
  compatibleFeatures: big32(0x24),
  incompatibleFeatures: big32(0x28),
  readOnlyFeatures: big32(0x2c),
  uuid: bytes(0x30, 16),
  users: big32(0x40),
  checksumType: u8(0x50),
  fastBlocks: big32(0x54),
  checksum: big32(CHECKSUM_OFFSET),
}) {
  has(feature: keyof typeof INCOMPATIBLE): boolean {
    return this.#hasFeatures && (this.incompatibleFeatures & INCOMPATIBLE[feature]) !== 0;
  }

  get format(): Format {
    return {
      checksumVersion: this.#checksumVersion,
      seed: crc32c(~0, this.uuid),
      is64Bit: this.has("64bit"),
    };
  }

  /** The block after the ring. Fast commits have the rest of the journal. */
  get endBlock(): number {
    if (!this.has("fastCommit")) return this.blockCount;
    return this.blockCount - (this.fastBlocks || USUAL_FAST_BLOCKS);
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

  /** A superblock that claims two versions of checksum is wrong too. */
  get hasRightChecksum(): boolean {
    if (this.#checksumVersion < 2) return true;
    return this.has("checksumV2") !== this.has("checksumV3") &&
      !(this.compatibleFeatures & CHECKSUM_V1) &&
      this.checksumType === CRC32C && this.checksum === this.#expectedChecksum();
  }

  /** Throws unless it describes a log that ufs can replay, in a file of this shape. */
  requireReplayable(blockSize: number, fileBlocks: number): void {
    const isInRing = this.start >= this.firstBlock && this.start < this.endBlock;
    if (!this.fits(blockSize, fileBlocks) || (this.start !== 0 && !isInRing)) {
      throw damagedJournal("the journal's superblock is damaged");
    }
    if (!this.hasRightChecksum) {
      throw damagedJournal("the journal's superblock has a wrong checksum");
    }
    if (this.isForeign) throw unsupportedJournal("has features that ufs does not know");
  }

  /** The old transactions need not be erased: their lower sequence numbers show that they are old. */
  markEmpty(nextSequence: number): void {
    this.firstSequence = nextSequence;
    this.start = 0;
    this.error = 0;
    if (this.#checksumVersion >= 2) this.checksum = this.#expectedChecksum();
  }

  get #checksumVersion(): Format["checksumVersion"] {
    if (this.has("checksumV3")) return 3;
    if (this.has("checksumV2")) return 2;
    return this.#hasFeatures && this.compatibleFeatures & CHECKSUM_V1 ? 1 : 0;
  }

  get #hasFeatures(): boolean {
    return this.type === BLOCK_TYPES.superblock;
  }

  #expectedChecksum(): number {
    return blockChecksum(~0, this.blocks.read(this.block).subarray(0, SIZE), CHECKSUM_OFFSET);
  }
}
