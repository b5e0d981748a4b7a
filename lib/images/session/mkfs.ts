/**
 * One mkfs, from its lock to its commit. The new file system is built in a draft file where
 * possible, which is quick and leaves no old bytes behind. Otherwise it is built in place.
 */

import type { Device } from "../../core/base/device.ts";
import { FsError } from "../../core/base/error.ts";
import { finish, type Steps } from "../../core/base/steps.ts";
import { Disk } from "../../core/disk/disk.ts";
import { blankStore } from "../../core/disk/store.ts";
import type { GeometryOptions } from "../../core/ext2/plan.ts";
import { Mount } from "../../core/fs/mount.ts";
import { formatAs, hasLazyTables, volumeFor } from "../ext4/format/format.ts";
import { type FormatOptions, requireSensible } from "../ext4/format/options.ts";
import { lacksJournal, type Plan, planFormat } from "../ext4/format/plan.ts";
import { closeOnError } from "../host/folder.ts";
import { removeIfPossible } from "../journal/place.ts";
import { windowOn } from "../partitions/window.ts";
import { allocateUsedBlocks } from "./allocation.ts";
import { type ImageLock, type LockOptions, whileBusy } from "./lock.ts";
import {
  givenSize,
  keptSize,
  oldFileSystemSize,
  requireExpendable,
  requireRoom,
  sizeOfBlankFile,
} from "./mkfs_rules.ts";
import type { MountingOptions } from "./mounting.ts";
import type { Site } from "./site.ts";
import { eraseOldFiles, wipe } from "./wipe.ts";

export interface FormatRequest extends FormatOptions {
  force?: boolean;
  /** A file that is smaller than this gets the default size. */
  smallest?: number;
  /** Chooses a size for known contents: the preferred one, if there is one and it has room. */
  fit?: (preferred?: number) => Steps<GeometryOptions>;
  /** Hears what will be made. */
  onPlan?: (plan: Plan) => void;
}

export class Mkfs {
  /** The new file system, in an open transaction. */
  mount: Mount | undefined;
  /** The file that replaces the image at the commit. */
  draft: Device | undefined;
  readonly #oldSite: Site | undefined;
  #size = 0;
  /** How far old files may reach. */
  #oldEnd = 0;

  constructor(readonly lock: ImageLock, readonly options: MountingOptions & LockOptions) {
    this.#oldSite = lock.site;
  }

  /** `sizeSoFar` is that of an earlier mkfs in the same transaction. */
  *start(request: FormatRequest, sizeSoFar?: number): Steps<Mount> {
    requireSensible(request);
    const mayOverwrite = request.force || sizeSoFar !== undefined;
    const site = yield* this.lock.toFormat(mayOverwrite);
    const chosen = yield* withSize(request, site, sizeSoFar);
    const plan = planFormat(chosen);
    if (site) requireRoom(this.lock.image, site, chosen.size);
    if (site && !mayOverwrite) yield* requireExpendable(this.lock.image, site, chosen);
    request.onPlan?.(plan);
    this.lock.site = site;
    this.#size = chosen.size;
    this.#oldEnd = Math.max(chosen.size, site?.kind === "partition" ? oldFileSystemSize(site) : 0);
    return yield* this.#format(plan);
  }

  *#format(plan: Plan): Steps<Mount> {
    const { lock, options } = this;
    const disk = (yield* this.#openDraft(lock.site)) ?? lock.openDisk();
    const volume = volumeFor(plan, disk, options);
    this.mount = new Mount(volume);
    options.onVolume?.(volume);
    this.mount.begin();
    disk.transaction.resize(this.#size);
    if (!this.draft) yield* wipe(volume, hasLazyTables(plan));
    yield* formatAs(volume, plan);
    if (lacksJournal(plan)) {
      options.warn?.(`${lock.image.label}: Too small for a journal, so it has none`);
    }
    return this.mount;
  }

  commit(): void {
    const { transaction, store } = this.mount!.volume.disk;
    const isCut = this.lock.site?.kind === "whole file" && this.#size < store.size();
    if (isCut) transaction.cutOff(this.#size);
    this.mount!.commit();
    if (this.draft) this.lock.image.publishDraft();
  }

  /** Call after the commit. Nothing here can be undone. */
  finish(): void {
    const { image, site } = this.lock;
    const { volume } = this.mount!;
    try {
      if (this.draft) image.folder.sync();
      else finish(eraseOldFiles(image, site!, volume, this.#oldEnd));
      allocateUsedBlocks(image, site?.offset ?? image.choice.offset ?? 0, volume);
    } catch (error) {
      if (!(error instanceof FsError)) throw error;
      const advice = "the new image has replaced the old one, but a power cut may yet undo that";
      if (this.draft) throw error.with({ advice });
      this.options.warn?.(`${error.message}; the image is new, but old files' bytes remain in it`);
    } finally {
      this.draft?.close();
    }
  }

  rollback(): void {
    this.lock.site = this.#oldSite;
    this.#dropDraft();
    while (this.mount?.isInTransaction) this.mount.rollback();
  }

  /** Gives nothing if anyone would notice that the image is a new file. */
  *#openDraft(site: Site | undefined): Steps<Disk | undefined> {
    const { lock, options } = this;
    const { image } = lock;
    const { folder, name, draftName } = image;
    if (site && (site.kind !== "whole file" || !folder.canReplace(name))) return undefined;
    this.draft = yield* whileBusy(image, options, () => {
      const draft = image.createDraft();
      // Another mkfs may have made the image while we waited for it; we must hold that one's lock.
      lock.file ??= closeOnError(draft, () => image.lock("write"));
      return draft;
    });
    if (site && !folder.haveSameAccess(name, draftName)) {
      this.#dropDraft();
      return undefined;
    }
    if (!site && !folder.canReplace(name)) return yield* this.#reopen();
    return new Disk(blankStore(windowOn(this.draft, image.choice.offset ?? 0)), options);
  }

  /** Starts again on the image that another mkfs has just made. */
  *#reopen(): Steps<Disk | undefined> {
    this.#dropDraft();
    this.lock.release();
    this.lock.site = yield* this.lock.toFormat(true);
    return yield* this.#openDraft(this.lock.site);
  }

  #dropDraft(): void {
    const { folder, draftName } = this.lock.image;
    if (this.draft) removeIfPossible(folder, draftName);
    this.draft?.close();
    this.draft = undefined;
  }
}

/** The size is the user's, or else the site's, or else fits the contents, or else stays as it is. */
function* withSize(
  request: FormatRequest,
  site: Site | undefined,
  sizeSoFar: number | undefined,
): Steps<FormatRequest & GeometryOptions> {
  const size = request.size ?? givenSize(site);
  if (size === undefined && request.fit) {
    return { ...request, ...yield* request.fit(sizeOfBlankFile(site)) };
  }
  return { ...request, size: size ?? sizeSoFar ?? keptSize(site, request.smallest) };
}
