/** What can be asked of mkfs, and the checks of it. */

import { invalid } from "../../../core/base/error.ts";
import { requireCount } from "../../../core/base/size.ts";
import type { GeometryOptions } from "../../../core/ext2/plan.ts";
import { parseUuid } from "../uuid_text.ts";
import { featuresFor, type FileSystemType } from "./feature_list.ts";

const INODE_SIZES = [128, 256, 512, 1024];
const MOST_RESERVED = 50;

export interface FormatOptions extends Partial<GeometryOptions> {
  /** Without one, the file system is the course's. */
  type?: FileSystemType;
  /** mke2fs's list of changes to the type's features. */
  features?: string;
  label?: string;
  /** In the usual form, or "random". */
  uuid?: string;
  /** The percentage of the blocks that Linux lets only root use. */
  reserved?: number;
  /** The bytes that must be free once the file system has been filled. */
  free?: number;
}

export function requireSensible(options: FormatOptions): void {
  const { uuid, inodeSize, reserved, free } = options;
  featuresFor(options);
  if (inodeSize !== undefined && !INODE_SIZES.includes(inodeSize)) {
    throw invalid(`The inode size must be 128, 256, 512 or 1024, not ${inodeSize}`);
  }
  if (reserved !== undefined && !(reserved >= 0 && reserved <= MOST_RESERVED)) {
    throw invalid(`The reserved share must be from 0 to ${MOST_RESERVED} percent, not ${reserved}`);
  }
  if (free !== undefined) requireCount(free, "free space");
  if (uuid !== undefined) parseUuid(uuid);
}

type MkfsOptions = FormatOptions & { force?: boolean };

/** Only what a user may ask for, out of options that hold other things too. */
export function requestFrom(options: MkfsOptions): MkfsOptions {
  const { features, size, blockSize, inodes, inodeSize, label, uuid, reserved, free, force } =
    options;
  // The course's disk has fixed features, so a list starts from ext2's, as it does for mke2fs.
  const { type = features === undefined ? undefined : "ext2" } = options;
  return { type, features, size, blockSize, inodes, inodeSize, label, uuid, reserved, free, force };
}
