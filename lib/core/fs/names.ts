/** The system calls that make and remove names. */

import { about, FsError, invalid } from "../base/error.ts";
import { canonical } from "../base/text.ts";
import { isDotName } from "../ext2/directory.ts";
import { type Inode, ROOT_INODE } from "../ext2/inode.ts";
import { writeTarget } from "../ext2/symlink.ts";
import { addName, createIn, removeName, requireEmpty } from "./links.ts";
import type { Mount } from "./mount.ts";
import { existing, locate, type Location, lookup, requirePossible, resolve, walk } from "./path.ts";

export function mkdir(mount: Mount, path: string): Inode {
  const { parent, name, inode } = locate(mount, path, "keep");
  if (inode) throw new FsError("EEXIST", { path });
  return about(path, () => createIn(parent, name, "directory"));
}

/** As `mkdir -p`: makes whichever directories on the path are missing. */
export function mkdirWithParents(mount: Mount, path: string): Inode {
  requirePossible(path);
  let directory = resolve(mount, path.startsWith("/") ? "/" : ".");
  for (const { 0: name, index } of path.matchAll(/[^/]+/g)) {
    const parent = directory;
    if (!parent.isDirectory) throw new FsError("ENOTDIR", { path: path.slice(0, index) + name });
    directory = about(path.slice(0, index + name.length), () => findOrMake(parent, name));
  }
  if (!directory.isDirectory) throw new FsError("EEXIST", { path });
  return directory;
}

function findOrMake(parent: Inode, name: string): Inode {
  const { inode } = walk(parent, name, "follow");
  if (inode) return inode;
  // A symlink that leads nowhere has the name.
  if (lookup(parent, canonical(name))) throw new FsError("EEXIST");
  return createIn(parent, canonical(name), "directory");
}

export function rmdir(mount: Mount, path: string): void {
  const { parent, name, inode } = locateRemovable(mount, path);
  if (!inode.isDirectory) throw new FsError("ENOTDIR", { path });
  about(path, () => {
    requireEmpty(inode);
    removeName(mount, parent, name, inode);
  });
}

export function link(mount: Mount, oldPath: string, newPath: string): void {
  const inode = resolve(mount, oldPath, "keep");
  if (inode.isDirectory) {
    throw new FsError("EPERM", { path: oldPath, reason: "A directory cannot have a hard link" });
  }
  const { parent, name } = locateNew(mount, newPath);
  about(newPath, () => addName(parent, name, inode));
}

export function unlink(mount: Mount, path: string): void {
  const location = locate(mount, path, "keep"), inode = existing(location, path);
  if (inode.isDirectory) throw new FsError("EISDIR", { path, advice: "use rmdir or `rm -r`" });
  about(path, () => removeName(mount, location.parent, location.name, inode));
}

export function symlink(mount: Mount, target: string, path: string): void {
  const { parent, name } = locateNew(mount, path);
  about(path, () => writeTarget(createIn(parent, name, "symlink"), target));
}

/** The place for a new name that is not a directory's. */
export function locateNew(mount: Mount, path: string): Location {
  const location = locate(mount, path, "keep");
  if (location.inode) throw new FsError("EEXIST", { path });
  if (location.mustBeDirectory) throw new FsError("ENOENT", { path });
  return location;
}

/** An existing name that can be taken out of its directory. */
export function locateRemovable(mount: Mount, path: string): Location & { inode: Inode } {
  const location = locate(mount, path, "keep"), inode = existing(location, path);
  if (inode.number === ROOT_INODE) {
    throw new FsError("EBUSY", { path, reason: "The root cannot be removed or moved" });
  }
  if (isDotName(location.name)) throw invalid("'.' and '..' cannot be removed or moved", path);
  return { ...location, inode };
}
