/** Extended attributes. The kernel has checked who may see and change which. */

import { compareBytes, concat } from "../../core/base/bytes.ts";
import { encode } from "../../core/base/text.ts";
import { attributeOf, attributesOf, changeAttributes } from "../../images/ext4/attributes/rules.ts";
import { ACCESS_ACL, isAcl } from "../../images/ext4/attributes/acl.ts";
import { prefixOf } from "../../images/ext4/attributes/names.ts";
import { type Call, takeName } from "./call.ts";
import type { Errno } from "./protocol.ts";
import { SET_GROUP_ID } from "./status.ts";

const XATTR_CREATE = 0x1;
const XATTR_REPLACE = 0x2;
const ACL_WITHOUT_SET_GROUP_ID = 0x1;

export function getxattr(call: Call): Errno | void {
  const room = takeRoom(call);
  const name = takeName(call);
  const value = attributeOf(call.inode, name);
  return value ? replyWithin(call, room, value) : errorForMissing(name);
}

function errorForMissing(name: string): Errno {
  return prefixOf(name) ? "ENODATA" : "ENOTSUP";
}

export function listxattr(call: Call): Errno | void {
  const room = takeRoom(call);
  const names = [...attributesOf(call.inode)?.keys() ?? []];
  // Only root may know that a trusted attribute exists.
  const isRoot = call.request.uid === 0 || !call.mount.rules.allowsOthers;
  const shown = names.filter((name) => isRoot || !name.startsWith("trusted."));
  return replyWithin(call, room, concat(shown.map((name) => encode(`${name}\0`))));
}

function takeRoom({ request }: Call): number {
  const room = request.u32();
  request.skip(4);
  return room;
}

/** A caller that offers no room is asking how much it would need. */
function replyWithin({ reply }: Call, room: number, bytes: Uint8Array): Errno | void {
  if (room === 0) return reply.i64(bytes.length);
  if (bytes.length > room) return "ERANGE";
  reply.data(room, (into) => {
    into.set(bytes);
    return bytes.length;
  });
}

export function setxattr(call: Call): Errno | void {
  const { mount, request, inode } = call;
  const length = request.u32();
  const flags = request.u32();
  const moreFlags = mount.hasLongSetxattr ? request.i64() : 0;
  const name = takeName(call);
  const oldValue = attributeOf(inode, name)?.slice();
  const oldMode = inode.mode;
  if (flags & XATTR_CREATE && oldValue) return "EEXIST";
  if (flags & XATTR_REPLACE && !oldValue) return errorForMissing(name);
  changeAttributes(inode, [[name, request.data(length).slice()]]);
  if (moreFlags & ACL_WITHOUT_SET_GROUP_ID && name === ACCESS_ACL) {
    inode.permissions &= ~SET_GROUP_ID;
  }
  // An ACL sets the mode too.
  call.isStatusStale = inode.mode !== oldMode;
  // As on Linux's ext4, setting what is there already is no change.
  const hasChanged = call.isStatusStale || !isSame(attributeOf(inode, name), oldValue);
  if (hasChanged) mount.stamp(inode, "ctime");
}

function isSame(a: Uint8Array | undefined, b: Uint8Array | undefined): boolean {
  return a && b ? compareBytes(a, b) === 0 : a === b;
}

export function removexattr(call: Call): Errno | void {
  const { mount, inode } = call;
  const name = takeName(call);
  // Every file has an ACL, if only the one that its mode stands for.
  if (!attributeOf(inode, name)) return isAcl(name) ? undefined : errorForMissing(name);
  changeAttributes(inode, [[name, undefined]]);
  mount.stamp(inode, "ctime");
}
