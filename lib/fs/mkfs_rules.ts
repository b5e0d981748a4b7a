/** What mkfs may overwrite, and how large the new file system is when nobody says. */

import { isZero, KiB } from "../base/bytes.ts";
import { FsError, ifPossible } from "../base/error.ts";
import type { Steps } from "../base/steps.ts";
import type { Image } from "../disk/image.ts";
import { chunksOf, type Readable } from "../disk/spool.ts";
import { readGeometry, whyReadOnly } from "../ext2/open.ts";
import { DEFAULT_SIZE } from "../ext2/plan.ts";
import { EXT2_MAGIC, peekSuperblock } from "../ext2/superblock.ts";

/** A file shorter than this, with no file system, was not made to a size on purpose. */
const SMALLEST_KEPT_SIZE = 16 * KiB;

/** The size of the file system that is there, or 0 if there is none that we can read. */
export function oldFileSystemSize(old: Readable | undefined): number {
  return old ? ifPossible(() => readGeometry(old).size) ?? 0 : 0;
}

export function keptSize(image: Image, old: Readable | undefined): number {
  const oldSize = oldFileSystemSize(old), room = old?.size() ?? 0;
  // Inside a larger file, what follows the old file system is someone else's.
  if (oldSize > 0) return image.offset === undefined ? room : oldSize;
  return room < SMALLEST_KEPT_SIZE ? DEFAULT_SIZE : room;
}

/** Throws unless all that would be lost is zeros, or a file system that ufs can write. */
export function* requireExpendable(image: Image, old: Readable, newSize: number): Steps {
  const refuse = (reason: string) =>
    new FsError("EEXIST", { path: image.label, reason, advice: "use --force to overwrite it" });
  const superblock = peekSuperblock(old), oldSize = oldFileSystemSize(old);
  if (superblock.magic === EXT2_MAGIC && (oldSize === 0 || whyReadOnly(superblock))) {
    throw refuse("Holds a file system that ufs cannot write");
  }
  if (image.folder.isAllHoles(image.name) && oldSize === 0) return;
  const end = image.offset === undefined ? old.size() : Math.min(old.size(), newSize);
  for (const chunk of chunksOf(old, oldSize, end)) {
    if (!isZero(chunk)) {
      throw refuse(`Holds other data${oldSize > 0 ? " after its file system" : ""}`);
    }
    yield;
  }
}
