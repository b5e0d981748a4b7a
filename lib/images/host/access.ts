/**
 * Who may use a file: its owner, its mode and its extended attributes, which include its ACL. An
 * image's journal and its replacement must let in nobody whom the image keeps out.
 *
 * This asks the C library itself, past whatever is preloaded. fakeroot only pretends to change
 * owners and ACLs, and here it is the truth that counts.
 */

import { compareBytes, getU16, getU32, GiB, KiB } from "../../core/base/bytes.ts";
import { decode, encode } from "../../core/base/text.ts";
import { AT, mayCallLibc, STATX } from "./libc.ts";

const CALLS = {
  statx: { parameters: ["i32", "buffer", "i32", "u32", "buffer"], result: "i32" },
  chown: { parameters: ["buffer", "i32", "i32"], result: "i32" },
  chmod: { parameters: ["buffer", "u32"], result: "i32" },
  listxattr: { parameters: ["buffer", "buffer", "usize"], result: "i32" },
  getxattr: { parameters: ["buffer", "buffer", "buffer", "usize"], result: "i32" },
  setxattr: { parameters: ["buffer", "buffer", "buffer", "usize", "i32"], result: "i32" },
  removexattr: { parameters: ["buffer", "buffer"], result: "i32" },
} as const;

const ACL = "system.posix_acl_access";
const STATX_OWNER_AND_MODE = 0x1a;
const UNCHANGED = -1;
const GROUP_BITS = 0o070;

/** Formatting a larger file in place is so slow that we replace it even if we cannot see its ACL. */
const LARGE_FILE = GiB;

interface Access {
  uid: number;
  gid: number;
  mode: number;
  attributes: Map<string, Uint8Array>;
}

type Calls = Deno.DynamicLibrary<typeof CALLS>["symbols"];

/** Undefined until the first use, and null if the C library cannot be called. */
let calls: Calls | null | undefined;
const reply = new Uint8Array(64 * KiB);

function realLibc(): Calls | null {
  if (calls !== undefined) return calls;
  try {
    calls = mayCallLibc() ? Deno.dlopen("libc.so.6", CALLS).symbols : null;
  } catch {
    calls = null;
  }
  return calls;
}

function toCString(text: string): Uint8Array<ArrayBuffer> {
  return Uint8Array.from(encode(`${text}\0`));
}

/** Gives nothing if any part of it cannot be read. */
function accessTo(path: string): Access | undefined {
  const libc = realLibc();
  if (libc?.statx(AT.FDCWD, toCString(path), 0, STATX_OWNER_AND_MODE, reply) !== 0) {
    return undefined;
  }
  const access: Access = {
    uid: getU32(reply, STATX.uid),
    gid: getU32(reply, STATX.gid),
    mode: getU16(reply, STATX.mode) & 0o7777,
    attributes: new Map(),
  };
  // This fails where the host has no attributes at all.
  const size = Math.max(0, libc.listxattr(toCString(path), reply, BigInt(reply.length)));
  for (const name of decode(reply.subarray(0, size)).split("\0").slice(0, -1)) {
    const length = libc.getxattr(toCString(path), toCString(name), reply, BigInt(reply.length));
    if (length < 0) return undefined;
    access.attributes.set(name, reply.slice(0, length));
  }
  return access;
}

/**
 * Opens a new, private file to those who may use `model`, as far as this user can. If the group
 * or the ACL cannot be copied, the group's bits would stand for other people, and are cut back.
 */
export function copyAccess(model: string, path: string): void {
  const wanted = accessTo(model);
  if (!wanted) return copyOwnerAndMode(model, path);
  const libc = realLibc()!;
  const file = toCString(path);
  libc.chown(file, wanted.uid, UNCHANGED);
  let isExact = libc.chown(file, UNCHANGED, wanted.gid) === 0;
  // The folder may have handed down an ACL of its own.
  libc.removexattr(file, toCString(ACL));
  for (const [name, value] of wanted.attributes) {
    if (name === ACL && !isExact) continue;
    const isSet =
      libc.setxattr(file, toCString(name), value.slice(), BigInt(value.length), 0) === 0;
    if (name === ACL) isExact = isSet;
  }
  const cautious = wanted.attributes.has(ACL) ? wanted.mode & 0o700 : withoutGroup(wanted.mode);
  libc.chmod(file, isExact ? wanted.mode : cautious);
}

/** Without the C library an ACL cannot be seen, and the group's bits may really be its mask. */
function copyOwnerAndMode(model: string, path: string): void {
  try {
    const { mode, uid, gid } = Deno.statSync(model);
    Deno.chmodSync(path, withoutGroup(mode! & 0o777));
    Deno.chownSync(path, Deno.uid() === 0 ? uid : null, gid);
  } catch {
    // Not every user may give a file away, and not every host file system has owners.
  }
}

/** Leaves the group only what everyone else has. */
function withoutGroup(mode: number): number {
  return mode & (~GROUP_BITS | mode << 3);
}

/** Whether one file could take the other's place, and nobody would gain or lose by it. */
export function haveSameAccess(oldPath: string, newPath: string): boolean {
  const old = accessTo(oldPath);
  const copy = accessTo(newPath);
  if (!old || !copy) return lookAlike(Deno.statSync(oldPath), Deno.statSync(newPath));
  const isCopied = ([name, value]: [string, Uint8Array]) =>
    copy.attributes.has(name) && compareBytes(value, copy.attributes.get(name)!) === 0;
  return old.uid === copy.uid && old.gid === copy.gid && old.mode === copy.mode &&
    old.attributes.size === copy.attributes.size && [...old.attributes].every(isCopied);
}

function lookAlike(old: Deno.FileInfo, copy: Deno.FileInfo): boolean {
  return old.size > LARGE_FILE && old.mode === copy.mode && old.uid === copy.uid &&
    old.gid === copy.gid;
}
