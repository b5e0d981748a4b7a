/** A file's contents: read, write, and finding, making and filling holes. */

import { KiB } from "../../core/base/bytes.ts";
import { readData, writeSome } from "../../core/ext2/file_data.ts";
import { fillHoles, nextData, nextHole, punchHole } from "../../images/edit/holes.ts";
import { SEEK } from "../../images/host/libc.ts";
import type { Call } from "./call.ts";
import type { Errno } from "./protocol.ts";
import { dropSetId, noteWrite } from "./status.ts";

const WRITE_WITHOUT_SET_ID = 0x4;
const KEEP_SIZE = 0x1;
const PUNCH_HOLE = 0x2;

/** From this position on, a file is taken to be bulk data, which need not pass through the cache. */
const BULK_FROM = 1024 * KiB;

/** READ, WRITE, LSEEK and FALLOCATE all start with a handle, which we do not use, and a position. */
function takePosition(call: Call): number {
  call.request.skip(8);
  const position = call.request.i64();
  call.detail += ` at ${position}`;
  return position;
}

export function read(call: Call): void {
  const position = takePosition(call);
  call.reply.data(call.request.u32(), (room) => readData(call.inode, position, room));
  call.detail += `, ${call.reply.length} bytes`;
}

export function write(call: Call): void {
  const { request, reply, inode } = call;
  const position = takePosition(call);
  const length = request.u32();
  const flags = request.u32();
  request.skip(16); // the owner of locks, and the flags of open
  if (position + length > BULK_FROM) inode.volume.disk.transaction.spill();
  const count = writeSome(inode, position, request.data(length));
  if (flags & WRITE_WITHOUT_SET_ID) dropSetId(call);
  noteWrite(call);
  call.detail += `, ${count} bytes`;
  reply.u32(count);
  reply.zeros(4);
}

/** The kernel itself answers all but SEEK_DATA and SEEK_HOLE. */
export function lseek(call: Call): Errno | void {
  const { inode } = call;
  const position = takePosition(call);
  const wantsData = call.request.u32() === SEEK.DATA;
  if (position < 0 || position >= inode.size) return "ENXIO";
  const found = wantsData ? nextData(inode, position) : nextHole(inode, position);
  if (wantsData && found === inode.size) return "ENXIO";
  call.reply.i64(found);
}

export function fallocate(call: Call): Errno | void {
  const { request, inode } = call;
  const position = takePosition(call);
  const end = position + request.i64();
  const mode = request.u32();
  const isInside = end <= inode.size;
  if (mode === (PUNCH_HOLE | KEEP_SIZE)) punchHole(inode, position, end);
  else if (mode === 0 || (mode === KEEP_SIZE && isInside)) fillHoles(inode, position, end);
  else return "ENOTSUP";
  // Unlike WRITE, this request has no flag that says so.
  if (request.uid !== 0) dropSetId(call);
  noteWrite(call);
}
