/** rename(2). */

import { FsError, invalid, withErrorPath } from "../base/error.ts";
import { isDotName } from "../ext2/directory.ts";
import type { Inode } from "../ext2/inode.ts";
import { dropLink, requireChildOf, requireEmpty, requireLinkRoom } from "./links.ts";
import type { Mount } from "./mount.ts";
import { locateRemovable } from "./names.ts";
import { isWithin, locate, type Location } from "./path.ts";

export function rename(mount: Mount, oldPath: string, newPath: string): void {
  const from = locateRemovable(mount, oldPath);
  const to = locate(mount, newPath, "keep");
  if (to.inode?.number === from.inode.number) return;
  withErrorPath(newPath, () => {
    if (isDotName(to.name)) throw invalid("'.' and '..' cannot be replaced");
    if (to.mustBeDirectory && !from.inode.isDirectory) throw new FsError("ENOTDIR");
    moveEntry(mount, from, to, from.inode);
  });
}

/** Moves the inode's name. If the new name exists, it must be another inode's, which loses it. */
export function moveEntry(mount: Mount, from: Location, to: Location, inode: Inode): void {
  const { volume } = mount;
  const replaced = to.inode;
  if (inode.isDirectory && isWithin(to.parent, inode)) {
    throw invalid("Cannot move a directory into itself");
  }
  if (replaced) {
    requireReplaceable(replaced, inode);
    volume.directory(to.parent).replace(to.name, inode);
    dropLink(mount, to.parent, replaced);
    to.parent.touch();
  }
  // The old name goes first: on a full disk, its room may be what the new name needs.
  volume.directory(from.parent).remove(from.name);
  if (!replaced) volume.directory(to.parent).add(to.name, inode);
  if (inode.isDirectory) {
    // A count that stays as it is needs no room. Linux may have let it pass our limit already.
    const parentGainsLink = !replaced && to.parent.number !== from.parent.number;
    if (parentGainsLink) requireLinkRoom(to.parent);
    changeParent(inode, from.parent, to.parent);
  }
  inode.touchStatus();
}

function requireReplaceable(replaced: Inode, replacement: Inode): void {
  if (replaced.isDirectory !== replacement.isDirectory) {
    throw new FsError(replaced.isDirectory ? "EISDIR" : "ENOTDIR");
  }
  if (replaced.isDirectory) requireEmpty(replaced);
}

/** A directory's `..` is a link to its parent, and moves with it. */
export function changeParent(directory: Inode, oldParent: Inode, newParent: Inode): void {
  requireChildOf(oldParent, directory);
  oldParent.links--;
  newParent.links++;
  directory.volume.directory(directory).replace("..", newParent);
}
