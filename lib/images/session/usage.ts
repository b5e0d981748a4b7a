/** What `df` tells. */

import { decodeField } from "../../core/base/text.ts";
import type { Mount } from "../../core/fs/mount.ts";
import { featureNames } from "../ext4/features.ts";
import type { FileSystemType } from "../ext4/format/feature_list.ts";
import { fullSuperblock } from "../ext4/superblock.ts";
import { formatUuid } from "../ext4/uuid_text.ts";

/** Used and free space, and which file system it is. These keys are also those of `df --json`. */
export interface Usage {
  /** The file system's name, or "". */
  label: string;
  /** In bytes. */
  blockSize: number;
  /** All blocks, used or free. */
  blocks: number;
  /** The blocks that are not in use. */
  freeBlocks: number;
  /** All inodes, used or free. */
  inodes: number;
  /** How many more files there can be. */
  freeInodes: number;
  /** Which of the three its features make it. */
  type: FileSystemType;
  /** In the usual form, with dashes. */
  uuid: string;
  /** By the names that e2fsprogs uses. */
  features: string[];
}

export function usage({ volume }: Mount): Usage {
  const { geometry, allocator } = volume;
  const superblock = fullSuperblock(volume);
  return {
    label: decodeField(superblock.label),
    blockSize: geometry.blockSize,
    blocks: geometry.blockCount,
    freeBlocks: allocator.total("freeBlocks"),
    inodes: geometry.inodeCount,
    freeInodes: allocator.total("freeInodes"),
    type: superblock.type,
    uuid: formatUuid(superblock.uuid),
    features: featureNames(superblock),
  };
}
