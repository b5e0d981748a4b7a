/** Which function answers each request, and the first request, in which the two sides agree. */

import { KiB } from "../../core/base/bytes.ts";
import { getxattr, listxattr, removexattr, setxattr } from "./attributes.ts";
import type { Call, Handler } from "./call.ts";
import { fallocate, lseek, read, write } from "./contents.ts";
import { opendir, readdir, readdirPlus, releasedir } from "./listing.ts";
import {
  forget,
  forgetMany,
  link,
  lookup,
  mkdir,
  mknod,
  readlink,
  remove,
  rename,
  rename2,
  symlink,
} from "./names.ts";
import { LARGEST_TRANSFER } from "./protocol.ts";
import { access, getattr, setattr, statfs } from "./status.ts";

export interface Operation {
  name: string;
  /** One that "changes" gets a savepoint. The kernel waits for no reply to a "notice". */
  kind: "reads" | "changes" | "saves" | "notice";
  run: Handler;
}

function nothing(): void {}

/**
 * By opcode. Any other gets ENOSYS, and the kernel then does without it. So it never tells us of
 * `open` and `close`, makes files with MKNOD, and keeps the locks of `flock` and `fcntl` itself.
 */
export const OPERATIONS: ReadonlyMap<number, Operation> = new Map<number, Operation>([
  [1, { name: "lookup", kind: "reads", run: lookup }],
  [2, { name: "forget", kind: "notice", run: forget }],
  [3, { name: "getattr", kind: "reads", run: getattr }],
  [4, { name: "setattr", kind: "changes", run: setattr }],
  [5, { name: "readlink", kind: "reads", run: readlink }],
  [6, { name: "symlink", kind: "changes", run: symlink }],
  [8, { name: "mknod", kind: "changes", run: mknod }],
  [9, { name: "mkdir", kind: "changes", run: mkdir }],
  [10, { name: "unlink", kind: "changes", run: remove }],
  [11, { name: "rmdir", kind: "changes", run: remove }],
  [12, { name: "rename", kind: "changes", run: rename }],
  [13, { name: "link", kind: "changes", run: link }],
  [15, { name: "read", kind: "reads", run: read }],
  [16, { name: "write", kind: "changes", run: write }],
  [17, { name: "statfs", kind: "reads", run: statfs }],
  [20, { name: "fsync", kind: "saves", run: nothing }],
  [21, { name: "setxattr", kind: "changes", run: setxattr }],
  [22, { name: "getxattr", kind: "reads", run: getxattr }],
  [23, { name: "listxattr", kind: "reads", run: listxattr }],
  [24, { name: "removexattr", kind: "changes", run: removexattr }],
  [26, { name: "init", kind: "reads", run: init }],
  [27, { name: "opendir", kind: "reads", run: opendir }],
  [28, { name: "readdir", kind: "reads", run: readdir }],
  [29, { name: "releasedir", kind: "reads", run: releasedir }],
  [30, { name: "fsyncdir", kind: "saves", run: nothing }],
  [34, { name: "access", kind: "reads", run: access }],
  // We answer each request before we read the next, so there is never one to interrupt.
  [36, { name: "interrupt", kind: "notice", run: nothing }],
  [42, { name: "forget", kind: "notice", run: forgetMany }],
  [43, { name: "fallocate", kind: "changes", run: fallocate }],
  [44, { name: "readdirplus", kind: "reads", run: readdirPlus }],
  [45, { name: "rename", kind: "changes", run: rename2 }],
  [46, { name: "lseek", kind: "reads", run: lseek }],
]);

const VERSION = { major: 7, minor: 33 };
const PAGE_SIZE = 4 * KiB;

const FEATURES = {
  /** The kernel may read ahead while the program works. */
  asyncRead: 1 << 0,
  bigWrites: 1 << 5,
  /** We apply the umask, since a default ACL may take its place. */
  dontMask: 1 << 6,
  readdirPlus: 1 << 13,
  /** The kernel asks for each entry's status only from programs that seem to want it. */
  readdirPlusAuto: 1 << 14,
  maxPages: 1 << 22,
  cacheSymlinks: 1 << 23,
  /** We drop the set-ID bits when told to. Otherwise each write would cost a second request. */
  handleKillPriv: 1 << 28,
  longSetxattr: 1 << 29,
};
/** The kernel checks permissions by the ACLs too. */
const POSIX_ACL = 1 << 20;

/** struct fuse_init_in, and struct fuse_init_out */
function init({ mount, request, reply }: Call): void {
  request.skip(8); // the kernel's version
  const readAhead = request.u32();
  const offered = request.u32();
  const wanted = Object.values(FEATURES).reduce((all, bit) => all | bit);
  const agreed = offered & (wanted | (mount.rules.allowsOthers ? POSIX_ACL : 0));
  mount.hasLongSetxattr = (agreed & FEATURES.longSetxattr) !== 0;
  reply.u32(VERSION.major);
  reply.u32(VERSION.minor);
  reply.u32(readAhead);
  reply.u32(agreed);
  reply.zeros(4); // the usual limits on requests in the background
  reply.u32(LARGEST_TRANSFER);
  reply.u32(1); // times are exact to this many nanoseconds
  reply.u16(LARGEST_TRANSFER / PAGE_SIZE);
  reply.zeros(34);
}
