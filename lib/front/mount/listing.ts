/**
 * Reading directories. A directory repacks as it shrinks, so a place in it is no use for going on
 * later: `rm -r` would miss names. Each open directory therefore has a list of its own, made when it
 * is read from the start, and a position is an index into that.
 */

import { roundUp } from "../../core/base/bytes.ts";
import { ifPossible } from "../../core/base/error.ts";
import { byteLength } from "../../core/base/text.ts";
import { entriesOf, isDotName } from "../../core/ext2/directory.ts";
import type { DirectoryRecord } from "../../core/ext2/directory_block.ts";
import { FILE_TYPES } from "../../core/ext2/inode.ts";
import { lookup } from "../../core/fs/path.ts";
import type { Call } from "./call.ts";
import type { Reply } from "./protocol.ts";
import { ENTRY_SIZE, writeEntry } from "./status.ts";

const DIRENT_SIZE = 24;

/** For each code in an entry, the type as readdir(3) gives it: the top four bits of a mode. */
const DIRENT_TYPES = new Map<number, number>(
  Object.values(FILE_TYPES).map(({ code, mode }) => [code, mode >> 12]),
);

let lastHandle = 0;

export function opendir({ reply }: Call): void {
  lastHandle++;
  reply.i64(lastHandle);
  reply.zeros(8); // flags
}

export function releasedir({ mount, request }: Call): void {
  mount.listings.delete(request.i64());
}

export function readdir(call: Call): void {
  list(call, false);
}

/** Gives each entry's status too, which spares the kernel a LOOKUP for each. */
export function readdirPlus(call: Call): void {
  list(call, true);
}

function list(call: Call, hasStatus: boolean): void {
  const { mount, request, reply } = call;
  const handle = request.i64();
  const position = request.i64();
  const room = request.u32();
  if (position === 0 || !mount.listings.has(handle)) {
    mount.listings.set(handle, [...entriesOf(call.inode)]);
  }
  const entries = mount.listings.get(handle)!;
  const fixedSize = DIRENT_SIZE + (hasStatus ? ENTRY_SIZE : 0);
  for (let index = position; index < entries.length; index++) {
    const entry = entries[index];
    if (reply.length + roundUp(fixedSize + byteLength(entry.name), 8) > room) return;
    if (hasStatus) writeStatusOf(call, entry);
    writeDirent(reply, entry, index + 1);
  }
}

/** Zeros mean "ask for it yourself". A damaged file then fails alone, and not the whole listing. */
function writeStatusOf(call: Call, { name }: DirectoryRecord): void {
  // The name may have gone since the list was made, or stand for another file now.
  const inode = isDotName(name) ? undefined : ifPossible(() => lookup(call.inode, name));
  if (inode) writeEntry(call, inode);
  else call.reply.zeros(ENTRY_SIZE);
}

/** struct fuse_dirent. `next` is the position after it. */
function writeDirent(reply: Reply, { inode, name, typeCode }: DirectoryRecord, next: number): void {
  reply.i64(inode);
  reply.i64(next);
  reply.u32(byteLength(name));
  reply.u32(DIRENT_TYPES.get(typeCode) ?? 0);
  reply.text(name);
  reply.align();
}
