/**
 * Giving inodes names and taking them away. An inode's link count is the number of entries that
 * name it; every change to that count is made here, in `rename` or in `startDirectory`.
 */

import { damaged, FsError } from "../base/error.ts";
import { startDirectory } from "../ext2/directory.ts";
import type { FileType, Inode } from "../ext2/inode.ts";
import { addOrphan, createInode, deleteInode } from "../ext2/inode_life.ts";
import { requireNotCurrent } from "./current_directory.ts";
import type { Mount } from "./mount.ts";
import { lookup } from "./path.ts";

function usualPermissions(type: FileType): number {
  if (type === "symlink") return 0o777;
  return type === "directory" ? 0o755 : 0o644;
}

/** Makes an empty file of any type. The name must be new. */
export function createIn(parent: Inode, name: string, type: FileType): Inode {
  const inode = createWithoutInheriting(parent, name, type);
  parent.volume.inherit(inode, parent);
  return inode;
}

/** For a copy, which takes after its original and not after its new directory. */
export function createWithoutInheriting(parent: Inode, name: string, type: FileType): Inode {
  if (type === "directory") requireLinkRoom(parent);
  const inode = createInode(parent.volume, type, usualPermissions(type));
  if (type === "directory") startDirectory(inode, parent);
  addName(parent, name, inode);
  return inode;
}

/** The name must be new. */
export function addName(parent: Inode, name: string, inode: Inode): void {
  requireLinkRoom(inode);
  parent.volume.directory(parent).add(name, inode);
  // An inode is a view of its bytes in the inode table, so this line changes a block of the disk.
  inode.links++;
  inode.touchStatus();
}

/** `inode` must be what the name stands for and, if it is a directory, be empty. */
export function removeName(mount: Mount, parent: Inode, name: string, inode: Inode): void {
  mount.volume.directory(parent).remove(name);
  dropLink(mount, parent, inode);
}

/** Accounts for an entry in `parent` that no longer names the inode. */
export function dropLink(mount: Mount, parent: Inode, inode: Inode): void {
  if (inode.isDirectory) {
    requireNotCurrent(mount, inode);
    requireChildOf(parent, inode);
    if (parent.links < 3) throw damaged(`directory inode ${parent.number} has a wrong link count`);
    // Its `.` and `..` go with it. The first was a link to itself, and the second to its parent.
    parent.links--;
    inode.links = 0;
  } else {
    inode.links--;
  }
  if (inode.links > 0) inode.touchStatus();
  else if (mount.isOpen(inode)) addOrphan(inode);
  else deleteInode(inode);
}

export function requireEmpty(directory: Inode): void {
  if (!directory.volume.directory(directory).isEmpty) throw new FsError("ENOTEMPTY");
}

/** A directory has one parent. If its `..` names another, the tree is damaged. */
export function requireChildOf(parent: Inode, directory: Inode): void {
  const dotDot = lookup(directory, "..")!;
  if (dotDot.number === parent.number && directory.number !== parent.number) return;
  throw damaged(
    `directory inode ${directory.number} is listed in a directory that is not its '..'`,
  );
}

export function requireLinkRoom(inode: Inode): void {
  const { links, mostLinks } = inode;
  if (links < mostLinks) return;
  const what = inode.isDirectory ? `${mostLinks - 2} subdirectories` : `${mostLinks} names`;
  throw new FsError("EMLINK", { reason: `Too many links: the limit is ${what}` });
}
