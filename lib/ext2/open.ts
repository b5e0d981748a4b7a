/** Decides whether a disk holds a file system that we can read, and whether we may write it. */

import { isZero, KiB } from "../base/bytes.ts";
import { damaged, FsError } from "../base/error.ts";
import { formatSize } from "../base/size.ts";
import { readBytes } from "../disk/device.ts";
import type { Readable } from "../disk/spool.ts";
import { requireReadable, unwritableFeatures } from "./features.ts";
import { type Geometry, geometryOf } from "./geometry.ts";
import { stampOf } from "./seal.ts";
import { EXT2_MAGIC, peekSuperblock, type Superblock } from "./superblock.ts";

export function readGeometry(device: Readable): Geometry {
  const superblock = peekSuperblock(device);
  if (superblock.magic !== EXT2_MAGIC) throw notExt2(device);
  requireReadable(superblock);
  const geometry = geometryOf(superblock);
  if (geometry.size > device.size()) {
    const sizes = `${formatSize(device.size())} of ${formatSize(geometry.size)}`;
    throw damaged(`the file is cut off: it has ${sizes} that its superblock describes`);
  }
  return geometry;
}

function notExt2(device: Readable): FsError {
  if (isZero(readBytes(device, 0, 64 * KiB))) {
    return new FsError("EMEDIUMTYPE", { reason: "Not formatted", advice: "run `ufs mkfs`" });
  }
  return new FsError("EMEDIUMTYPE", {
    advice: "if it was one, `ufs fsck` looks for a backup superblock",
  });
}

/** What is wrong with the state in which the last writer left the image, if anything. */
export function uncleanState(superblock: Superblock): string | undefined {
  if (superblock.isClean) return undefined;
  return stampOf(superblock)
    ? "A change to this image was interrupted, and its journal is not beside it"
    : "The image is marked as not clean: it is mounted, or was left so by another tool";
}

/** The error that a write must get, if the file system forbids writing. */
export function whyReadOnly(superblock: Superblock): FsError | undefined {
  const reason = uncleanState(superblock);
  const first = stampOf(superblock) ? "put the journal back, or" : "unmount it, or";
  const advice = `${first} run \`ufs fsck --repair\``;
  return unwritableFeatures(superblock) ??
    (reason ? new FsError("EROFS", { reason, advice }) : undefined);
}
