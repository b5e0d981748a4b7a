/**
 * Linux's C library, through Deno's foreign function interface. Each call is looked up as the
 * program's own would be, so that whatever is preloaded comes first. That is how fakeroot works.
 */

import { getU32 } from "../../core/base/bytes.ts";
import { encode, encodeInto } from "../../core/base/text.ts";
import { failure } from "./tree.ts";
import { SYSTEM } from "./system.ts";

/** No count of bytes here reaches 2^31, and an "i32" result spares making a BigInt. */
const SYMBOLS = {
  __errno_location: { parameters: [], result: "pointer" },
  strerror: { parameters: ["i32"], result: "pointer" },
  openat: { parameters: ["i32", "buffer", "i32", "u32"], result: "i32" },
  close: { parameters: ["i32"], result: "i32" },
  getdents64: { parameters: ["i32", "buffer", "usize"], result: "i32" },
  statx: { parameters: ["i32", "buffer", "i32", "u32", "buffer"], result: "i32" },
  fstatat: { parameters: ["i32", "buffer", "buffer", "i32"], result: "i32" },
  flock: { parameters: ["i32", "i32"], result: "i32" },
  readlinkat: { parameters: ["i32", "buffer", "buffer", "usize"], result: "i32" },
  pread: { parameters: ["i32", "buffer", "usize", "i64"], result: "i32" },
  pwrite: { parameters: ["i32", "buffer", "usize", "i64"], result: "i32" },
  lseek: { parameters: ["i32", "i64", "i32"], result: "i64" },
  ftruncate: { parameters: ["i32", "i64"], result: "i32" },
  fallocate: { parameters: ["i32", "i32", "i64", "i64"], result: "i32" },
  mkdirat: { parameters: ["i32", "buffer", "u32"], result: "i32" },
  mknodat: { parameters: ["i32", "buffer", "u32", "u64"], result: "i32" },
  symlinkat: { parameters: ["buffer", "i32", "buffer"], result: "i32" },
  linkat: { parameters: ["i32", "buffer", "i32", "buffer", "i32"], result: "i32" },
  renameat: { parameters: ["i32", "buffer", "i32", "buffer"], result: "i32" },
  unlinkat: { parameters: ["i32", "buffer", "i32"], result: "i32" },
  fchown: { parameters: ["i32", "u32", "u32"], result: "i32" },
  fchownat: { parameters: ["i32", "buffer", "u32", "u32", "i32"], result: "i32" },
  fchmod: { parameters: ["i32", "u32"], result: "i32" },
  fchmodat: { parameters: ["i32", "buffer", "u32", "i32"], result: "i32" },
  futimens: { parameters: ["i32", "buffer"], result: "i32" },
  utimensat: { parameters: ["i32", "buffer", "buffer", "i32"], result: "i32" },
  llistxattr: { parameters: ["buffer", "buffer", "usize"], result: "i32" },
  lgetxattr: { parameters: ["buffer", "buffer", "buffer", "usize"], result: "i32" },
  lsetxattr: { parameters: ["buffer", "buffer", "buffer", "usize", "i32"], result: "i32" },
  fsetxattr: { parameters: ["i32", "buffer", "buffer", "usize", "i32"], result: "i32" },
  lremovexattr: { parameters: ["buffer", "buffer"], result: "i32" },
  fremovexattr: { parameters: ["i32", "buffer"], result: "i32" },
} as const;

/** Deno would take a plain number for a 64-bit argument too, but only on its slow path. */
type Arguments<Types> = {
  -readonly [I in keyof Types]: Types[I] extends "buffer" ? Uint8Array
    : Types[I] extends "i32" | "u32" ? number
    : bigint;
};
type Results = { i32: number; i64: bigint; pointer: Deno.PointerObject };
type CallName = keyof typeof SYMBOLS;
type Libc = {
  [Name in CallName]: (
    ...values: Arguments<typeof SYMBOLS[Name]["parameters"]>
  ) => Results[typeof SYMBOLS[Name]["result"]];
};
type Call = (...values: unknown[]) => number | bigint;

