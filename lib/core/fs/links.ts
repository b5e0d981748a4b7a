/**
 * Giving inodes names and taking them away. An inode's link count is the number of entries that
 * name it; every change to that count is made here, or in a rename.
 */

import { damaged, FsError } from "../base/error.ts";
import { startDirectory } from "../ext2/directory.ts";
import type { FileType, Inode } from "../ext2/inode.ts";
import { addOrphan, createInode, deleteInode } from "../ext2/inode_life.ts";
import { requireNotCurrent } from "./current_directory.ts";
import type { Mount } from "./mount.ts";
import { lookup } from "./path.ts";

function usualPermissions(type: FileType): number {
  return type === "symlink" ? 0o777 : type === "directory" ? 0o755 : 0o644;
}

/** Makes an empty file of any type. The name must be new. */
export function createIn(parent: Inode, name: string, type: FileType): Inode {
  const inode = createWithoutAcl(parent, name, type);
  parent.volume.attributes?.handDownAcl(inode, parent, type === "directory" ? 0o777 : 0o666);
  return inode;
}

/** For a copy, which gets the ACLs of its original and not those of its new directory. */
export function createWithoutAcl(parent: Inode, name: string, type: FileType): Inode {
  if (type === "directory") requireLinkRoom(parent);
  const inode = createInode(parent.volume, type, usualPermissions(type));
  if (type === "directory") startDirectory(inode, parent);
  addName(parent, name, inode);
  parent.volume.attributes?.onCreate(inode, parent);
  return inode;
}

/** The name must be new. */
export function addName(parent: Inode, name: string, inode: Inode): void {
  requireLinkRoom(inode);
  parent.volume.directory(parent).add(name, inode);
  // An inode is a view of its bytes in the inode table, so this line changes a block of the disk.
  inode.links++;
  parent.volume.observer?.sawName(parent, name, inode.number);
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
    // Its `.` and `..` go with it.
    inode.links = 1;
    parent.links--;
  }
  if (--inode.links > 0) return inode.touchStatus();
  inode.requireOrdinary();
  if (mount.isOpen(inode)) addOrphan(inode);
  else deleteInode(inode);
}

export function requireEmpty(directory: Inode): void {
  if (!directory.volume.directory(directory).isEmpty) throw new FsError("ENOTEMPTY");
}

/** A directory has one parent. If its `..` names another, the tree is damaged. */
export function requireChildOf(parent: Inode, directory: Inode): void {
  if (lookup(directory, "..")!.number === parent.number && directory.number !== parent.number) {
    return;
  }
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
