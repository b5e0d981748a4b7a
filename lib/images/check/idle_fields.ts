/** The superblock's fields for features that are off. Zero is always right for them. */

import { OLD_INODE_SIZE } from "../../core/ext2/superblock.ts";
import type { Check } from "./check.ts";

const LARGEST_DESCRIPTOR = 1024;
const LARGEST_LOG_GROUPS = 31;

export function checkIdleFields(check: Check): void {
  const { superblock, geometry } = check.volume;
  const spare = geometry.inodeSize - OLD_INODE_SIZE;
  const isExtraSize = (size: number): boolean => spare === 0 || (size <= spare && size % 4 === 0);
  const isDescriptorSize = (size: number): boolean =>
    size <= LARGEST_DESCRIPTOR && (size & (size - 1)) === 0;
  const isNone = (inode: number): boolean => inode === 0;
  const fields = [
    ["descriptorSize", "size of a descriptor", isDescriptorSize],
    ["leastExtraSize", "least size of an inode's extra fields", isExtraSize],
    ["wantedExtraSize", "wanted size of an inode's extra fields", isExtraSize],
    ["logGroupsPerFlex", "size of a flex group", (log: number) => log <= LARGEST_LOG_GROUPS],
    ["userQuotaInode", "inode for user quotas", isNone],
    ["groupQuotaInode", "inode for group quotas", isNone],
    ["projectQuotaInode", "inode for project quotas", isNone],
    [
      "orphanFileInode",
      "inode for the orphan file",
      (n: number) => n === 0 || superblock.has("orphan_file"),
    ],
  ] as const;
  for (const [key, what, isPossible] of fields) {
    if (!isPossible(superblock[key])) check.expect("superblock", what, superblock, key, 0);
  }
}
