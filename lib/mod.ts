/**
 * ufs as a library: an ext2 file system in an image file or in memory.
 * Whatever is exported here keeps working in every later release.
 *
 * @module
 */

import * as deferred from "./session/deferred.ts";
import { supply } from "./session/loader.ts";

// The library never pauses, so it cannot load these when they are first needed.
supply(deferred);

export { type ErrorCode, FsError } from "./base/error.ts";
export type { CheckReport, Finding } from "./check/finding.ts";
export type { AttributeOptions } from "./edit/xattr.ts";
export type { Owner } from "./edit/ownership.ts";
export type { Partition } from "./session/partitions.ts";
export type { FileType } from "./ext2/inode.ts";
export { FS_O_RDONLY, FS_O_RDWR, FS_O_WRONLY } from "./fs/descriptors.ts";
export type { Stat } from "./fs/stat.ts";
export type { Usage } from "./session/usage.ts";
export type { FileSystemType } from "./ext4/format/options.ts";
export * from "./library/course_calls.ts";
export * from "./library/file_system.ts";
