/** What lies around a file system that is resized, and what becomes of it. */

import type { Device, Patch } from "../../core/base/device.ts";
import { FsError, ifPossible, invalid } from "../../core/base/error.ts";
import { finish, type Steps } from "../../core/base/steps.ts";
import { Disk } from "../../core/disk/disk.ts";
import { LastPartition } from "../partitions/last_partition.ts";
import { endOf, type Range } from "../partitions/table.ts";
import { beforePadding, erase, firstNonZero, holdsOnlyZeros } from "../session/blank.ts";
import { requireRoom } from "../session/mkfs_rules.ts";
import type { Session } from "../session/session.ts";
import type { Site } from "../session/site.ts";
import { WholeDiskStore } from "../session/whole_disk.ts";

const ENLARGE_TOO = "`resize --disk` enlarges the last partition too";

export interface Surroundings {
  readonly disk: Disk;
  /** The size that `max` means. */
  readonly room: number;
  /** What to do if `max` gains nothing. */
  readonly adviceWhenFull?: string;
  /** Throws unless this size is possible. Returns whether only zeros follow the file system. */
  inspect(oldSize: number, size: number): Steps<boolean>;
  /** Both run inside the transaction: before the file system changes, and after. */
  makeRoom(size: number): void;
  finish(size: number): void;
  /** Runs after the commit, when it is too late to fail or to be interrupted. */
  afterCommit(oldSize: number, size: number): void;
}

function warnOfLoss({ image, options }: Session): void {
  options.warn?.(
    `${image.label}: Other data followed the file system in its partition, and was not kept`,
  );
}

function otherData(where: string): FsError {
  return new FsError("EEXIST", {
    reason: `Holds other data after its ${where}`,
    advice: "if none of that is needed, --force erases it",
  });
}

/** A bare image's file grows and shrinks with its file system. A larger file is never cut. */
export class InPlace implements Surroundings {
  readonly disk: Disk;
  readonly room: number;
  readonly adviceWhenFull: string | undefined;
  #losesData = false;

  constructor(readonly session: Session, readonly site: Site, readonly force: boolean) {
    this.disk = session.openDisk();
    this.room = site.device.size();
    const isLastPartition = site.kind === "partition" &&
      ifPossible(() => new LastPartition(session.location!.file, site.offset));
    this.adviceWhenFull = isLastPartition ? ENLARGE_TOO : undefined;
  }

  *inspect(oldSize: number, size: number): Steps<boolean> {
    const { site, room, session: { image } } = this;
    requireRoom(image, site, size, this.adviceWhenFull);
    // A whole file is cut to its new size, so all of its tail is at stake.
    const reach = site.kind === "whole file" ? room : Math.min(size, room);
    const end = beforePadding(site.device, oldSize, reach);
    const isUnused = yield* holdsOnlyZeros(image, site, oldSize, end);
    if (!isUnused && !this.force && site.kind !== "partition") throw otherData("file system");
    this.#losesData = !isUnused && !this.force;
    return isUnused && end === reach;
  }

  makeRoom(size: number): void {
    if (size > this.room) this.disk.transaction.resize(size);
  }

  finish(size: number): void {
    if (this.site.kind === "whole file" && size < this.room) this.disk.transaction.cutOff(size);
  }

  afterCommit(oldSize: number, size: number): void {
    if (this.#losesData) warnOfLoss(this.session);
    eraseGivenUp(this.session, this.site, size, Math.min(oldSize, this.site.device.size()));
  }
}

/** What a file system gives up still holds old files, where `trim` could no longer reach them. */
function eraseGivenUp({ image, options }: Session, site: Site, start: number, end: number): void {
  if (start >= end) return;
  try {
    finish(erase(image, site, [{ offset: start, size: end - start }]));
  } catch (error) {
    if (!(error instanceof FsError)) throw error;
    options.warn?.(`what it gave up could not be erased: ${error.message}`);
  }
}

/** The partition's end, the GPT's backup and the file's length all follow the file system. */
export class WithDisk implements Surroundings {
  readonly disk: Disk;
  readonly room: number;
  readonly #file: Device;
  readonly #partition: LastPartition;
  readonly #store: WholeDiskStore;
  #patches: Patch[] = [];
  /** The new sizes of the partition and of the file. */
  #size = 0;
  #diskSize = 0;
  /** Whether the partition or the file will end sooner. */
  #isShrinking = false;
  #oldBackups: Range[] = [];
  /** Whether anything but zeros and the table follows the file system. */
  #hasOtherData = false;