export const ERRNO = {
  EPERM: 1,
  ENOENT: 2,
  EINTR: 4,
  EIO: 5,
  ENXIO: 6,
  EBADF: 9,
  EAGAIN: 11,
  EACCES: 13,
  EBUSY: 16,
  EEXIST: 17,
  ENOTDIR: 20,
  EISDIR: 21,
  EINVAL: 22,
  EMFILE: 24,
  ENOSPC: 28,
  EROFS: 30,
  EMLINK: 31,
  ENAMETOOLONG: 36,
  ENOTEMPTY: 39,
  ELOOP: 40,
  ENODATA: 61,
  ENOTSUP: 95,
};

export const AT = { FDCWD: -100, SYMLINK_NOFOLLOW: 0x100, EMPTY_PATH: 0x1000 };
export const SEEK = { END: 2, DATA: 3, HOLE: 4 };
/** The last two depend on the processor, and are set when libc is loaded. */
export const O = {
  RDONLY: 0,
  WRONLY: 1,
  CREAT: 0o100,
  EXCL: 0o200,
  NOCTTY: 0o400,
  NONBLOCK: 0o4000,
  CLOEXEC: 0o2000000,
  PATH: 0o10000000,
  DIRECTORY: 0,
  NOFOLLOW: 0,
};
const FLAGS_BY_PROCESSOR = {
  x86_64: { DIRECTORY: 0o200000, NOFOLLOW: 0o400000 },
  aarch64: { DIRECTORY: 0o40000, NOFOLLOW: 0o100000 },
};

/** With the zero at its end. */
export const PATH_MAX = 4096;
export const STATX_SIZE = 256;

/** Offsets in `struct statx`, which are the same on every processor. */
export const STATX = {
  links: 16,
  uid: 20,
  gid: 24,
  mode: 28,
  inode: 32,
  size: 40,
  sectors: 48,
  atime: 64,
  mtime: 112,
  major: 128,
  minor: 132,
  fileSystemMajor: 136,
  fileSystemMinor: 140,
};

/** Where `struct stat` has the owner. */
const STAT_BY_PROCESSOR = { x86_64: { uid: 28, gid: 32 }, aarch64: { uid: 24, gid: 28 } };
const STATX_UID = 0x8;

/** Only for use once `canCallLibc` has said yes. */
export let libc: Libc;
/** Whether something fakes owners, as `proot -0` does, in stat(2) but not in the newer statx(2). */
export let isStatxBypassed = false;
let lastErrno = 0;
let isLoaded: boolean | undefined;

const missing = new Set<string>();

/** Asks for no permission: it only looks whether the program has it already. */
export function mayCallLibc(): boolean {
  return SYSTEM.hasLinuxCalls &&
    Deno.permissions.querySync({ name: "ffi" }).state === "granted";
}

export function canCallLibc(): boolean {
  if (!mayCallLibc()) return false;
  isLoaded ??= load();
  return isLoaded;
}

/** An old C library lacks some of the calls. Such a call fails with ENOTSUP. */
export function hasCall(name: CallName): boolean {
  return !missing.has(name);
}

function load(): boolean {
  const found = Deno.build.arch in FLAGS_BY_PROCESSOR ? findCalls() : undefined;
  if (!found?.__errno_location || !found.openat) return false;
  libc = wrapCalls(found);
  Object.assign(O, FLAGS_BY_PROCESSOR[Deno.build.arch]);
  // Old kernels lack statx, and some sandboxes forbid it.
  if (libc.statx(AT.FDCWD, cString("/"), 0, 0, new Uint8Array(STATX_SIZE)) < 0) {
    missing.add("statx");
  }
  isStatxBypassed = disagreeOnOwner("/proc/self");
  return true;
}

/** Makes every call note its `errno`, and fills in for those that are missing. */
function wrapCalls(found: Found): Libc {
  const { __errno_location: errnoAddress, strerror } = found as unknown as Libc;
  const cell = new Int32Array(Deno.UnsafePointerView.getArrayBuffer(errnoAddress(), 4));
  const calls = Object.keys(SYMBOLS).map((name) => {
    const call = found[name];
    if (!call) missing.add(name);
    // Even a close that fails frees its descriptor, which another thread may then take.
    const mostTries = name === "close" ? 1 : undefined;
    return [name, call ? keepingErrno(call, cell, mostTries) : unsupported];
  });
  return { ...Object.fromEntries(calls), strerror };
}

