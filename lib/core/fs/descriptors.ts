/** Open files: open, read, write, lseek and close. */

import { FsError, invalid, withErrorPath } from "../base/error.ts";
import { requireCount } from "../base/size.ts";
import { readData, writeSome } from "../ext2/file_data.ts";
import type { Inode } from "../ext2/inode.ts";
import { deleteOrphan } from "../ext2/inode_life.ts";
import { requireRegular, resolveOrCreateFile } from "./files.ts";
import type { Mount, OpenFile } from "./mount.ts";
import { resolve } from "./path.ts";

/** Open for reading. */
export const FS_O_RDONLY = 1;
/** Open for writing, creating the file if it is missing. */
export const FS_O_WRONLY = 2;
/** Open for both, creating the file if it is missing. */
export const FS_O_RDWR = 3;

const MOST_OPEN_FILES = 256;

export function wrongFlag(given: string): FsError {
  return invalid(`The flag must be 1 (read), 2 (write) or 3 (both), not ${given}`);
}

/** Returns the lowest free descriptor. */
export function open(mount: Mount, path: string, flags: number): number {
  if (flags !== FS_O_RDONLY && flags !== FS_O_WRONLY && flags !== FS_O_RDWR) {
    throw wrongFlag(`${flags}`);
  }
  let fd = 0;
  while (mount.openFiles[fd]) fd++;
  if (fd === MOST_OPEN_FILES) throw new FsError("EMFILE", { path });
  const canRead = flags !== FS_O_WRONLY;
  const canWrite = flags !== FS_O_RDONLY;
  const inode = canWrite ? inodeToWrite(mount, path) : inodeToRead(mount, path);
  mount.openFiles[fd] = { inode, canRead, canWrite, offset: 0, path };
  return fd;
}

export function inodeToRead(mount: Mount, path: string): Inode {
  const inode = resolve(mount, path);
  return inode.isDirectory ? inode : requireRegular(inode, path);
}

function inodeToWrite(mount: Mount, path: string): Inode {
  const { readOnly } = mount.volume.disk.transaction;
  if (readOnly) throw readOnly;
  return resolveOrCreateFile(mount, path);
}

export function close(mount: Mount, fd: number): void {
  const { inode } = openFile(mount, fd);
  mount.openFiles[fd] = undefined;
  if (inode.links === 0 && !mount.isOpen(inode)) deleteOrphan(inode);
}

export function closeAll(mount: Mount): void {
  for (const [fd, file] of mount.openFiles.entries()) {
    if (file) close(mount, fd);
  }
}

/** Returns how many bytes were read. A directory reads as the bytes of its entries. */
export function read(mount: Mount, fd: number, into: Uint8Array): number {
  const file = openFile(mount, fd);
  if (into.length === 0) return 0;
  if (!file.canRead) throw badDescriptor(fd, "is not open for reading");
  const count = withErrorPath(file.path, () => readData(file.inode, file.offset, into));
  file.offset += count;
  return count;
}

/** Returns how many bytes were written: fewer than given when the disk fills. */
export function write(mount: Mount, fd: number, bytes: Uint8Array): number {
  const file = openFile(mount, fd);
  if (bytes.length === 0) return 0;
  if (!file.canWrite) throw badDescriptor(fd, "is not open for writing");
  const count = withErrorPath(file.path, () => writeSome(file.inode, file.offset, bytes));
  mount.volume.touchAfterWrite(file.inode, file.path);
  file.offset += count;
  return count;
}

export function lseek(mount: Mount, fd: number, offset: number): number {
  const file = openFile(mount, fd);
  requireCount(offset, "offset");
  file.offset = offset;
  return offset;
}

function openFile(mount: Mount, fd: number): OpenFile {
  const file = Number.isInteger(fd) ? mount.openFiles[fd] : undefined;
  if (!file) throw badDescriptor(fd, "is not open");
  return file;
}

function badDescriptor(fd: number, what: string): FsError {
  return new FsError("EBADF", { reason: `Bad file descriptor: ${fd} ${what}` });
}
