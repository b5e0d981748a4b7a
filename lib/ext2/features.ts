/**
 * The superblock lists the features in use, in three words. A program that does not know a feature
 * may ignore a "compatible" one, must not write with a "read-only" one, and must not even read with
 * an "incompatible" one.
 */

import { FsError } from "../base/error.ts";
import type { Superblock } from "./superblock.ts";

export const COMPATIBLE = {
  dir_prealloc: 0x1,
  has_journal: 0x4,
  ext_attr: 0x8,
  resize_inode: 0x10,
  dir_index: 0x20,
  sparse_super2: 0x200,
  fast_commit: 0x400,
  stable_inodes: 0x800,
  orphan_file: 0x1000,
};

export const READ_ONLY = {
  sparse_super: 0x1,
  large_file: 0x2,
  huge_file: 0x8,
  uninit_bg: 0x10,
  dir_nlink: 0x20,
  extra_isize: 0x40,
  quota: 0x100,
  bigalloc: 0x200,
  metadata_csum: 0x400,
  "read-only": 0x1000,
  project: 0x2000,
  shared_blocks: 0x4000,
  verity: 0x8000,
  orphan_present: 0x10000,
};

export const INCOMPATIBLE = {
  compression: 0x1,
  filetype: 0x2,
  needs_recovery: 0x4,
  journal_dev: 0x8,
  meta_bg: 0x10,
  extent: 0x40,
  "64bit": 0x80,
  mmp: 0x100,
  flex_bg: 0x200,
  ea_inode: 0x400,
  dirdata: 0x1000,
  metadata_csum_seed: 0x2000,
  large_dir: 0x4000,
  inline_data: 0x8000,
  encrypt: 0x10000,
  casefold: 0x20000,
};

/** What ufs understands, which is also what its mkfs turns on. */
export const OUR_INCOMPATIBLE = INCOMPATIBLE.filetype;
export const OUR_READ_ONLY = READ_ONLY.sparse_super | READ_ONLY.large_file;

function namesOf(word: number, known: Record<string, number>): string[] {
  const bits = Array.from({ length: 32 }, (_, bit) => 2 ** bit).filter((bit) => word & bit);
  return bits.map((bit) =>
    Object.keys(known).find((name) => known[name] === bit) ?? `unknown 0x${bit.toString(16)}`
  );
}

export function featureNames(superblock: Superblock): string[] {
  return [
    ...namesOf(superblock.compatibleFeatures, COMPATIBLE),
    ...namesOf(superblock.incompatibleFeatures, INCOMPATIBLE),
    ...namesOf(superblock.readOnlyFeatures, READ_ONLY),
  ];
}

export function requireReadable(superblock: Superblock): void {
  const foreign = superblock.incompatibleFeatures & ~OUR_INCOMPATIBLE;
  if (foreign === 0) return;
  throw new FsError("ENOTSUP", {
    reason: `Uses features that ufs cannot read: ${namesOf(foreign, INCOMPATIBLE).join(", ")}`,
    advice: foreign === INCOMPATIBLE.needs_recovery
      ? "run e2fsck to play its ext3 journal"
      : "ufs opens ext2 and ext3, not ext4",
  });
}

/** The error that a write must get, if a feature forbids writing. */
export function unwritableFeatures(superblock: Superblock): FsError | undefined {
  const foreign = superblock.readOnlyFeatures & ~OUR_READ_ONLY;
  if (foreign === 0) return undefined;
  const names = namesOf(foreign, READ_ONLY).join(", ");
  return new FsError("EROFS", {
    reason: `Read-only file system: it uses features that ufs cannot write: ${names}`,
  });
}

/** fsck must know what owns every block and inode, so it can ignore no feature at all. */
export function uncheckableFeatures(superblock: Superblock): string[] {
  const known = Object.values(COMPATIBLE).reduce((all, bit) => all | bit) & ~COMPATIBLE.orphan_file;
  return [
    ...namesOf(superblock.compatibleFeatures & ~known, COMPATIBLE),
    ...namesOf(superblock.readOnlyFeatures & ~OUR_READ_ONLY, READ_ONLY),
  ];
}
