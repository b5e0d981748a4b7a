/**
 * One program's use of an image, from lock to unlock. A one-shot command is one transaction in a
 * session. A shell has many, and lets go of the image between them when it can.
 */

import { type Device, windowOn } from "../../core/base/device.ts";
import { about, FsError, hasCode } from "../../core/base/error.ts";
import { finish, type Steps } from "../../core/base/steps.ts";
import { Disk, type DiskOptions } from "../../core/disk/disk.ts";
import { blankStore } from "../../core/disk/store.ts";
import { reclaimOrphans } from "../../core/ext2/inode_life.ts";
import type { Wishes } from "../../core/ext2/plan.ts";
import type { VolumeOptions } from "../../core/ext2/volume.ts";
import {
  changeDirectory,
  storedDirectory,
  storeDirectory,
} from "../../core/fs/current_directory.ts";
import { closeAll } from "../../core/fs/descriptors.ts";
import { Mount } from "../../core/fs/mount.ts";
import { type FormatWishes, requireSensible } from "../ext4/format/options.ts";
import type { Plan } from "../ext4/format/plan.ts";
import { peekSuperblock } from "../ext4/superblock.ts";
import type { Access } from "../host/folder.ts";
import { removeIfPossible } from "../journal/place.ts";
import { type Partition, partitionsOf, requireTable } from "../partitions/partitions.ts";
import type { Choice, Image } from "./image.ts";
import { deferred, withDeferred } from "./loader.ts";
import {
  closeOnError,
  diskOn,
  type LockOptions,
  missingImage,
  takeImage,
  whileBusy,
} from "./locking.ts";
import {
  givenSize,
  keptSize,
  oldFileSystemSize,
  requireExpendable,
  requireRoom,
  sizeOfBlankFile,
} from "./mkfs_rules.ts";
import { openVolume, replayOf, uncleanState, unfinishedMount, whyReadOnly } from "./open.ts";
import { type Site, siteToFormat, siteToOpen } from "./site.ts";

interface SessionOptions extends LockOptions, DiskOptions, VolumeOptions {
  /** Start in the directory that the superblock names, and not at the root. */
  usesStoredDirectory?: boolean;
  /** Go on from there to this directory. Nothing is stored then. */
  startIn?: string;
}

export interface FormatRequest extends FormatWishes {
  force?: boolean;
  /** A file that is smaller than this gets the default size. */
  smallest?: number;
  /** Chooses a size for known contents: the preferred one, if there is one and it has room. */
  fit?: (preferred?: number) => Steps<Wishes>;
  /** Hears what will be made. */
  onPlan?: (plan: Plan) => void;
}

/** "write if possible" falls back to reading, for a shell on a file that is read-only. */
export type Intent = Access | "write if possible";

export class Session {
  /** The image's whole file, while it is locked, and the part of it that is in use. */
  #file: Device | undefined;
  #site: Site | undefined;
  #choice: Choice;
  /** Why the file may not be written, if it may not. */
  #refusal: FsError | undefined;
  #mount: Mount | undefined;
  /** A file that mkfs is building, which replaces the image at the commit. */
  #draft: Device | undefined;
  /** Set while mkfs's transaction is open: what to go back to if it fails. */
  #beforeFormat: { mount: Mount | undefined; site: Site | undefined } | undefined;
  /**
   * While mkfs works in place: how far old files may reach, and where the file is to end. It is cut
   * last, since a rollback would need the room on the host that the cut gives away.
   */
  #inPlace: { oldEnd: number; cutAt: number } | undefined;
  /** The mount before this one, whose current directory the next takes over. */
  #previous: Mount | undefined;

  constructor(readonly image: Image, readonly options: SessionOptions = {}) {
    this.#choice = image.choice;
  }

  /** The file system, if it is mounted at the moment. */
  get mounted(): Mount | undefined {
    return this.#mount;
  }

  /** The image's whole file and where in it the file system starts, while it is locked. */
  get location(): { file: Device; offset: number } | undefined {
    return this.#file && this.#site && { file: this.#file, offset: this.#site.offset };
  }

