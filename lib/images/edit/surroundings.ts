/** What lies around a file system that is resized, and what becomes of it. */

import type { Device } from "../../core/base/device.ts";
import { FsError, invalid } from "../../core/base/error.ts";
import type { Steps } from "../../core/base/steps.ts";
import type { Run } from "../../core/disk/block_set.ts";
import { Disk } from "../../core/disk/disk.ts";
import { LastPartition } from "../partitions/last_partition.ts";
import { endOf, type Patch } from "../partitions/table.ts";
import { beforePadding, holdsOnlyZeros } from "../session/blank.ts";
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
  finish(size: number, usedPastEnd: Run[]): void;
}

function otherData(where: string): FsError {
  return new FsError("EEXIST", {
    reason: `Holds other data after its ${where}`,
    advice: "if none of that is needed, --force erases it",
  });
}

/** A bare image's file follows its file system. One inside a larger file never cuts that. */
export class InPlace implements Surroundings {
  readonly disk: Disk;
  readonly room: number;
  readonly adviceWhenFull: string | undefined;
  #isBlank = false;

  constructor(readonly session: Session, readonly site: Site, readonly force: boolean) {
    this.disk = session.openDisk();
    this.room = site.device.size();
    this.adviceWhenFull = site.kind === "partition" ? ENLARGE_TOO : undefined;
  }

  *inspect(oldSize: number, size: number): Steps<boolean> {
    const { site, room, session: { image } } = this;
    requireRoom(image, site, size, this.adviceWhenFull);
    // A whole file is cut to its new size, so all of its tail is at stake.
    const reach = site.kind === "whole file" ? room : Math.min(size, room);
    const end = beforePadding(site.device, oldSize, reach);
    const isUnused = yield* holdsOnlyZeros(image, site, oldSize, end);
    if (!isUnused && !this.force && site.kind !== "partition") throw otherData("file system");
    return this.#isBlank = isUnused && end === reach;
  }

  makeRoom(size: number): void {
    if (size > this.room) this.disk.transaction.resize(size);
  }

  finish(size: number, usedPastEnd: Run[]): void {
    if (this.site.kind !== "whole file" || size >= this.room) return;
    this.disk.transaction.cutOff(size, this.#isBlank ? usedPastEnd : undefined);
  }
}

/** The partition's end, the GPT's backup and the file's length all follow the file system. */
export class WithDisk implements Surroundings {
  readonly disk: Disk;
  readonly room: number;
  readonly adviceWhenFull = undefined;
  readonly #file: Device;
  readonly #partition: LastPartition;
  readonly #store: WholeDiskStore;
  #patches: Patch[] = [];
  #diskSize = 0;
  #hasOtherData = false;

  constructor(readonly session: Session, readonly site: Site, readonly force: boolean) {
    const { image, options } = session;
    if (site.partition === undefined) {
      throw invalid("--disk needs a file system that is a partition");
    }
    this.#file = session.location!.file;
    this.#partition = new LastPartition(this.#file, site.partition);
    this.#store = new WholeDiskStore(
      this.#file,
      image.journalAt("disk", options.warn),
      site.offset,
    );
    this.disk = new Disk(this.#store, options);
    this.room = this.#partition.largestSize;
  }

  *inspect(oldSize: number, size: number): Steps<boolean> {
    const file = this.#file;
    const { slice, oldBackup } = this.#partition;
    const [backup = { offset: file.size(), size: 0 }] = oldBackup;
    const isZero = (from: number, to: number) =>
      holdsOnlyZeros(
        this.session.image,
        { device: file, offset: 0 },
        from,
        Math.min(to, file.size()),
      );
    this.#hasOtherData = !(yield* isZero(endOf(slice), backup.offset)) ||
      !(yield* isZero(endOf(backup), Infinity));
    if (this.#hasOtherData && !this.force) throw otherData("last partition");
    this.#diskSize = size === this.room ? file.size() : this.#partition.diskSizeFor(size);
    this.#patches = this.#partition.patchesFor(size, this.#diskSize);
    return !this.#hasOtherData && (yield* isZero(slice.offset + oldSize, endOf(slice)));
  }

  makeRoom(): void {
    const { transaction } = this.disk;
    transaction.noteChange();

    // The file system may grow over the old backup, which is no part of it.
    const stale = this.#partition.oldBackup.filter(({ offset }) => offset < this.#file.size());
    this.#write(
      stale.map(({ offset, size }) => ({
        offset,
        bytes: new Uint8Array(Math.min(size, this.#file.size() - offset)),
      })),
    );
    if (this.#diskSize > this.#file.size()) transaction.resize(this.#diskSize - this.site.offset);
  }

  finish(_size: number, usedPastEnd: Run[]): void {
    const { transaction } = this.disk;
    if (this.#diskSize < this.#file.size()) {
      transaction.cutOff(
        this.#diskSize - this.site.offset,
        this.#hasOtherData ? undefined : usedPastEnd,
      );
    }
    this.#write(this.#patches);
  }

  #write(patches: Patch[]): void {
    const { whole } = this.#store;
    for (const { offset, bytes } of patches) whole.save(offset, bytes.length);
    for (const { offset, bytes } of patches) whole.write(offset, bytes);
  }
}
