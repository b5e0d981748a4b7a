/** Getting hold of an image: waiting for its lock, and clearing up after a crash. */

import type { Device } from "../../core/base/device.ts";
import { FsError, hasCode, ifPossible } from "../../core/base/error.ts";
import { sleep, type Steps } from "../../core/base/steps.ts";
import { Disk, type DiskOptions } from "../../core/disk/disk.ts";
import { reclaimOrphans } from "../../core/ext2/inode_life.ts";
import { EXT2_MAGIC } from "../../core/ext2/superblock.ts";
import { Mount } from "../../core/fs/mount.ts";
import { peekSuperblock } from "../ext4/superblock.ts";
import type { Access } from "../host/folder.ts";
import { JournaledStore } from "../journal/journaled_store.ts";
import type { Image } from "./image.ts";
import { withDeferred } from "./loader.ts";
import { openVolume, whyReadOnly } from "./open.ts";
import { hasJournal, recover } from "./recovery.ts";
import { SEAL } from "./seal.ts";
import { type Site, siteToOpen } from "./site.ts";

const DEFAULT_WAIT_SECONDS = 30;
const QUIET_WAIT_MS = 1000;
const LONGEST_PAUSE_MS = 25;

export interface LockOptions {
  /** How many seconds to wait for an image that another program is using. */
  wait?: number;
  /** Hears of what is worth saying but is no failure. */
  warn?: (text: string) => void;
}

/** Repeats an attempt for as long as it fails with EBUSY, within the time allowed. */
export function* whileBusy<T>(image: Image, options: LockOptions, attempt: () => T): Steps<T> {
  const { wait = DEFAULT_WAIT_SECONDS, warn } = options, start = Date.now();
  for (let pause = 1, hasSpoken = false;; pause = Math.min(2 * pause, LONGEST_PAUSE_MS)) {
    try {
      return yield* withDeferred(attempt);
    } catch (error) {
      if (!hasCode(error, "EBUSY")) throw error;
    }
    const waited = Date.now() - start;
    if (waited >= wait * 1000) {
      const reason = `In use by another program; gave up after ${wait} s`;
      throw new FsError("EBUSY", { path: image.label, reason, advice: "--wait sets the time" });
    }
    if (waited >= QUIET_WAIT_MS && !hasSpoken) {
      warn?.(`${image.label} is in use by another program; waiting up to ${wait} s`);
      hasSpoken = true;
    }
    sleep(pause * (0.5 + Math.random()));
    yield;
  }
}

/**
 * Locks the image's whole file, if it exists, and undoes any interrupted transaction in it. Throws
 * EBUSY if it is in use. With `freesOrphans`, a reader also frees those of a killed program.
 */
export function takeImage(
  image: Image,
  access: Access,
  options: LockOptions,
  freesOrphans = false,
): Device | undefined {
  let file = image.lock(access);
  image.removeAbandonedFiles();
  const needsCleanUp = () => hasJournal(image, file!) || (freesOrphans && hasOrphans(image, file!));
  if (file && access === "read" && closeOnError(file, needsCleanUp)) {
    file.close();
    cleanUpIfPossible(image, options, freesOrphans);
    file = image.lock(access);
  }
  return file && closeOnError(file, () => recover(image, file, access));
}

export function missingImage(image: Image): FsError {
  const advice = image.choice.partition !== undefined
    ? "ufs makes no partition tables, but sfdisk does"
    : `run \`${image.ufs("mkfs")}\`, or name the image with -i or UFS_IMAGE`;
  return new FsError("ENOENT", { path: image.label, reason: "No such image", advice });
}

/** A block layer whose changes go through the site's journal. */
export function diskOn(image: Image, site: Site, options: LockOptions & DiskOptions): Disk {
  const place = image.journalAt(site.offset, options.warn);
  const disk = new Disk(new JournaledStore(site.device, place, SEAL), options);
  disk.transaction.readOnly = site.refusal;
  return disk;
}

function hasOrphans(image: Image, file: Device): boolean {
  const site = ifPossible(() => siteToOpen(image, file, image.choice));
  const superblock = site && peekSuperblock(site.device);
  return superblock?.magic === EXT2_MAGIC && superblock.firstOrphan !== 0 &&
    !whyReadOnly(superblock);
}

/** A reader turns writer for a moment. If it may not, it reads around the mess instead. */
function cleanUpIfPossible(image: Image, options: LockOptions, freesOrphans: boolean): void {
  ifPossible(() => {
    const file = takeImage(image, "write", options);
    try {
      const site = freesOrphans && file && siteToOpen(image, file, image.choice);
      if (!site || whyReadOnly(peekSuperblock(site.device))) return;
      const disk = diskOn(image, site, { warn: options.warn });
      const volume = openVolume(disk);
      new Mount(volume).atomically(() => reclaimOrphans(volume));
    } finally {
      file?.close();
    }
  });
}

export function closeOnError<T>(device: Device, work: () => T): T {
  try {
    return work();
  } catch (error) {
    device.close();
    throw error;
  }
}
