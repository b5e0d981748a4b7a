/** A file's status: stat, chmod, chown, truncate and utimensat. */

import { KiB } from "../../core/base/bytes.ts";
import { SECTOR_SIZE } from "../../core/base/device.ts";
import { LONGEST_NAME } from "../../core/ext2/directory_block.ts";
import { truncateInode } from "../../core/ext2/file_data.ts";
import { deviceWord, type Inode, PERMISSION_BITS } from "../../core/ext2/inode.ts";
import { rulesOf } from "../../images/ext4/attributes/volume.ts";
import { nanosecondsOf, setTime, type Time } from "../../images/ext4/times.ts";
import { groupsOfProcess } from "../../images/host/processes.ts";
import type { Call } from "./call.ts";
import { nodeOf } from "./kernel_mount.ts";
import type { Errno, Reply, Request } from "./protocol.ts";

/** Nobody else can change the image, so the kernel may keep what it is told for this many seconds. */
const CACHE_SECONDS = 365 * 24 * 3600;
/** Programs size their buffers by this, and each read or write costs a request. */
const PREFERRED_TRANSFER = 64 * KiB;
export const ENTRY_SIZE = 128;

const SET_USER_ID = 0o4000;
export const SET_GROUP_ID = 0o2000;
const GROUP_EXECUTE = 0o010;
const ANY_EXECUTE = 0o111;
const X_OK = 1;

/** The bits of SETATTR that say which fields count. */
const SET = {
  mode: 0x1,
  uid: 0x2,
  gid: 0x4,
  size: 0x8,
  atime: 0x10,
  mtime: 0x20,
  atimeToNow: 0x80,
  mtimeToNow: 0x100,
  withoutSetId: 0x800,
};

/** struct fuse_attr */
function writeStatus(reply: Reply, inode: Inode): void {
  const isDevice = inode.type === "char" || inode.type === "block";
  reply.i64(inode.number);
  reply.i64(inode.size);
  reply.i64(inode.blockCount * inode.volume.geometry.blockSize / SECTOR_SIZE);
  reply.i64(inode.atime);
  reply.i64(inode.mtime);
  reply.i64(inode.ctime);
  reply.u32(nanosecondsOf(inode, "atime"));
  reply.u32(nanosecondsOf(inode, "mtime"));
  reply.u32(nanosecondsOf(inode, "ctime"));
  reply.u32(inode.mode);
  reply.u32(inode.links);
  reply.u32(inode.uid);
  reply.u32(inode.gid);
  reply.u32(isDevice ? deviceWord(inode.device) : 0);
  reply.u32(PREFERRED_TRANSFER);
  reply.u32(0); // flags
}

/** struct fuse_entry_out: what a name stands for. The kernel takes a reference to it. */
export function writeEntry({ mount, reply }: Call, inode: Inode): void {
  reply.i64(nodeOf(inode));
  reply.i64(inode.generation);
  reply.i64(CACHE_SECONDS); // for the name
  reply.i64(CACHE_SECONDS); // for the status
  reply.zeros(8); // the nanoseconds of both
  writeStatus(reply, inode);
  mount.reference(inode);
}

/** Node 0 stands for no file. Unlike the error ENOENT, the kernel remembers this answer. */
export function writeNoEntry(reply: Reply): void {
  reply.zeros(16);
  reply.i64(CACHE_SECONDS);
  reply.zeros(ENTRY_SIZE - 24);
}

export function getattr({ reply, inode }: Call): void {
  reply.i64(CACHE_SECONDS);
  reply.zeros(8);
  writeStatus(reply, inode);
}

interface Changes {
  which: number;
  size: number;
  atime: Time;
  mtime: Time;
  mode: number;
  uid: number;
  gid: number;
}

/** struct fuse_setattr_in */
function readChanges(request: Request): Changes {
  const which = request.u32();
  request.skip(12); // padding, and the handle
  const size = request.i64();
  request.skip(8); // the owner of locks
  const atimeSeconds = request.i64();
  const mtimeSeconds = request.i64();
  request.skip(8); // ctime, which is ours to set
  const atime = { seconds: atimeSeconds, nanoseconds: request.u32() };
  const mtime = { seconds: mtimeSeconds, nanoseconds: request.u32() };
  request.skip(4); // ctime's nanoseconds
  const mode = request.u32();
  request.skip(4);
  return { which, size, atime, mtime, mode, uid: request.u32(), gid: request.u32() };
}

/** The kernel has checked that the caller may do this. */
export function setattr(call: Call): void {
  const { mount, inode } = call;
  const changes = readChanges(call.request);
  const { which } = changes;
  mount.stamp(inode, "ctime");
  if (which & SET.withoutSetId || isChownToSame(call, which)) dropSetId(call);
  if (which & SET.size) truncate(call, changes.size);
  if (which & SET.uid) inode.uid = changes.uid;
  if (which & SET.gid) inode.gid = changes.gid;
  if (which & SET.mode) {
    inode.permissions = changes.mode & PERMISSION_BITS;
    rulesOf(mount.volume)?.onChmod(inode);
  }
  if (which & SET.atime) {
    setTime(inode, "atime", which & SET.atimeToNow ? mount.now() : changes.atime);
  }
  if (which & SET.mtime) {
    setTime(inode, "mtime", which & SET.mtimeToNow ? mount.now() : changes.mtime);
  }
  getattr(call);
}

/** `chown(path, -1, -1)` arrives with no field at all, and still costs the set-ID bits. */
function isChownToSame({ request, inode }: Call, which: number): boolean {
  return which === 0 && !inode.isDirectory && (request.uid === 0 || request.uid === inode.uid);
}

function truncate(call: Call, size: number): void {
  call.detail += ` size ${size}`;
  truncateInode(call.inode, size);
  noteWrite(call);
}

/** Call after a file's contents have changed. */
export function noteWrite({ mount, inode }: Call): void {
  mount.volume.touchAfterWrite(inode, "");
  mount.stamp(inode, "mtime", "ctime");
}

/** A program that was changed or given away must not keep running as its owner. */
export function dropSetId({ request, inode }: Call): void {
  const { permissions } = inode;
  if (!(permissions & (SET_USER_ID | SET_GROUP_ID))) return;
  // Without the group's x bit, set-group-ID gives no power, and the group's members may keep it.
  const keepsGroupBit = !(permissions & GROUP_EXECUTE) && isInGroup(request, inode.gid);
  inode.permissions = permissions & ~SET_USER_ID & (keepsGroupBit ? ~0 : ~SET_GROUP_ID);
}

function isInGroup({ uid, gid, pid }: Request, group: number): boolean {
  return uid === 0 || gid === group || groupsOfProcess(pid).includes(group);
}

/** The kernel asks only if it checks no permissions itself. The answer is then root's. */
export function access({ request, inode }: Call): Errno | void {
  const wantsToRun = request.u32() & X_OK && !inode.isDirectory;
  if (wantsToRun && !(inode.permissions & ANY_EXECUTE)) return "EACCES";
}

/** struct fuse_statfs_out */
export function statfs({ mount: { volume }, reply }: Call): void {
  const { blockCount, blockSize, inodeCount } = volume.geometry;
  const freeBlocks = volume.allocator.total("freeBlocks");
  reply.i64(blockCount);
  reply.i64(freeBlocks);
  reply.i64(freeBlocks); // for ordinary users: ufs keeps no share for root
  reply.i64(inodeCount);
  reply.i64(volume.allocator.total("freeInodes"));
  reply.u32(blockSize);
  reply.u32(LONGEST_NAME);
  reply.u32(blockSize);
  reply.zeros(28);
}
