/** Which features ufs can write, and which it can only read. */

import { FsError } from "../base/error.ts";
import { type Feature, featureNames } from "./features.ts";
import type { Ext4Superblock } from "./superblock.ts";

const WRITTEN: readonly string[] = ["filetype", "sparse_super", "large_file"] satisfies Feature[];

export function requireReadable(superblock: Ext4Superblock): void {
  const foreign = featureNames(superblock, ["incompatibleFeatures"])
    .filter((name) => !WRITTEN.includes(name));
  if (foreign.length === 0) return;
  throw new FsError("ENOTSUP", {
    reason: `Uses features that ufs cannot read: ${foreign.join(", ")}`,
    advice: `${foreign}` === "needs_recovery"
      ? "run e2fsck to play its ext3 journal"
      : "ufs opens ext2 and ext3, not ext4",
  });
}

function unwritten(superblock: Ext4Superblock): string[] {
  return featureNames(superblock, ["incompatibleFeatures", "readOnlyFeatures"])
    .filter((name) => !WRITTEN.includes(name));
}

/** The error that a write must get, if a feature forbids writing. */
export function unwritableFeatures(superblock: Ext4Superblock): FsError | undefined {
  const names = unwritten(superblock).join(", ");
  if (names === "") return undefined;
  return new FsError("EROFS", {
    reason: `Read-only file system: it uses features that ufs cannot write: ${names}`,
  });
}

/** fsck must know what owns every block and inode, so it can ignore no feature at all. */
export function uncheckableFeatures(superblock: Ext4Superblock): string[] {
  const unknown = featureNames(superblock, ["compatibleFeatures"])
    .filter((name) => /^(unknown|imagic|orphan_file)/.test(name));
  return [...unknown, ...unwritten(superblock)];
}
