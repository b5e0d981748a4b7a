/** What `df` tells: the space, and which file system it is. */

import type { Mount } from "../../core/fs/mount.ts";
import { type Usage as Space, usage as space } from "../../core/fs/stat.ts";
import { featureNames } from "../ext4/features.ts";
import type { FileSystemType } from "../ext4/format/options.ts";
import { fullSuperblock } from "../ext4/superblock.ts";
import { formatUuid } from "../ext4/uuid_text.ts";

/** Used and free space, and which file system it is. */
export interface Usage extends Space {
  type: FileSystemType;
  uuid: string;
  /** By the names that e2fsprogs uses. */
  features: string[];
}

export function usage(mount: Mount): Usage {
  const superblock = fullSuperblock(mount.volume), { type, uuid } = superblock;
  return { ...space(mount), type, uuid: formatUuid(uuid), features: featureNames(superblock) };
}