function disagreeOnOwner(path: string): boolean {
  const statx = new Uint8Array(STATX_SIZE);
  if (libc.statx(AT.FDCWD, cString(path), 0, STATX_UID, statx) < 0) return false;
  const owner = ownerByStat(AT.FDCWD, path, 0);
  return owner !== undefined && owner.uid !== getU32(statx, STATX.uid);
}

export function ownerByStat(
  directory: number,
  name: string,
  flags: number,
): { uid: number; gid: number } | undefined {
  // No `struct stat` is larger than a `struct statx`.
  const stat = new Uint8Array(STATX_SIZE);
  if (libc.fstatat(directory, cString(name), stat, flags) < 0) return undefined;
  const { uid, gid } = STAT_BY_PROCESSOR[Deno.build.arch];
  return { uid: getU32(stat, uid), gid: getU32(stat, gid) };
}

function unsupported(): number {
  lastErrno = ERRNO.ENOTSUP;
  return -1;
}

type Found = Record<string, Call | null>;

function findCalls(): Found | undefined {
  for (const find of [findInProgram, findOneByOne]) {
    try {
      return find();
    } catch {
      // This C library cannot be asked in that way.
    }
  }
}

/** To glibc, the library without a name is the program, with all that it has loaded. */
function findInProgram(): Found {
  const optional = Object.entries(SYMBOLS)
    .map(([name, signature]) => [name, { ...signature, optional: true }]);
  return Deno.dlopen("", Object.fromEntries(optional)).symbols as Found;
}

/** This works with musl too, but Deno makes a call through a pointer more slowly. */
function findOneByOne(): Found {
  const { dlsym } = Deno.dlopen("libc.so.6", {
    dlsym: { parameters: ["pointer", "buffer"], result: "pointer" },
  }).symbols;
  return Object.fromEntries(
    Object.entries<Deno.ForeignFunction>(SYMBOLS).map(([name, signature]) => {
      const address = dlsym(null, encode(`${name}\0`)) as Deno.PointerValue<Deno.ForeignFunction>;
      const pointer = address && new Deno.UnsafeFnPointer(address, signature);
      return [name, pointer && ((...values) => (pointer.call as Call)(...values)) as Call];
    }),
  );
}

/**
 * The engine shares `errno` with us. If it waits for a lock of its own between a call's return and
 * our look, it may leave EAGAIN there. A call that failed has done nothing, so it is made again.
 */
export function keepingErrno(call: Call, cell: Int32Array, mostTries = 4): Call {
  return (...values) => {
    for (let tries = 1;; tries++) {
      const result = call(...values);
      if (result >= 0) return result;
      lastErrno = cell[0];
      if (lastErrno !== ERRNO.EAGAIN || tries === mostTries) return result;
    }
  };
}

/** The error number of the last call that failed. */
export function errno(): number {
  return lastErrno;
}

/** Throws if a call failed, and otherwise passes on its result. */
export function checked(result: number): number {
  if (result >= 0) return result;
  const number = errno();
  const name = Object.entries(ERRNO).find(([, value]) => value === number)?.[0];
  throw failure(name ?? "", Deno.UnsafePointerView.getCString(libc.strerror(number)));
}

/** A preloaded library, such as fakeroot's, need not expect calls from two threads at once. */
export function mayCallLibcTwice(): boolean {
  const mayLook =
    Deno.permissions.querySync({ name: "env", variable: "LD_PRELOAD" }).state === "granted";
  if (!mayLook || Deno.env.get("LD_PRELOAD") || !canCallLibc()) return false;
  return missing.size === 0 && !isStatxBypassed;
}

/** Buffers for `cString`. Each UTF-16 unit of a string takes at most three bytes. */
const STRINGS = [new Uint8Array(3 * PATH_MAX), new Uint8Array(3 * PATH_MAX)];

/** Good until the next string in the same slot. A call with two strings uses both slots. */
export function cString(text: string, slot: 0 | 1 = 0): Uint8Array {
  if (text.length >= PATH_MAX) throw failure("ENAMETOOLONG", "File name too long");
  // C would stop there, and act on another name.
  if (text.includes("\0")) throw failure("EINVAL", "A name holds a zero byte");
  const bytes = STRINGS[slot];
  const length = encodeInto(text, bytes);
  bytes[length] = 0;
  return bytes;
}
