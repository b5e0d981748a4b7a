/**
 * One program's use of an image, from lock to unlock. A one-shot command is one transaction in a
 * session. A shell has many, and lets go of the image between them when it can.
 */

import type { Device } from "../../core/base/device.ts";
import { FsError, withErrorPath } from "../../core/base/error.ts";
import { finish, type Steps } from "../../core/base/steps.ts";
import type { Disk } from "../../core/disk/disk.ts";
import type { DiskListener } from "../../core/disk/listener.ts";
import { closeAll } from "../../core/fs/descriptors.ts";
import type { Mount } from "../../core/fs/mount.ts";
import { peekSuperblock } from "../ext4/superblock.ts";
import { Spool } from "../host/spool.ts";
import { type Partition, partitionsOf, requireTable } from "../partitions/partitions.ts";
import { changeAndStore, type DirectoryOptions, enterDirectory } from "./directory.ts";
import type { ALL_FORMATS } from "./formats.ts";
import type { Image } from "./image.ts";
import { ImageLock, type Intent, type LockOptions } from "./lock.ts";
import { mindingLostJournal } from "./lost_journal.ts";
import type { FormatRequest, Mkfs } from "./mkfs.ts";
import { MountPointWatcher } from "./mount_points.ts";
import { hasOrphans, type MountingOptions, mountOn } from "./mounting.ts";
import { isCourseDisk } from "./open.ts";
import type { Site } from "./site.ts";

type Formats = typeof ALL_FORMATS;

interface SessionOptions extends LockOptions, MountingOptions, DirectoryOptions {
  /** What it can open beyond the course's disk, or how to load that. Loading takes a pause. */
  formats: Formats | (() => Promise<Formats>);
}

export class Session {
  /** Each of these hears of every disk that the session opens. */
  readonly listeners: DiskListener[];
  readonly #lock: ImageLock;
  #mount: Mount | undefined;
  /** An mkfs that is not committed yet. */
  #mkfs: Mkfs | undefined;
  /** The mount before this one, whose current directory the next takes over. */
  #previous: Mount | undefined;
  /** The mount points that it has warned of. */
  readonly #hiddenPlaces = new Set<string>();

  constructor(readonly image: Image, readonly options: SessionOptions) {
    options.listeners ??= [];
    this.listeners = options.listeners;
    // What is in memory asks nothing of the host, however large a transaction grows.
    if (image.hostPath() !== undefined) options.newSpool = () => new Spool();
    this.#lock = new ImageLock(image, options);
  }

  /** The file system, if it is mounted at the moment. */
  get mounted(): Mount | undefined {
    return this.#mkfs ? this.#mkfs.mount : this.#mount;
  }

  /** The image's whole file and where in it the file system starts, while it is locked. */
  get location(): { file: Device; offset: number } | undefined {
    const { file, site } = this.#lock;
    return file && site && { file, offset: site.offset };
  }