  constructor(readonly session: Session, readonly site: Site, readonly force: boolean) {
    const { image, options } = session;
    if (site.partition === undefined) {
      throw invalid("--disk needs a file system that is a partition");
    }
    this.#file = session.location!.file;
    this.#partition = new LastPartition(this.#file, site.offset);
    this.#store = new WholeDiskStore(
      this.#file,
      image.journalsFor("disk", options.warn),
      site.offset,
    );
    this.disk = new Disk(this.#store, options);
    this.room = this.#partition.largestSize;
  }

  *inspect(oldSize: number, size: number): Steps<boolean> {
    const { session: { image }, site, force } = this;
    const isTailUnused = yield* this.#findBackups();
    if (!isTailUnused && !force) throw otherData("last partition");
    const isRestUnused = yield* holdsOnlyZeros(image, site, oldSize, site.device.size());
    this.#hasOtherData = !isTailUnused || !isRestUnused;
    this.#size = size;
    this.#diskSize = size === this.room ? this.#file.size() : this.#partition.diskSizeFor(size);
    this.#patches = this.#partition.patchesFor(size, this.#diskSize);
    this.#isShrinking = size < oldSize || this.#diskSize < this.#file.size();
    return !this.#hasOtherData;
  }

  /** Notes the table's parts after the partition. Returns whether nothing else is there. */
  *#findBackups(): Steps<boolean> {
    this.#oldBackups = this.#partition.oldBackup;
    let data = yield* this.#firstDataFrom(endOf(this.#partition.slice));
    while (data !== undefined) {
      const part = this.#knownBackupAt(data) ?? (yield* this.#newBackupAt(data));
      if (!part) return false;
      data = yield* this.#firstDataFrom(endOf(part));
    }
    return true;
  }

  #knownBackupAt(position: number): Range | undefined {
    return this.#oldBackups.find((part) => position >= part.offset && position < endOf(part));
  }

  /** A GPT's backup may be left at an earlier end of the file, where the table does not name it. */
  *#newBackupAt(position: number): Steps<Range | undefined> {
    const nextData = yield* this.#firstDataFrom(position + this.#partition.tailSize);
    this.#oldBackups.push(...this.#partition.backupAt(position, nextData));
    return this.#knownBackupAt(position);
  }

  #firstDataFrom(position: number): Steps<number | undefined> {
    const whole = { device: this.#file, offset: 0 };
    return firstNonZero(this.session.image, whole, position, this.#file.size());
  }

  makeRoom(): void {
    const { transaction } = this.disk;
    transaction.noteChange();
    // The file system may grow over the old backup, which is no part of it.
    const stale = this.#oldBackups.filter(({ offset }) => offset < this.#file.size());
    const zeros = stale.map(({ offset, size }) => ({
      offset,
      bytes: new Uint8Array(Math.min(size, this.#file.size() - offset)),
    }));
    this.#write(zeros);
    if (this.#diskSize > this.#file.size()) transaction.resize(this.#diskSize - this.site.offset);
  }

  finish(size: number): void {
    if (!this.#isShrinking) return this.#write(this.#patches);
    // Files may lie past the partition's new end until the commit, so the GPT's backup must wait.
    const end = this.site.offset + size;
    const backup = this.#patches.filter(({ offset }) => offset >= end);
    const padding = { offset: end, bytes: new Uint8Array(this.#diskSize - end) };
    this.#write(this.#patches.filter(({ offset }) => offset < end));
    this.#store.whole.cutOff(this.#diskSize, [...backup, padding]);
  }

  afterCommit(oldSize: number, size: number): void {
    this.session.forgetSite();
    if (this.#hasOtherData && !this.force) warnOfLoss(this.session);
    eraseGivenUp(this.session, this.site, size, Math.min(oldSize, this.#size));
  }

  #write(patches: Patch[]): void {
    for (const { offset, bytes } of patches) this.#store.whole.save(offset, bytes.length);
    for (const { offset, bytes } of patches) this.#store.whole.write(offset, bytes);
  }
}
