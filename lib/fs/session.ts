/**
 * One program's use of an image, from lock to unlock. A one-shot command is one transaction in a
 * session. A shell has many, and lets go of the image between them when it can.
 */

import { about, FsError, hasCode } from "../base/error.ts";
import { finish, type Steps } from "../base/steps.ts";
import type { Device } from "../disk/device.ts";
import { Disk, type DiskOptions } from "../disk/disk.ts";
import type { Access } from "../disk/folder.ts";
import type { Image } from "../disk/image.ts";
import { blankStore, JournaledStore, removeIfPossible } from "../disk/store.ts";
import { format } from "../ext2/format.ts";
import { reclaimOrphans } from "../ext2/inode_life.ts";
import { readGeometry, uncleanState, whyReadOnly } from "../ext2/open.ts";
import { planGeometry, type Wishes } from "../ext2/plan.ts";
import { SEAL } from "../ext2/seal.ts";
import { Volume, type VolumeOptions } from "../ext2/volume.ts";
import { changeDirectory, storedDirectory, storeDirectory } from "./current_directory.ts";
import { closeAll } from "./descriptors.ts";
import { closeOnError, type LockOptions, missingImage, takeImage, whileBusy } from "./locking.ts";
import { keptSize, oldFileSystemSize, requireExpendable } from "./mkfs_rules.ts";
import { Mount } from "./mount.ts";

interface SessionOptions extends LockOptions, DiskOptions, VolumeOptions {
  /** Start in the directory that the superblock names, and not at the root. */
  usesStoredDirectory?: boolean;
  /** Go on from there to this directory. Nothing is stored then. */
  startIn?: string;
}

export interface FormatRequest extends Partial<Wishes> {
  label?: string;
  force?: boolean;
  /** An image that would keep a smaller size gets this one. */
  smallest?: number;
  /** Chooses a size for known contents, in place of the size that the image has. */
  fit?: () => Steps<Wishes>;
}

/** "write if possible" falls back to reading, for a shell on a file that is read-only. */
export type Intent = Access | "write if possible";

export class Session {
  #device: Device | undefined;
  /** Why the device may not be written, if it may not. */
  #refusal: FsError | undefined;
  #mount: Mount | undefined;
  /** A file that mkfs is building, which replaces the image at the commit. */
  #draft: Device | undefined;
  /** Set while mkfs's transaction is open: what to go back to if it fails. */
  #beforeFormat: { mount: Mount | undefined } | undefined;
  /** The mount before this one, whose current directory the next takes over. */
  #previous: Mount | undefined;

  constructor(readonly image: Image, readonly options: SessionOptions = {}) {}

  /** The file system, if it is mounted at the moment. */
  get mounted(): Mount | undefined {
    return this.#mount;
  }

  /** The host's path of the file that the open transaction has changed, if it has. */
  get changingFile(): string | undefined {
    const [image, _journal, draft] = this.image.hostPaths;
    return !this.#mount?.volume.disk.hasChanged ? undefined : this.#draft ? draft : image;
  }

  /** Locks the image without looking at what it holds. */
  *lock(intent: Intent): Steps<Device> {
    const device = yield* this.#lockIfExists(intent);
    if (!device) throw missingImage(this.image);
    return device;
  }

