/** Getting hold of an image: its file's lock, and the part of the file that is meant. */

import type { Device } from "../../core/base/device.ts";
import { FsError, hasCode } from "../../core/base/error.ts";
import type { Steps } from "../../core/base/steps.ts";
import { Disk, type DiskOptions } from "../../core/disk/disk.ts";
import { sleep } from "../host/event_loop.ts";
import type { Access } from "../host/folder.ts";
import { whereMounted } from "../host/mount_table.ts";
import { quoted } from "../host/quoting.ts";
import { JournaledStore } from "../journal/journaled_store.ts";
import type { Image } from "./image.ts";
import type { Choice } from "./image_name.ts";
import { takeImage } from "./recovery.ts";
import { SEAL } from "./seal.ts";
import { type Site, siteToFormat, siteToOpen } from "./site.ts";

const DEFAULT_WAIT_SECONDS = 30;
const QUIET_WAIT_MS = 1000;
const LONGEST_PAUSE_MS = 25;

export interface LockOptions {
  /** How many seconds to wait for an image that another program is using. */
  wait?: number;
  /** Hears of what is worth saying but is no failure. */
  warn?: (text: string) => void;
}

/** "write if possible" falls back to reading, for a shell on a file that is read-only. */
export type Intent = Access | "write if possible";

export class ImageLock {
  /** The image's whole file, while it is locked, and the part of it that is in use. */
  file: Device | undefined;
  site: Site | undefined;
  #choice: Choice;
  /** Why the file may not be written, if it may not. */
  #refusal: FsError | undefined;
  #hasWarned = false;

  constructor(readonly image: Image, readonly options: LockOptions & DiskOptions) {
    this.#choice = image.choice;
  }

  *wholeFile(intent: Intent): Steps<Device> {
    const file = yield* this.#lockIfExists(intent);
    if (!file) throw missingImage(this.image);
    return file;
  }

  /** The part of the file that is, or once was, the file system. */
  *toOpen(intent: Intent): Steps<Site> {
    const file = yield* this.wholeFile(intent);
    this.site ??= this.#enter(siteToOpen(this.image, file, this.#choice));
    return this.site;
  }

  /** Gives nothing if there is no file yet. */
  *toFormat(force: boolean): Steps<Site | undefined> {
    const file = yield* this.#lockIfExists("write");
    if (this.#refusal) throw this.#refusal;
    if (!file && this.#choice.partition !== undefined) throw missingImage(this.image);
    return file && this.#enter(siteToFormat(this.image, file, this.#choice, force));
  }

  /** A block layer whose changes go through the site's journal. */
  openDisk(): Disk {
    const { device, offset, refusal } = this.site!;
    const places = this.image.journalsFor(offset, this.options.warn);
    const disk = new Disk(new JournaledStore(device, places, SEAL), this.options);
    disk.transaction.readOnly = refusal ?? this.#refusal;
    return disk;
  }

  release(): void {
    this.file?.close();
    this.file = undefined;
    this.site = undefined;
  }

  #enter(site: Site): Site {
    if (site.warning && !this.#hasWarned) {
      this.options.warn?.(`${this.image.label}: ${site.warning}`);
    }
    this.#hasWarned = true;
    // mkfs changes the label by which the partition may have been chosen.
    if (this.#choice.partition !== undefined) this.#choice = { partition: `${site.partition}` };
    return site;
  }

  *#lockIfExists(intent: Intent): Steps<Device | undefined> {
    this.file ??= yield* whileBusy(this.image, this.options, () => this.#tryToLock(intent));
    return this.file;
  }

  #tryToLock(intent: Intent): Device | undefined {
    this.#refusal = intent === "read" ? new FsError("EROFS") : undefined;
    try {
      return takeImage(this.image, intent === "read" ? "read" : "write");
    } catch (error) {
      if (intent !== "write if possible" || !hasCode(error, "EACCES", "EPERM", "EROFS")) {
        throw error;
      }
      this.#refusal = error;
      return takeImage(this.image, "read");
    }
  }
}

/** Repeats an attempt for as long as it fails with EBUSY, within the time allowed. */
export function* whileBusy<T>(image: Image, options: LockOptions, attempt: () => T): Steps<T> {
  const { wait = DEFAULT_WAIT_SECONDS, warn } = options;
  const start = Date.now();
  let hasWarned = false;
  for (let pause = 1;; pause = Math.min(2 * pause, LONGEST_PAUSE_MS)) {
    try {
      return attempt();
    } catch (error) {
      if (!hasCode(error, "EBUSY")) throw error;
    }
    const waited = Date.now() - start;
    if (waited >= wait * 1000) {
      throw stillBusy(image, wait);
    }
    if (waited >= QUIET_WAIT_MS && !hasWarned) {
      const folder = whereMounted(image.hostPath());
      const state = folder ? `mounted at ${folder}` : "in use by another program";
      warn?.(`${image.label} is ${state}; waiting up to ${wait} s`);
      hasWarned = true;
    }
    // Chance keeps several waiting programs from trying in step.
    sleep(pause * (0.5 + Math.random()));
    yield;
  }
}

function stillBusy(image: Image, wait: number): FsError {
  const folder = whereMounted(image.hostPath());
  const user = folder ? `Mounted at ${folder}` : "In use by another program";
  const advice = folder ? `\`fusermount3 -u ${quoted(folder)}\` ends that` : "--wait sets the time";
  const reason = `${user}; gave up after ${wait} s`;
  return new FsError("EBUSY", { path: image.label, reason, advice });
}

export function missingImage(image: Image): FsError {
  const advice = image.choice.partition !== undefined
    ? "ufs makes no partition tables, but sfdisk does"
    : `run \`${image.ufs("mkfs")}\`, or name the image with -i or UFS_IMAGE`;
  return new FsError("ENOENT", {
    path: image.label,
    reason: "No such image",
    advice,
    kind: "no image",
  });
}
