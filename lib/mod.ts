/**
 * ufs as a library: an ext2 file system in an image file or in memory.
 * Whatever is exported here keeps working in every later release.
 *
 * @module
 */

export { type ErrorCode, FsError } from "./core/base/error.ts";
export type { CheckReport, Finding } from "./images/check/finding.ts";
export type { AttributeOptions } from "./images/edit/xattr.ts";
export type { Owner } from "./images/edit/ownership.ts";
export type { Partition } from "./images/partitions/partitions.ts";
export type { BlockLayer } from "./core/course/block_device.ts";
export type { FileType } from "./core/ext2/inode.ts";
export { FS_O_RDONLY, FS_O_RDWR, FS_O_WRONLY } from "./core/fs/descriptors.ts";
export type { Stat } from "./core/fs/stat.ts";
export type { Usage } from "./images/session/usage.ts";
export type { FileSystemType } from "./images/ext4/format/feature_list.ts";
export {
  DIRECTORY,
  FILE_TYPE,
  type FileStat,
  FREE_INODE,
  fs_cd,
  fs_close,
  fs_link,
  fs_lseek,
  fs_mkdir,
  fs_mkfs,
  fs_open,
  fs_read,
  fs_rmdir,
  FS_SIZE,
  fs_stat,
  fs_unlink,
  fs_write,
  MAX_FILE_NAME,
} from "./core/course/calls.ts";
export * from "./front/library/course_calls.ts";
export * from "./front/library/file_system.ts";
export type * from "./front/library/option_types.ts";
