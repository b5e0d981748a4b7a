/** Decides whether a disk holds a file system that we can read, and whether we may write it. */

import type { Readable } from "../base/device.ts";
import { damaged, FsError } from "../base/error.ts";
import { formatSize } from "../base/size.ts";
import {
  COMPATIBLE,
  INCOMPATIBLE,
  READ_ONLY,
  requireReadable,
  unwritableFeatures,
} from "../ext2/features.ts";
import { type Geometry, geometryOf } from "../ext2/geometry.ts";
import { EXT2_MAGIC, peekSuperblock, type Superblock } from "../ext2/superblock.ts";
import { stampOf } from "./seal.ts";

export function readGeometry(device: Readable): Geometry {
  const superblock = peekSuperblock(device);
  if (superblock.magic !== EXT2_MAGIC) {
    throw new FsError("EMEDIUMTYPE", {
      advice: "if it was one, `ufs fsck` looks for a backup superblock",
    });
  }
  requireReadable(superblock);
  const geometry = geometryOf(superblock), missing = geometry.size - device.size();
  if (missing > 0) {
    const whole = formatSize(geometry.size);
    throw damaged(`the file is cut off: ${missing} bytes of its ${whole} are missing`);
  }
  return geometry;
}

/** Which member of the family it is, by the same rule as blkid's. */
export function typeName(superblock: Superblock): "ext2" | "ext3" | "ext4" {
  const { filetype, needs_recovery, meta_bg } = INCOMPATIBLE;
  const isExt4 = superblock.incompatibleFeatures & ~(filetype | needs_recovery | meta_bg) ||
    superblock.readOnlyFeatures & ~(READ_ONLY.sparse_super | READ_ONLY.large_file);
  return isExt4 ? "ext4" : superblock.compatibleFeatures & COMPATIBLE.has_journal ? "ext3" : "ext2";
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
  const first = stampOf(superblock)
    ? "put the journal back; if it is lost,"
    : "unmount it; if it is mounted nowhere,";
  const advice = `${first} run \`ufs fsck --repair\``;
  return unwritableFeatures(superblock) ??
    (reason ? new FsError("EROFS", { reason, advice }) : undefined);
}
