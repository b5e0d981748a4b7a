/** Reading and writing regular files by path. */

import { chunksOf } from "../base/device.ts";
import { FsError, invalid, withErrorPath } from "../base/error.ts";
import { requireCount } from "../base/size.ts";
import type { Steps } from "../base/steps.ts";
import { readData, truncateInode, writeData } from "../ext2/file_data.ts";
import type { Inode } from "../ext2/inode.ts";
import { createIn } from "./links.ts";
import type { Mount } from "./mount.ts";
import { locate, resolve } from "./path.ts";

/** Where a write starts. Either option keeps what the file holds; without one it is replaced. */
interface WriteOptions {
  append?: boolean;
  offset?: number;
}

/** Devices and FIFOs mean something only to a kernel. */
export function requireRegular(inode: Inode, path: string): Inode {
  if (inode.isDirectory) throw new FsError("EISDIR", { path });
  if (inode.type !== "file") throw invalid(`Not a regular file (${inode.type})`, path);
  return inode;
}

export function resolveFile(mount: Mount, path: string): Inode {
  return requireRegular(resolve(mount, path), path);
}

export function resolveOrCreateFile(mount: Mount, path: string): Inode {
  const { parent, name, inode, mustBeDirectory } = locate(mount, path, "follow");
  if (inode) return requireRegular(inode, path);
  if (mustBeDirectory) throw new FsError("EISDIR", { path });
  return withErrorPath(path, () => createIn(parent, name, "file"));
}

export function* readFile(
  mount: Mount,
  path: string,
  offset = 0,
  length = Infinity,
): Generator<Uint8Array> {
  yield* contentsOf(resolveFile(mount, path), path, offset, length);
}

/** Up to `length` bytes from `offset`, in chunks. Each chunk is overwritten by the next. */
export function contentsOf(
  inode: Inode,
  path: string,
  offset = 0,
  length = Infinity,
): Generator<Uint8Array> {
  const end = Math.min(inode.size, offset + length);
  const read = (position: number, into: Uint8Array) =>
    withErrorPath(path, () => readData(inode, position, into));
  return chunksOf({ size: () => inode.size, read }, offset, end);
}

export function* writeFile(
  mount: Mount,
  path: string,
  chunks: Iterable<Uint8Array>,
  { append, offset }: WriteOptions = {},
): Steps {
  if (offset !== undefined) requireCount(offset, "offset");
  if (append && offset !== undefined) throw invalid("A write appends or has an offset, not both");
  const inode = resolveOrCreateFile(mount, path);
  if (!append && offset === undefined) truncateFile(inode, 0, path);
  let position = offset ?? inode.size;
  for (const chunk of chunks) {
    withErrorPath(path, () => writeData(inode, position, chunk));
    position += chunk.length;
    inode.volume.touchAfterWrite(inode, path);
    yield;
  }
}

export function truncate(mount: Mount, path: string, size: number): void {
  requireCount(size, "size");
  truncateFile(resolveFile(mount, path), size, path);
}

function truncateFile(inode: Inode, size: number, path: string): void {
  withErrorPath(path, () => truncateInode(inode, size));
  inode.volume.touchAfterWrite(inode, path);
}
