/**
 * The requests that find, make and remove names. The kernel has walked the path, a LOOKUP for each
 * name, and has refused what it can see is wrong, such as a new name that exists.
 */

import { FsError } from "../../core/base/error.ts";
import {
  deviceNumber,
  type FileType,
  type Inode,
  PERMISSION_BITS,
  typeOfMode,
} from "../../core/ext2/inode.ts";
import { readTarget, writeTarget } from "../../core/ext2/symlink.ts";
import {
  addName,
  createWithoutInheriting,
  removeName,
  requireEmpty,
  requireLinkRoom,
} from "../../core/fs/links.ts";
import { existing, type Location, lookup as lookUpIn } from "../../core/fs/path.ts";
import { changeParent, moveEntry } from "../../core/fs/rename.ts";
import { rulesOf } from "../../images/ext4/attributes/volume.ts";
import { type Call, takeName } from "./call.ts";
import type { KernelMount } from "./kernel_mount.ts";
import type { Errno } from "./protocol.ts";
import { SET_GROUP_ID, writeEntry, writeNoEntry } from "./status.ts";

const RENAME_NOREPLACE = 1;
const RENAME_EXCHANGE = 2;

/** The place of the request's next name. */
function takeLocation(call: Call, parent = call.inode): Location {
  const name = takeName(call);
  return { parent, name, inode: lookUpIn(parent, name), mustBeDirectory: false };
}

export function lookup(call: Call): void {
  const { inode } = takeLocation(call);
  if (inode) writeEntry(call, inode);
  else writeNoEntry(call.reply);
}

/** `open` makes its regular files with this too. */
export function mknod(call: Call): void {
  const { request } = call;
  const mode = request.u32();
  const device = request.u32();
  const umask = request.u32();
  request.skip(4);
  const type = typeOfMode(mode)!;
  const inode = create(call, type, mode, umask);
  if (type === "char" || type === "block") inode.device = deviceNumber(device);
  writeEntry(call, inode);
}

export function mkdir(call: Call): void {
  const mode = call.request.u32();
  const umask = call.request.u32();
  writeEntry(call, create(call, "directory", mode, umask));
}

export function symlink(call: Call): void {
  const inode = create(call, "symlink", 0o777, 0);
  writeTarget(inode, call.request.text());
  writeEntry(call, inode);
}

export function readlink({ reply, inode }: Call): void {
  reply.text(readTarget(inode));
}

function create(call: Call, type: FileType, mode: number, umask: number): Inode {
  const { mount, inode: parent } = call;
  const inode = createWithoutInheriting(parent, takeName(call), type);
  inode.permissions = mode & PERMISSION_BITS & ~umask;
  giveOwner(call, inode);
  const rules = rulesOf(mount.volume);
  rules?.onCreate(inode, parent);
  // A default ACL takes the place of the umask, and sets the permissions anew.
  rules?.handDownAcl(inode, parent, mode);
  mount.stamp(inode, "atime", "mtime", "ctime");
  mount.stamp(parent, "mtime", "ctime");
  return inode;
}

function giveOwner({ mount, request, inode: parent }: Call, inode: Inode): void {
  const { owner, allowsOthers } = mount.rules;
  inode.uid = owner.uid ?? (allowsOthers ? request.uid : 0);
  inode.gid = owner.gid ?? (allowsOthers ? request.gid : 0);
  if (!(parent.permissions & SET_GROUP_ID)) return;
  // Such a directory hands down its group, and to subdirectories the bit itself.
  inode.gid = parent.gid;
  if (inode.isDirectory) inode.permissions |= SET_GROUP_ID;
}

export function link(call: Call): void {
  const { mount, inode: parent } = call;
  const inode = mount.inodeOf(call.request.i64());
  addName(parent, takeName(call), inode);
  mount.stamp(inode, "ctime");
  mount.stamp(parent, "mtime", "ctime");
  writeEntry(call, inode);
}

/** UNLINK and RMDIR. The kernel has made sure that each gets the right type of file. */
export function remove(call: Call): void {
  const { mount } = call;
  const location = takeLocation(call);
  const inode = existing(location, location.name);
  if (inode.isDirectory) requireEmpty(inode);
  removeName(mount, location.parent, location.name, inode);
  stampRenamed(mount, location);
}

export function rename(call: Call): Errno | void {
  return renameWith(call, call.mount.inodeOf(call.request.i64()), 0);
}

export function rename2(call: Call): Errno | void {
  const newParent = call.mount.inodeOf(call.request.i64());
  const flags = call.request.u32();
  call.request.skip(4);
  return renameWith(call, newParent, flags);
}

function renameWith(call: Call, newParent: Inode, flags: number): Errno | void {
  if (flags & ~(RENAME_NOREPLACE | RENAME_EXCHANGE)) return "EINVAL";
  const { mount } = call;
  const from = takeLocation(call);
  const to = takeLocation(call, newParent);
  if (flags & RENAME_NOREPLACE && to.inode) throw new FsError("EEXIST");
  if (flags & RENAME_EXCHANGE) exchange(from, to);
  else moveEntry(mount, from, to, existing(from, from.name));
  stampRenamed(mount, from);
  stampRenamed(mount, to);
}

function exchange(a: Location, b: Location): void {
  const { volume } = a.parent;
  for (const [from, to] of [[a, b], [b, a]]) {
    const inode = existing(from, from.name);
    const parentGainsLink = inode.isDirectory && !to.inode?.isDirectory &&
      to.parent.number !== from.parent.number;
    if (parentGainsLink) requireLinkRoom(to.parent);
    volume.directory(to.parent).replace(to.name, inode);
    if (inode.isDirectory) changeParent(inode, from.parent, to.parent);
  }
}

/** An entry has changed. The kernel still holds the file that it named, so that was not erased. */
function stampRenamed(mount: KernelMount, { parent, inode }: Location): void {
  mount.stamp(parent, "mtime", "ctime");
  if (inode) mount.stamp(inode, "ctime");
}

export function forget({ mount, request }: Call): void {
  mount.forget(request.node, request.i64());
}

export function forgetMany({ mount, request }: Call): void {
  const count = request.u32();
  request.skip(4);
  for (let i = 0; i < count; i++) {
    const node = request.i64();
    mount.forget(node, request.i64());
  }
}
