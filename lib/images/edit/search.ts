/** Questions about trees: `find`, `du` and `readlink`. */

import { invalid, withErrorPath } from "../../core/base/error.ts";
import { FILE_TYPES, type FileType, type Inode } from "../../core/ext2/inode.ts";
import { readTarget } from "../../core/ext2/symlink.ts";
import type { Mount } from "../../core/fs/mount.ts";
import { baseName, joinPath, locate, pathOf, resolve } from "../../core/fs/path.ts";
import { type Stat, statOf } from "../../core/fs/stat.ts";
import { nameMatcher } from "./name_pattern.ts";
import { walkTree } from "./tree.ts";

export interface FindOptions {
  /** A pattern for the last name. */
  name?: string;
  type?: FileType;
}

/** The file at `path` and all below it, each with its path from there. Symlinks are not followed. */
export function* find(
  mount: Mount,
  path: string,
  { name, type }: FindOptions = {},
): Generator<Stat & { path: string }> {
  if (type && !Object.hasOwn(FILE_TYPES, type)) {
    throw invalid(`The type must be one of ${Object.keys(FILE_TYPES).join(", ")}, not '${type}'`);
  }
  const top = resolve(mount, path, "keep");
  const matches = name === undefined ? () => true : nameMatcher(name, true);
  const topName = /^\/+$/.test(path) ? "/" : baseName(path);
  const isWanted = (inode: Inode, name: string) => (!type || inode.type === type) && matches(name);
  if (isWanted(top, topName)) yield statWithPath(top, topName, path);
  for (const { inode, name, path: below } of walkTree(top, path)) {
    if (isWanted(inode, name)) yield statWithPath(inode, name, joinPath(path, below));
  }
}

function statWithPath(inode: Inode, name: string, path: string): Stat & { path: string } {
  return { path, ...withErrorPath(path, () => statOf(inode, name)) };
}

/**
 * The bytes that each directory takes with all below it, the innermost first and `path` last. A
 * file with several names counts once. To count nothing twice over several paths, give them one
 * `counted` set.
 */
export function* diskUsage(
  mount: Mount,
  path: string,
  counted?: Set<number>,
): Generator<{ path: string; bytes: number }> {
  const top = resolve(mount, path, "keep");
  const seen = counted ?? new Set<number>();
  if (seen.has(top.number)) return;
  const countInode = (inode: Inode): number => {
    if (counted || (!inode.isDirectory && inode.links > 1)) seen.add(inode.number);
    return inode.blockCount * mount.volume.geometry.blockSize;
  };
  /** For each depth, the bytes found so far in the directory that is being read there. */
  const sums: number[] = [];
  for (const { inode, depth, path: below } of walkTree(top, path, "parents last")) {
    if (seen.has(inode.number)) continue;
    const bytes = countInode(inode) + (sums[depth + 1] ?? 0);
    sums[depth + 1] = 0;
    sums[depth] = (sums[depth] ?? 0) + bytes;
    if (inode.isDirectory) yield { path: joinPath(path, below), bytes };
  }
  yield { path, bytes: countInode(top) + (sums[1] ?? 0) };
}

/** With `canonicalize`, the whole path without any symlink; its last name need not exist. */
export function readlink(mount: Mount, path: string, canonicalize = false): string {
  if (canonicalize) {
    const { parent, name, inode } = locate(mount, path, "follow");
    return inode?.isDirectory ? pathOf(inode) : joinPath(pathOf(parent), name);
  }
  const inode = resolve(mount, path, "keep");
  if (inode.type !== "symlink") throw invalid("Not a symlink", path);
  return withErrorPath(path, () => readTarget(inode));
}