  /** The host's path of the file that the open transaction has changed, if it has. */
  get changingFile(): string | undefined {
    if (!this.mounted?.volume.disk.transaction.hasChanged) return undefined;
    return this.image.hostPath(this.#mkfs?.draft && this.image.draftName);
  }

  /** Locks the image, and finds the part of it that is, or once was, the file system. */
  *lock(intent: Intent): Steps<Device> {
    return (yield* this.#lock.toOpen(intent)).device;
  }

  *partitions(intent: Intent): Steps<Partition[]> {
    const file = yield* this.#lock.wholeFile(intent);
    const { label } = this.image;
    this.writeOut();
    const table = withErrorPath(label, () => mindingLostJournal(file, () => requireTable(file)));
    if (table.warning) this.options.warn?.(`${label}: ${table.warning}`);
    return partitionsOf(file, table);
  }

  /** A block layer on the locked image. */
  openDisk(): Disk {
    return this.#lock.openDisk();
  }

  *mount(intent: Intent): Steps<Mount> {
    if (this.mounted) return this.mounted;
    const { options, image: { label } } = this;
    const lock = this.#lock;
    if (intent === "read" && !lock.file && hasOrphans(yield* lock.toOpen(intent))) {
      lock.release();
      yield* this.#freeOrphans();
    }
    const superblock = peekSuperblock(yield* this.lock(intent));
    const ext4 = isCourseDisk(superblock) ? undefined : yield* this.loadFormats();
    // A shell mounts again and again, and should warn only the first time.
    const warn = (text: string) => this.#previous ? undefined : options.warn?.(`${label}: ${text}`);
    const watcher = new MountPointWatcher(this.#hiddenPlaces, options.warn);
    const mount = withErrorPath(label, () => mountOn(lock, intent, ext4, options, warn, watcher));
    enterDirectory(mount, options, this.#previous);
    if (intent !== "read") watcher.start(mount);
    this.#mount = mount;
    return mount;
  }

  /** Mounts without pausing, so the formats must be loaded. */
  mountNow(intent: Intent): Mount {
    return finish(this.mount(intent));
  }

  *loadFormats(): Steps<Formats> {
    const { options } = this;
    if (typeof options.formats === "function") {
      yield options.formats().then((loaded) => {
        options.formats = loaded;
      });
    }
    return options.formats as Formats;
  }

  /** Mounts, and opens a transaction unless one is open. It lasts until `commit` or `rollback`. */
  *begin(intent: Intent): Steps<Mount> {
    const mount = yield* this.mount(intent);
    if (!mount.isInTransaction) mount.begin();
    return mount;
  }

  /** Does the slow part of the commit ahead of it, while a rollback is still possible. */
  writeOut(): void {
    const volume = this.mounted?.volume;
    if (volume?.disk.transaction.hasChanged) volume.beforeCommit();
    volume?.disk.transaction.writeOut();
  }

  commit(): void {
    const mkfs = this.#mkfs;
    try {
      if (mkfs) mkfs.commit();
      else if (this.#mount?.isInTransaction) this.#mount.commit();
    } catch (error) {
      this.rollback();
      throw error;
    }
    if (!mkfs) return;
    this.#mount = mkfs.mount;
    this.#mkfs = undefined;
    // The lock is on the file that the draft has replaced.
    if (mkfs.draft) this.#release();
    mkfs.finish();
  }

  rollback(): void {
    const mkfs = this.#mkfs;
    this.#mkfs = undefined;
    mkfs?.rollback();
    while (this.#mount?.isInTransaction) this.#mount.rollback();
  }

  /**
   * Opens a transaction that replaces the file system, in place of any that is open. If this
   * throws, the caller must roll back.
   */
  *format(request: FormatRequest): Steps<Mount> {
    const sizeSoFar = this.#mkfs?.mount?.volume.geometry.size;
    this.rollback();
    const { Mkfs } = yield* this.loadFormats();
    this.#mkfs = new Mkfs(this.#lock, this.options);
    return yield* this.#mkfs.start(request, sizeSoFar);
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

  changeDirectory(path: string): void {
    changeAndStore(this.mounted!, this.options, path);
  }

  /** Forgets the mount but keeps the lock, for work that changes the geometry. */
  unmount(): Site {
    this.#previous = this.#mount ?? this.#previous;
    this.#mount = undefined;
    return this.#lock.site!;
  }

  /** Call when the partition table has changed. */
  forgetSite(): void {
    this.#lock.site = undefined;
  }

  /** Lets other programs have the image, unless a transaction or an open file needs it. */
  releaseIfIdle(): void {
    if (!this.mounted?.isInTransaction && !this.mounted?.hasOpenFiles) this.#release();
  }

  /** Undoes what is not committed, closes the open files, and lets go of the image. */
  close(): void {
    try {
      this.rollback();
      if (this.#mount?.hasOpenFiles) this.#mount.atomically(closeAll);
    } finally {
      this.#release();
    }
  }

  #release(): void {
    this.unmount();
    this.#lock.release();
  }

  /** A reader takes the write lock for a moment. If it may not, the orphans stay. */
  *#freeOrphans(): Steps {
    const writer = new Session(this.image, { formats: this.options.formats, wait: 0 });
    try {
      yield* writer.mount("write");
    } catch (error) {
      if (!(error instanceof FsError)) throw error;
    } finally {
      writer.close();
    }
  }
}
