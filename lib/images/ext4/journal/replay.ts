/**
 * A disk as it will be once its journal is replayed: the log's copies in their places, the
 * journal empty, and needs_recovery off. Nothing is written, and the copies stay on the disk
 * until they are read.
 */

import { type Device, forEachPiece } from "../../../core/base/device.ts";
import { FsError } from "../../../core/base/error.ts";
import type { Steps } from "../../../core/base/steps.ts";
import type { Disk } from "../../../core/disk/disk.ts";
import { inArray } from "../../../core/disk/struct.ts";
import { EXT2_MAGIC, STATE_CLEAN } from "../../../core/ext2/superblock.ts";
import { Ext4Superblock, sumSuperblock, superblockSum } from "../superblock.ts";
import type { Ext4Volume } from "../volume.ts";
import { damagedJournal, JOURNAL_MAGIC, setBig32, unsupportedJournal } from "./block.ts";
import { JournalFile } from "./file.ts";
import { type Copy, hasFastCommits, readLog } from "./log.ts";

export class Replay implements Device {
  readonly transactionCount: number;
  readonly #file: JournalFile;
  readonly #copies: Map<number, Copy>;
  /** The blocks of the two superblocks, which recovery itself changes. */
  readonly #rewritten = new Map<number, Uint8Array>();

  /** `volume` is the disk before recovery. It is trusted only for finding the journal. */
  constructor(readonly volume: Ext4Volume) {
    this.#file = new JournalFile(volume);
    const { copies, unfinished } = readLog(this.#file);
    if (hasFastCommits(this.#file, unfinished)) {
      throw unsupportedJournal("holds fast commits, which ufs cannot play");
    }
    this.#copies = copies;
    this.transactionCount = (unfinished - this.#file.superblock.firstSequence) >>> 0;
    this.#requireValidTargets();
    this.#rewritten.set(volume.superblock.block, this.#recoveredSuperblock(volume));
    this.#file.superblock.markEmpty(unfinished + 1);
    this.#rewritten.set(this.#file.blocks[0], this.#file.superblock.blocks.read(0));
  }

  size(): number {
    return this.volume.disk.store.size();
  }

  read(position: number, into: Uint8Array): void {
    this.volume.disk.store.read(position, into);
    forEachPiece(
      position,
      into.length,
      this.volume.disk.blockSize,
      (block, offset, done, count) => {
        const bytes = this.#newContents(block);
        if (bytes) into.set(bytes.subarray(offset, offset + count), done);
      },
    );
  }

  write(): never {
    throw new FsError("EROFS");
  }

  resize(): never {
    throw new FsError("EROFS");
  }

  sync(): void {}

  close(): void {}

  /** Really writes the recovered blocks, in the disk's open transaction. */
  *playInto(disk: Disk): Steps {
    disk.transaction.distrustBitmaps();
    for (const block of [...this.#copies.keys(), ...this.#rewritten.keys()]) {
      disk.clear(block).set(this.#newContents(block)!);
      yield;
    }
  }

  #newContents(block: number): Uint8Array | undefined {
    const copy = this.#copies.get(block);
    const rewritten = this.#rewritten.get(block);
    if (rewritten || !copy) return rewritten;
    const bytes = this.#file.read(copy.index);
    if (copy.isEscaped) setBig32(bytes, 0, JOURNAL_MAGIC);
    return bytes;
  }

  /**
   * No copy may overwrite the journal, or lie past the end. That is the end of the device, since
   * the log may be in the middle of growing the file system.
   */
  #requireValidTargets(): void {
    const end = Math.floor(this.size() / this.volume.disk.blockSize);
    const pastEnd = [...this.#copies.keys()].findLast((block) => block >= end);
    const stray = pastEnd ?? this.#file.blocks.find((block) => this.#copies.has(block));
    if (stray !== undefined) throw damagedJournal(`would write block ${stray}, which it must not`);
  }

  #recoveredSuperblock({ superblock: old }: Ext4Volume): Uint8Array {
    const bytes = this.#newContents(old.block) ?? this.volume.disk.read(old.block).slice();
    const superblock = new Ext4Superblock(inArray(bytes), 0, old.offset);
    const needsChecksum = this.#copies.has(old.block) && superblock.has("metadata_csum");
    const isValid = superblock.magic === EXT2_MAGIC &&
      superblock.logBlockSize === old.logBlockSize &&
      (!needsChecksum || superblock.checksum === superblockSum(superblock));
    if (!isValid) throw damagedJournal("its copy of the superblock is damaged");
    superblock.turn("needs_recovery", false);
    // Linux records errors straight in the superblock, and an older copy must not hide them.
    if (!old.isClean) Object.assign(superblock, { state: old.state, lastMounted: old.lastMounted });
    if (this.#file.superblock.error !== 0) superblock.state &= ~STATE_CLEAN;
    sumSuperblock(superblock);
    return bytes;
  }
}
