/**
 * A device whose changes are durable all together or not at all, by means of a rollback journal.
 *
 * One sector of the image, the seal, says whether a transaction is under way. The invariants:
 *
 * 1. Nothing that the old image needs is overwritten before its old contents are in the journal,
 *    and the journal and its name are synced.
 * 2. Nothing at all is overwritten before the seal, synced, carries that journal's stamp.
 * 3. The seal loses its stamp only after all else is synced. That one sector write is the commit.
 * 4. A journal is played only into an image whose seal is, to the byte, the one stamped for it.
 * 5. The image is never cut before the commit, so what a cut loses needs no saving.
 *
 * A transaction with a cut commits in another way. It writes a second journal, which leads forwards:
 * that one has the new size and the new seal. The commit is then the write that gives the seal this
 * journal's stamp, and playing the journal, now or after a crash, makes the cut.
 */

import { compareBytes } from "../../core/base/bytes.ts";
import {
  type Device,
  forEachPiece,
  type Patch,
  readBytes,
  SECTOR_SIZE,
} from "../../core/base/device.ts";
import { FsError, ifPossible } from "../../core/base/error.ts";
import { addRun, type Run } from "../../core/disk/block_set.ts";
import type { Store } from "../../core/disk/store.ts";
import { JournalWriter, type Origin, savedRanges, type Stamp, verifyJournal } from "./file.ts";
import type { JournalPlace } from "./place.ts";

/** The file system's part: which sector is the seal, and how a stamp is written into it. */
export interface Seal {
  readonly position: number;
  stamped(sector: Uint8Array, stamp: Stamp): Uint8Array;
  stampIn(sector: Uint8Array): Stamp | undefined;
  /** Whether `sector` is what this release, or an earlier one, makes of `old` with the stamp. */
  matches(sector: Uint8Array, old: Uint8Array, stamp: Stamp): boolean;
}

/** What is done to the image only after the commit. Of patches that overlap, the first counts. */
interface Cut {
  size: number;
  patches: Patch[];
}

/** Where the journal goes that undoes a transaction, and the one that finishes its cut. */
export interface Places {
  undo: JournalPlace;
  cut: JournalPlace;
}

export class JournaledStore implements Store {
  readonly isBlank = false;
  #journal: JournalWriter | undefined;
  /** The stamp that the image may carry. Without one, the image has not been touched. */
  #stamp: Stamp | undefined;
  /** How much of the journal the seal is known to vouch for. */
  #sealedLength = 0;
  /** What the seal sector will hold after the commit. */
  #newSeal: Uint8Array = new Uint8Array();
  #cut: Cut | undefined;
  /** The second journal, from its making until the cut is done or given up. */
  #cutJournal: JournalWriter | undefined;
  /** Set when a journal could not be played. Only recovery, at the next opening, can help then. */
  #failure: FsError | undefined;

  constructor(readonly image: Device, readonly places: Places, readonly seal: Seal) {}

  size(): number {
    return this.image.size();
  }

