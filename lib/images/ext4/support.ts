/** Which features ufs can write, and which it can only read. */

import { KiB } from "../../core/base/bytes.ts";
import { FsError } from "../../core/base/error.ts";
import { formatSize } from "../../core/base/size.ts";
import { type Feature, featureNames } from "./features.ts";
import type { Ext4Superblock } from "./superblock.ts";

const WRITABLE: readonly string[] = [
  "filetype",
  "sparse_super",
  "large_file",
  "meta_bg",
  "extent",
  "64bit",
  "flex_bg",
  "metadata_csum",
  "metadata_csum_seed",
  "uninit_bg",
  "large_dir",
  "huge_file",
  "dir_nlink",
  "extra_isize",
  "encrypt",
  // Only fsck writes while this is on, and it turns it off.
  "orphan_present",
] satisfies Feature[];

const ONLY_READABLE: readonly string[] = [
  "needs_recovery",
  "mmp",
  "inline_data",
  "ea_inode",
  "casefold",
] satisfies Feature[];
const LARGEST_WRITABLE_BLOCK = 4 * KiB;

export function requireReadable(superblock: Ext4Superblock): void {
  const foreign = featureNames(superblock, ["incompatibleFeatures"])
    .filter((name) => !WRITABLE.includes(name) && !ONLY_READABLE.includes(name));
  if (foreign.length > 0) {
    throw new FsError("ENOTSUP", {
      reason: `Uses features that ufs cannot read: ${foreign.join(", ")}`,
    });
  }
}

function unwritableNames(superblock: Ext4Superblock): string[] {
  const blockSize = KiB << superblock.logBlockSize;
  const names = featureNames(superblock, ["incompatibleFeatures", "readOnlyFeatures"])
    .filter((name) => !WRITABLE.includes(name));
  return blockSize > LARGEST_WRITABLE_BLOCK
    ? [...names, `blocks of ${formatSize(blockSize)}`]
    : names;
}

/** The error that a write must get, if a feature forbids writing. */
export function unwritableFeatures(superblock: Ext4Superblock): FsError | undefined {
  const names = unwritableNames(superblock).join(", ");
  if (names === "") return undefined;
  return new FsError("EROFS", {
    reason: `Read-only file system: it uses features that ufs cannot write: ${names}`,
    advice: ({ ufs }) =>
      `\`${ufs("export /")} | ufs -i NEW mkfs -t ext4 --from -\` makes a copy that it can change`,
  });
}

/** fsck must know what owns every block and inode, so it can ignore no feature at all. */
export function uncheckableFeatures(superblock: Ext4Superblock): string[] {
  const unknown = featureNames(superblock, ["compatibleFeatures"])
    .filter((name) => /^(unknown|imagic)/.test(name));
  return [...unknown, ...unwritableNames(superblock)];
}
