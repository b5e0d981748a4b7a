/** The system calls that make and remove names. */

import { FsError, invalid, withErrorPath } from "../base/error.ts";
import { isDotName } from "../ext2/directory.ts";
import { type Inode, ROOT_INODE } from "../ext2/inode.ts";
import { writeTarget } from "../ext2/symlink.ts";
import { addName, createIn, removeName, requireEmpty } from "./links.ts";
import type { Mount } from "./mount.ts";
import { existing, locate, type Location, resolve } from "./path.ts";

export function mkdir(mount: Mount, path: string): Inode {
  const { parent, name, inode } = locate(mount, path, "keep");
  if (inode) throw new FsError("EEXIST", { path });
  return withErrorPath(path, () => createIn(parent, name, "directory"));
}

export function rmdir(mount: Mount, path: string): void {
  const { parent, name, inode } = locateRemovable(mount, path);
  if (!inode.isDirectory) throw new FsError("ENOTDIR", { path });
  withErrorPath(path, () => {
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
  withErrorPath(newPath, () => addName(parent, name, inode));
}

export function unlink(mount: Mount, path: string): void {
  const location = locate(mount, path, "keep");
  const inode = existing(location, path);
  if (inode.isDirectory) throw new FsError("EISDIR", { path, advice: "use rmdir or `rm -r`" });
  withErrorPath(path, () => removeName(mount, location.parent, location.name, inode));
}

export function symlink(mount: Mount, target: string, path: string): void {
  const { parent, name } = locateNew(mount, path);
  withErrorPath(path, () => writeTarget(createIn(parent, name, "symlink"), target));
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
  const location = locate(mount, path, "keep");
  const inode = existing(location, path);
  if (inode.number === ROOT_INODE) {
    throw new FsError("EBUSY", { path, reason: "The root cannot be removed or moved" });
  }
  if (isDotName(location.name)) throw invalid("'.' and '..' cannot be removed or moved", path);
  return { ...location, inode };
}