  /** A block layer on the locked image. */
  openDisk(): Disk {
    const disk = new Disk(new JournaledStore(this.#device!, this.image, SEAL), this.options);
    disk.readOnly = this.#refusal;
    return disk;
  }

  *mount(intent: Intent): Steps<Mount> {
    if (this.#mount) return this.#mount;
    const device = yield* this.lock(intent);
    const mount = about(this.image.label, () => this.#mountOn(device, intent));
    if (!this.#previous && this.options.startIn !== undefined) {
      changeDirectory(mount, this.options.startIn);
    }
    return this.#mount = mount;
  }

  /** Mounts, and opens a transaction unless one is open. It lasts until `commit` or `rollback`. */
  *begin(intent: Intent): Steps<Mount> {
    const mount = yield* this.mount(intent);
    if (!mount.isInTransaction) mount.begin();
    return mount;
  }

  /** Does the slow part of the commit ahead of it, while a rollback is still possible. */
  writeOut(): void {
    this.#mount?.volume.disk.writeOut();
  }

  commit(): void {
    const draft = this.#draft;
    try {
      if (this.#mount?.isInTransaction) this.#mount.commit();
      if (draft) this.image.publishDraft();
    } catch (error) {
      this.rollback();
      throw error;
    }
    this.#beforeFormat = this.#draft = undefined;
    if (!draft) return;
    this.#release();
    try {
      this.image.folder.sync();
    } finally {
      draft.close();
    }
  }

  rollback(): void {
    const mount = this.#mount;
    if (this.#beforeFormat) this.#mount = this.#beforeFormat.mount;
    if (this.#draft) removeIfPossible(this.image.folder, this.image.draftName);
    this.#draft?.close();
    this.#beforeFormat = this.#draft = undefined;
    while (mount?.isInTransaction) mount.rollback();
  }

  /**
   * Opens a transaction that replaces the file system, in place of any that is open. The new one is
   * built in a draft file where possible, which is quick and leaves no old bytes behind. If this
   * throws, the caller must roll back.
   */
  *format(request: FormatRequest): Steps<Mount> {
    const { image } = this, isEmbedded = image.offset !== undefined;
    const sizeSoFar = this.#beforeFormat ? this.#mount!.volume.geometry.size : undefined;
    this.rollback();
    const old = yield* this.#lockIfExists("write");
    if (this.#refusal) throw this.#refusal;
    const mayFit = request.size === undefined && !(isEmbedded && oldFileSystemSize(old) > 0);
    const wishes = mayFit && request.fit ? yield* request.fit() : {
      ...request,
      size: request.size ?? sizeSoFar ?? Math.max(keptSize(image, old), request.smallest ?? 0),
    };
    const geometry = planGeometry(wishes);
    if (old && !request.force && !sizeSoFar) yield* requireExpendable(image, old, wishes.size);

    const isInPlace = old && (isEmbedded || !image.folder.canReplace(image.name));
    const disk = isInPlace ? this.openDisk() : yield* this.#openDraft();
    const mount = new Mount(new Volume(disk, geometry, this.options));
    this.#beforeFormat = { mount: this.#mount };
    this.#mount = mount;
    mount.begin();
    disk.resize(isEmbedded ? Math.max(wishes.size, disk.store.size()) : wishes.size);
    yield* format(mount.volume, request.label ?? "");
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
    const canStore = !mount.volume.disk.readOnly;
    if (usesStoredDirectory && startIn === undefined && canStore) storeDirectory(mount);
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

  #release(): void {
    this.#previous = this.#mount ?? this.#previous;
    this.#device?.close();
    this.#device = this.#mount = undefined;
  }

  *#lockIfExists(intent: Intent): Steps<Device | undefined> {
    const { image, options } = this;
    return this.#device ??= yield* whileBusy(image, options, () => {
      this.#refusal = intent === "read" ? new FsError("EROFS") : undefined;
      try {
        return takeImage(image, intent === "read" ? "read" : "write", options);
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
    const volume = new Volume(this.openDisk(), readGeometry(device), this.options);
    const { disk, superblock } = volume, mount = new Mount(volume);
    const refusal = whyReadOnly(superblock), warning = uncleanState(superblock);
    if (refusal && intent === "write") throw refusal;
    if (warning && !this.#previous) {
      this.options.warn?.(`${this.image.label}: ${warning}; what you read may be damaged`);
    }
    disk.readOnly ??= refusal;
    if (!disk.readOnly && superblock.firstOrphan !== 0) {
      mount.atomically(() => reclaimOrphans(volume));
    }
    const stored = this.options.usesStoredDirectory ? storedDirectory(superblock) : undefined;
    mount.currentDirectory = this.#previous ? this.#previous.currentDirectory : stored;
    return mount;
  }

  *#openDraft(): Steps<Disk> {
    const { image, options } = this;
    this.#draft = yield* whileBusy(image, options, () => {
      const draft = image.createDraft();
      // Another mkfs may have made the image while we waited for it; we must hold that one's lock.
      this.#device ??= closeOnError(draft, () => image.lock("write"));
      return draft;
    });
    return new Disk(blankStore(this.#draft), options);
  }
}