  /** The host's path of the file that the open transaction has changed, if it has. */
  get changingFile(): string | undefined {
    if (!this.#mount?.volume.disk.transaction.hasChanged) return undefined;
    return this.image.hostPath(this.#draft && this.image.draftName);
  }

  /** Locks the image, and finds the part of it that is, or once was, the file system. */
  *lock(intent: Intent): Steps<Device> {
    const file = yield* this.#lockFile(intent);
    this.#site ??= this.#enter(siteToOpen(this.image, file, this.#choice));
    return this.#site.device;
  }

  *partitions(intent: Intent): Steps<Partition[]> {
    const file = yield* this.#lockFile(intent), { label } = this.image;
    this.writeOut();
    const table = about(label, () => requireTable(file));
    if (table.warning) this.options.warn?.(`${label}: ${table.warning}`);
    return partitionsOf(file, table);
  }

  /** A block layer on the locked image. */
  openDisk(): Disk {
    const disk = diskOn(this.image, this.#site!, this.options);
    disk.transaction.readOnly ??= this.#refusal;
    return disk;
  }

  *mount(intent: Intent): Steps<Mount> {
    if (this.#mount) return this.#mount;
    yield* this.#lockIfExists(intent, true);
    const device = yield* this.lock(intent);
    const mount = yield* withDeferred(() =>
      about(this.image.label, () => this.#mountOn(device, intent))
    );
    if (!this.#previous && this.options.startIn !== undefined) {
      changeDirectory(mount, this.options.startIn);
    }
    return this.#mount = mount;
  }

  /** Mounts without pausing. */
  mountNow(intent: Intent): Mount {
    return finish(this.mount(intent));
  }

  /** Mounts, and opens a transaction unless one is open. It lasts until `commit` or `rollback`. */
  *begin(intent: Intent): Steps<Mount> {
    const mount = yield* this.mount(intent);
    if (!mount.isInTransaction) mount.begin();
    return mount;
  }

  /** Does the slow part of the commit ahead of it, while a rollback is still possible. */
  writeOut(): void {
    const volume = this.#mount?.volume;
    if (volume?.disk.transaction.hasChanged) volume.beforeCommit();
    volume?.disk.transaction.writeOut();
  }

  commit(): void {
    const draft = this.#draft;
    try {
      const { cutAt = Infinity } = this.#inPlace ?? {}, disk = this.#mount?.volume.disk;
      if (this.#inPlace && cutAt < disk!.store.size()) disk!.transaction.cutOff(cutAt);
      if (this.#mount?.isInTransaction) this.#mount.commit();
      if (draft) this.image.publishDraft();
    } catch (error) {
      this.rollback();
      throw error;
    }
    this.#beforeFormat = this.#draft = undefined;
    if (!draft) return this.#eraseOldFiles();
    this.#release();
    try {
      this.image.folder.sync();
    } catch (error) {
      if (!(error instanceof FsError)) throw error;
      const advice = "the new image has replaced the old one, but a power cut may yet undo that";
      throw error.with({ advice });
    } finally {
      draft.close();
    }
  }

  rollback(): void {
    const mount = this.#mount;
    if (this.#beforeFormat) ({ mount: this.#mount, site: this.#site } = this.#beforeFormat);
    this.#dropDraft();
    this.#beforeFormat = this.#inPlace = undefined;
    while (mount?.isInTransaction) mount.rollback();
  }

  /**
   * Opens a transaction that replaces the file system, in place of any that is open. The new one is
   * built in a draft file where possible, which is quick and leaves no old bytes behind. If this
   * throws, the caller must roll back.
   */
  *format(request: FormatRequest): Steps<Mount> {
    const { image } = this, sizeSoFar = this.#beforeFormat && this.#mount!.volume.geometry.size;
    this.rollback();
    requireSensible(request);
    const { formatAs, hasLazyTables, lacksJournal, planFormat, volumeFor, wipe } =
      yield* withDeferred(deferred);
    const site = yield* this.#lockToFormat(request.force || sizeSoFar !== undefined);
    const size = request.size ?? givenSize(site);
    const wishes = size === undefined && request.fit
      ? { ...request, ...yield* request.fit(sizeOfBlankFile(site)) }
      : { ...request, size: size ?? sizeSoFar ?? keptSize(site, request.smallest) };
    const plan = planFormat(wishes), isEmbedded = site && site.kind !== "whole file";
    if (site) requireRoom(image, site, wishes.size);
    if (site && !request.force && !sizeSoFar) yield* requireExpendable(image, site, wishes);
    request.onPlan?.(plan);
    this.#beforeFormat = { mount: this.#mount, site: this.#site };
    this.#site = site;
    this.#mount = undefined;
    const canReplace = !site || (!isEmbedded && image.folder.canReplace(image.name));
    const draft = canReplace ? yield* this.#openDraft() : undefined;
    const disk = draft ?? this.openDisk();
    const mount = this.#mount = new Mount(volumeFor(plan, disk, this.options));
    this.options.observer?.sawVolume(mount.volume);
    mount.begin();
    disk.transaction.resize(Math.max(wishes.size, disk.store.size()));
    if (!draft) {
      const oldEnd = Math.max(
        wishes.size,
        site?.kind === "partition" ? oldFileSystemSize(site) : 0,
      );
      this.#inPlace = { oldEnd, cutAt: isEmbedded ? Infinity : wishes.size };
    }
    if (!draft) yield* wipe(mount.volume, hasLazyTables(plan));
    yield* formatAs(mount.volume, plan);
    if (lacksJournal(plan)) {
      this.options.warn?.(`${image.label}: Too small for a journal, so it has none`);
    }
    return mount;
  }

  /** Formats, fills and commits, without pausing. */
  formatNow(request: FormatRequest, fill?: (mount: Mount) => Steps): void {
    try {
      const mount = finish(this.format(request));
      if (fill) finish(fill(mount));
      this.commit();
    } catch (error) {
      this.rollback();
      throw error;
    }
  }

  /** Changes directory, and stores it for later runs if this session does that. */
  changeDirectory(path: string): void {
    const mount = this.#mount!, { usesStoredDirectory, startIn } = this.options;
    changeDirectory(mount, path);
    const canStore = !mount.volume.disk.transaction.readOnly;
    if (usesStoredDirectory && startIn === undefined && canStore) storeDirectory(mount);
  }

  /** Forgets the mount but keeps the lock, for work that changes the geometry. */
  unmount(): Site {
    this.#previous = this.#mount ?? this.#previous;
    this.#mount = undefined;
    return this.#site!;
  }

  /** Lets other programs have the image, unless a transaction or an open file needs it. */
  releaseIfIdle(): void {
    if (!this.#mount?.isInTransaction && !this.#mount?.hasOpenFiles) this.#release();
  }

  /** Undoes what is not committed, closes the open files, and lets go of the image. */
  close(): void {
    try {
      this.rollback();
      const mount = this.#mount;
      if (mount?.hasOpenFiles) mount.atomically(() => closeAll(mount));
    } finally {
      this.#release();
    }
  }

  #eraseOldFiles(): void {
    const end = this.#inPlace?.oldEnd;
    this.#inPlace = undefined;
    try {
      if (end) finish(deferred().eraseOldFiles(this.image, this.#site!, this.#mount!.volume, end));
    } catch (error) {
      if (!(error instanceof FsError)) throw error;
      this.options.warn?.(`${error.message}; the image is new, but old files' bytes remain in it`);
    }
  }

  #dropDraft(): void {
    if (this.#draft) removeIfPossible(this.image.folder, this.image.draftName);
    this.#draft?.close();
    this.#draft = undefined;
  }

  #release(): void {
    this.#previous = this.#mount ?? this.#previous;
    this.#file?.close();
    this.#file = this.#site = this.#mount = undefined;
  }

  *#lockFile(intent: Intent): Steps<Device> {
    const file = yield* this.#lockIfExists(intent);
    if (!file) throw missingImage(this.image);
    return file;
  }

  /** Gives nothing if there is no file yet. */
  *#lockToFormat(force: boolean): Steps<Site | undefined> {
    const file = yield* this.#lockIfExists("write");
    if (this.#refusal) throw this.#refusal;
    if (!file && this.#choice.partition !== undefined) throw missingImage(this.image);
    return file && this.#enter(siteToFormat(this.image, file, this.#choice, force));
  }

  #enter(site: Site): Site {
    if (site.warning && !this.#previous) {
      this.options.warn?.(`${this.image.label}: ${site.warning}`);
    }
    // mkfs changes the label by which the partition may have been chosen.
    if (this.#choice.partition !== undefined) this.#choice = { partition: `${site.partition}` };
    return site;
  }

  *#lockIfExists(intent: Intent, freesOrphans = false): Steps<Device | undefined> {
    const { image, options } = this;
    return this.#file ??= yield* whileBusy(image, options, () => {
      this.#refusal = intent === "read" ? new FsError("EROFS") : undefined;
      try {
        return takeImage(image, intent === "read" ? "read" : "write", options, freesOrphans);
      } catch (error) {
        if (intent !== "write if possible" || !hasCode(error, "EACCES", "EPERM", "EROFS")) {
          throw error;
        }
        this.#refusal = error;
        return takeImage(image, "read", options);
      }
    });
  }

  #mountOn(device: Device, intent: Intent): Mount {
    const onDisk = peekSuperblock(device), refusal = this.#site!.refusal ?? whyReadOnly(onDisk);
    const replay = replayOf(device);
    const disk = replay ? new Disk(blankStore(replay), this.options) : this.openDisk();
    const volume = openVolume(disk, this.options);
    this.options.observer?.sawVolume(volume);
    const { superblock } = volume, mount = new Mount(volume), warning = uncleanState(superblock);
    if (refusal && intent === "write") throw refusal;
    const warn = this.#previous ? undefined : this.options.warn, { label } = this.image;
    if (replay) warn?.(`${label}: ${unfinishedMount(onDisk)}; reading it as if it were recovered`);
    if (warning) warn?.(`${label}: ${warning}; what you read may be damaged`);
    disk.transaction.readOnly ??= refusal;
    if (!disk.transaction.readOnly && superblock.firstOrphan !== 0) {
      mount.atomically(() => reclaimOrphans(volume));
    }
    const stored = this.options.usesStoredDirectory ? storedDirectory(superblock) : undefined;
    mount.currentDirectory = this.#previous ? this.#previous.currentDirectory : stored;
    return mount;
  }

  /** Gives nothing if the draft would let in other people than the image does. */
  *#openDraft(): Steps<Disk | undefined> {
    const { image, options } = this;
    this.#draft = yield* whileBusy(image, options, () => {
      const draft = image.createDraft();
      // Another mkfs may have made the image while we waited for it; we must hold that one's lock.
      this.#file ??= closeOnError(draft, () => image.lock("write"));
      return draft;
    });
    if (this.#site && !image.folder.haveSameAccess(image.name, image.draftName)) {
      return void this.#dropDraft();
    }
    return new Disk(blankStore(windowOn(this.#draft, this.#choice.offset ?? 0)), options);
  }
}
