/** The course's calls, under the course's names. Each returns -1 on any error. */

import { requireBytes } from "../base/bytes.ts";
import { SECTOR_SIZE } from "../base/device.ts";
import { FsError, ifPossible, invalid } from "../base/error.ts";
import { requireCount } from "../base/size.ts";
import { DEFAULT_SIZE } from "../ext2/plan.ts";
import { changeDirectory } from "../fs/current_directory.ts";
import { close, lseek, open, read, write } from "../fs/descriptors.ts";
import type { Mount } from "../fs/mount.ts";
import { link, mkdir, rmdir, unlink } from "../fs/names.ts";
import { stat } from "../fs/stat.ts";
import type { CourseDisk } from "./disk.ts";

/** The size of a new disk, in sectors of 512 bytes. */
export const FS_SIZE: number = DEFAULT_SIZE / SECTOR_SIZE;
/** The course's limit on a name. ufs itself takes names of up to 255 bytes. */
export const MAX_FILE_NAME = 32;
/** The `type` of an inode that is not in use, which `fs_stat` never gives. */
export const FREE_INODE = 0;
/** The `type` of a directory. */
export const DIRECTORY = 1;
/** The `type` of anything else. */
export const FILE_TYPE = 2;

/** What `fs_stat` fills in. */
export interface FileStat {
  /** The number of the inode. */
  inodeNo: number;
  /** `DIRECTORY` or `FILE_TYPE`. */
  type: number;
  /** The link count. */
  links: number;
  /** In bytes. */
  size: number;
  /** How many blocks the file has. */
  numBlocks: number;
}

/** All the calls share one disk. */
let disk: CourseDisk | undefined;

export function useDisk(next: CourseDisk | undefined): void {
  ifPossible(() => disk?.close());
  disk = next;
}

/** One call is one transaction. A system call that gives no number gives 0. */
export function call(systemCall: (mount: Mount) => unknown): number {
  return minusOneOnError(() => disk ? disk.mount().atomically(systemCall) : -1);
}

export function minusOneOnError(work: () => unknown): number {
  try {
    const result = work();
    return typeof result === "number" ? result : 0;
  } catch (error) {
    // Neither a bug nor the wrong runtime is a failure of one call, and -1 would hide the cause.
    if (!(error instanceof FsError) || error.kind === "wrong runtime") throw error;
    return -1;
  } finally {
    disk?.pause?.();
  }
}

/** A test that was written for C may pass null. */
function requireName(name: string): string {
  if (typeof name === "string") return name;
  throw invalid("A name must be a string");
}

function firstBytes(buf: Uint8Array, count: number): Uint8Array {
  if (count === 0) return new Uint8Array();
  requireCount(count, "count", requireBytes(buf).length);
  return buf.subarray(0, count);
}

/** Formats the disk, whatever it holds, to FS_SIZE at least. Files and descriptors are gone. */
export function fs_mkfs(): number {
  return minusOneOnError(() => disk ? disk.format() : -1);
}

/** Returns the lowest free descriptor. A missing file is created, unless `flags` is FS_O_RDONLY. */
export function fs_open(name: string, flags: number): number {
  return call((mount) => open(mount, requireName(name), flags));
}

/** Frees the descriptor, and the file too if it has no name and this was the last one. */
export function fs_close(fd: number): number {
  return call((mount) => close(mount, fd));
}

/** Returns how many bytes were read into `buf`, which must hold `count`. */
export function fs_read(fd: number, buf: Uint8Array, count: number): number {
  return call((mount) => read(mount, fd, firstBytes(buf, count)));
}

/** Returns how many bytes of `buf` were written: fewer than `count` when the disk fills. */
export function fs_write(fd: number, buf: Uint8Array, count: number): number {
  return call((mount) => write(mount, fd, firstBytes(buf, count)));
}

/** Sets the offset, counted from the start of the file, and returns it. */
export function fs_lseek(fd: number, offset: number): number {
  return call((mount) => lseek(mount, fd, offset));
}

/** Makes a directory. */
export function fs_mkdir(name: string): number {
  return call((mount) => mkdir(mount, requireName(name)));
}

/** Removes an empty directory. */
export function fs_rmdir(name: string): number {
  return call((mount) => rmdir(mount, requireName(name)));
}

/** Changes the current directory of these calls. */
export function fs_cd(name: string): number {
  return call((mount) => changeDirectory(mount, requireName(name)));
}

/** Gives a file another name. */
export function fs_link(oldName: string, newName: string): number {
  return call((mount) => link(mount, requireName(oldName), requireName(newName)));
}

/** Removes a name. */
export function fs_unlink(name: string): number {
  return call((mount) => unlink(mount, requireName(name)));
}

/** Fills `buf`, which may start as `{}`. */
export function fs_stat(name: string, buf: Partial<FileStat>): number {
  return call((mount) => {
    if (typeof buf !== "object" || buf === null) throw invalid("`buf` must be an object");
    const { inode, type, links, size, blocks } = stat(mount, requireName(name));
    const kind = type === "directory" ? DIRECTORY : FILE_TYPE;
    Object.assign(buf, { inodeNo: inode, type: kind, links, size, numBlocks: blocks });
  });
}