  read(position: number, into: Uint8Array): void {
    if (this.#failure) throw this.#failure;
    this.image.read(position, into);
    const at = sealOffset(this.seal, position, into);
    if (this.#journal && at !== undefined) into.set(this.#newSeal, at);
  }

  prepare(): void {
    if (this.#failure) throw this.#failure;
    if (this.#journal) return;
    const sealSector = readBytes(this.image, this.seal.position, SECTOR_SIZE);
    const origin = { imageSize: this.image.size(), sealSector };
    this.#journal = new JournalWriter(this.places.undo.create(), origin);
    this.#newSeal = sealSector;
  }

  save(position: number, length: number): void {
    const journal = this.#journal!;
    journal.save(this.image, position, Math.min(position + length, journal.origin.imageSize));
  }

  write(position: number, bytes: Uint8Array): void {
    this.#protect();
    const at = sealOffset(this.seal, position, bytes);
    writeAroundSeal(this.image, this.seal, position, bytes);
    if (at !== undefined) this.#newSeal = bytes.slice(at, at + SECTOR_SIZE);
  }

  resize(size: number): void {
    this.#protect();
    this.image.resize(size);
  }

  /** `patches` are for places that the old image needs until the commit, and the new one does not. */
  cutOff(size: number, patches: Patch[] = []): void {
    this.#cut = { size, patches };
  }

  sync(): void {
    if (this.#stamp) this.image.sync();
  }

  commit(): void {
    if (this.#cut) return this.#commitAndCut(this.#cut);
    this.sync();
    if (this.#stamp) writeSeal(this.image, this.seal, this.#newSeal);
    this.#end();
  }

  rollback(): void {
    const journal = this.#journal;
    const stamp = this.#stamp;
    try {
      if (journal && stamp && !this.#isUntouched(journal.origin)) {
        // A commit that failed halfway may have taken the stamp off.
        writeSeal(this.image, this.seal, this.seal.stamped(journal.origin.sealSector, stamp));
        playBack(this.image, this.seal, { file: journal.file, origin: journal.origin, stamp });
      }
      this.#end();
    } catch (error) {
      if (!(error instanceof FsError)) throw error;
      this.#closeJournals();
      this.#failure = error.with({ advice: "the next command will finish or undo this change" });
      throw this.#failure;
    }
  }

  #commitAndCut(cut: Cut): void {
    this.#protect();
    this.image.sync();
    const journal = this.#writeCutJournal(cut);
    const oldSize = this.image.size();
    writeSeal(this.image, this.seal, this.seal.stamped(this.#newSeal, journal.stamp));
    try {
      playBack(this.image, this.seal, journal);
    } catch (error) {
      // A host that refuses to cut has lost nothing, and the caller can still roll back.
      const isUncut = cut.size < oldSize && ifPossible(() => this.image.size()) === oldSize;
      if (isUncut) throw error;
      return this.#leaveCutToRecovery(error);
    }
    this.#end();
  }

  #writeCutJournal({ size, patches }: Cut): Unfinished {
    const origin = { imageSize: size, sealSector: this.#newSeal };
    const journal = new JournalWriter(this.places.cut.create(), origin);
    this.#cutJournal = journal;
    // The first record tells recovery where the seal is.
    journal.record(this.seal.position, this.#newSeal);
    for (const { offset, bytes } of patches) journal.record(offset, bytes);
    const stamp = journal.sync();
    this.places.cut.publish();
    return { file: journal.file, origin, stamp };
  }

  /** The change is committed and cannot be undone, so this is no failure of the command. */
  #leaveCutToRecovery(error: unknown): void {
    this.#closeJournals();
    if (!(error instanceof FsError)) throw error;
    this.#failure = error.with({
      advice: "the change is saved, but run any ufs command to finish it before you use the image",
    });
    this.places.cut.warn?.(this.#failure.message);
  }

  /** The seal may lie in a hole that a full host cannot fill. Nothing else was written then. */
  #isUntouched({ sealSector }: Origin): boolean {
    const now = readBytes(this.image, this.seal.position, SECTOR_SIZE);
    return this.#sealedLength === 0 && compareBytes(now, sealSector) === 0;
  }

  /** Establishes invariants 1 and 2 for everything saved so far. */
  #protect(): void {
    const journal = this.#journal!;
    if (this.#sealedLength === journal.length) return;
    const stamp = journal.sync();
    if (!this.#stamp) this.places.undo.publish();
    this.#stamp = stamp;
    writeSeal(this.image, this.seal, this.seal.stamped(journal.origin.sealSector, stamp));
    this.#sealedLength = stamp.length;
  }

  #end(): void {
    const { undo, cut } = this.places;
    const hadJournal = this.#journal !== undefined;
    const hadCutJournal = this.#cutJournal !== undefined;
    this.#closeJournals();
    if (hadCutJournal) cut.remove();
    if (hadJournal) undo.remove();
  }

  #closeJournals(): void {
    this.#journal?.file.close();
    this.#cutJournal?.file.close();
    this.#journal = undefined;
    this.#cutJournal = undefined;
    this.#cut = undefined;
    this.#stamp = undefined;
    this.#sealedLength = 0;
  }
}

/** A journal whose transaction never ended. */
interface Unfinished {
  file: Device;
  origin: Origin;
  stamp: Stamp;
}

/** Invariant 4: whether this journal belongs to the image as it is now. */
export function matchJournal(image: Device, seal: Seal, file: Device): Unfinished | undefined {
  const sector = readBytes(image, seal.position, SECTOR_SIZE);
  const stamp = seal.stampIn(sector);
  const origin = stamp && verifyJournal(file, stamp);
  if (!origin || !seal.matches(sector, origin.sealSector, stamp)) return;
  return { file, origin, stamp };
}

/** Puts the old image back, or makes the cut. If interrupted, it can start over. */
export function playBack(image: Device, seal: Seal, { file, origin, stamp }: Unfinished): void {
  // A file that ended before the seal must keep the stamp until the last step.
  const size = Math.max(origin.imageSize, seal.position + SECTOR_SIZE);
  if (image.size() !== size) image.resize(size);
  for (const [position, old] of savedRanges(file, stamp)) {
    if (position + old.length > origin.imageSize) continue;
    restore(image, seal, position, old);
  }
  image.sync();
  writeSeal(image, seal, origin.sealSector);
  if (size !== origin.imageSize) image.resize(origin.imageSize);
}

/**
 * Writes only the sectors that differ. The others may be holes, where a write was stopped halfway
 * because the host's disk is full; writing those would fail again.
 */
function restore(image: Device, seal: Seal, position: number, old: Uint8Array): void {
  const now = readBytes(image, position, old.length);
  const differing: Run[] = [];
  forEachPiece(position, old.length, SECTOR_SIZE, (_index, _offset, start, count) => {
    const sectorIn = (bytes: Uint8Array) => bytes.subarray(start, start + count);
    if (compareBytes(sectorIn(now), sectorIn(old)) !== 0) addRun(differing, { start, count });
  });
  for (const { start, count } of differing) {
    writeAroundSeal(image, seal, position + start, old.subarray(start, start + count));
  }
}

function writeSeal(image: Device, seal: Seal, sector: Uint8Array): void {
  image.write(seal.position, sector);
  image.sync();
}

/** Where the seal sector lies within these bytes, if it does. */
function sealOffset(seal: Seal, position: number, bytes: Uint8Array): number | undefined {
  const at = seal.position - position;
  return at >= 0 && at + SECTOR_SIZE <= bytes.length ? at : undefined;
}

function writeAroundSeal(image: Device, seal: Seal, position: number, bytes: Uint8Array): void {
  const at = sealOffset(seal, position, bytes);
  if (at === undefined) return image.write(position, bytes);
  if (at > 0) image.write(position, bytes.subarray(0, at));
  image.write(seal.position + SECTOR_SIZE, bytes.subarray(at + SECTOR_SIZE));
}
