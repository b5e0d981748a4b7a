/** What can be asked of mkfs, and the checks of it. */

import { invalid } from "../../../core/base/error.ts";
import { requireCount } from "../../../core/base/size.ts";
import type { Wishes } from "../../../core/ext2/plan.ts";
import type { Feature } from "../features.ts";
import { parseUuid } from "../uuid_text.ts";

/** The members of the family. */
export type FileSystemType = "ext2" | "ext3" | "ext4";

const EXT2: Feature[] = [
  "sparse_super",
  "large_file",
  "filetype",
  "resize_inode",
  "dir_index",
  "ext_attr",
];
const EXT3: Feature[] = [...EXT2, "has_journal"];

/** What Debian 12's mke2fs gives each type. */
export const TYPE_FEATURES: Record<FileSystemType, Feature[]> = {
  ext2: EXT2,
  ext3: EXT3,
  ext4: [
    ...EXT3,
    "extent",
    "huge_file",
    "flex_bg",
    "metadata_csum",
    "64bit",
    "dir_nlink",
    "extra_isize",
  ],
};

const INODE_SIZES = [128, 256, 512, 1024];
const MOST_RESERVED = 50;

export interface FormatWishes extends Partial<Wishes> {
  /** Without one, the file system is the course's. */
  type?: FileSystemType;
  label?: string;
  /** In the usual form, or "random". */
  uuid?: string;
  /** The percentage of the blocks that Linux lets only root use. */
  reserved?: number;
  /** The bytes that must be free once the file system has been filled. */
  free?: number;
}

export function requireSensible({ type, uuid, inodeSize, reserved, free }: FormatWishes): void {
  if (type !== undefined && !Object.hasOwn(TYPE_FEATURES, type)) {
    throw invalid(`The type must be ext2, ext3 or ext4, not '${type}'`);
  }
  if (inodeSize !== undefined && !INODE_SIZES.includes(inodeSize)) {
    throw invalid(`The inode size must be 128, 256, 512 or 1024, not ${inodeSize}`);
  }
  if (reserved !== undefined && !(reserved >= 0 && reserved <= MOST_RESERVED)) {
    throw invalid(`The reserved share must be from 0 to ${MOST_RESERVED} percent, not ${reserved}`);
  }
  if (free !== undefined) requireCount(free, "free space");
  if (uuid !== undefined) parseUuid(uuid);
}

type MkfsOptions = FormatWishes & { force?: boolean };

/** Only what a user may ask for, out of options that hold other things too. */
export function requestFrom(options: MkfsOptions): MkfsOptions {
  const { type, size, blockSize, inodes, inodeSize, label, uuid, reserved, free, force } = options;
  return { type, size, blockSize, inodes, inodeSize, label, uuid, reserved, free, force };
}
