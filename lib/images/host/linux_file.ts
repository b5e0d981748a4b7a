/** An open file of Linux's, and the structures that its calls share with those of directories. */

import { join } from "../../core/base/bytes.ts";
import { SECTOR_SIZE } from "../../core/base/device.ts";
import {
  AT,
  checked,
  cString,
  ERRNO,
  errno,
  hasCall,
  isStatxBypassed,
  libc,
  ownerByStat,
  SEEK,
  STATX,
  STATX_SIZE,
} from "./libc.ts";
import { PortableDirectory } from "./portable_tree.ts";
import type { HostFile, Status } from "./tree.ts";

/** The type's bits in a mode: S_IFMT, S_IFREG, S_IFDIR and S_IFLNK. */
export const FILE_TYPE = {
  mask: 0o170000,
  regular: 0o100000,
  directory: 0o40000,
  symlink: 0o120000,
};
const STATX_BASIC_STATS = 0x7ff;
/** FALLOC_FL_PUNCH_HOLE, with the FALLOC_FL_KEEP_SIZE that it needs. */
const PUNCH_HOLE = 0x2 | 0x1;
const LOCK = { shared: 1, exclusive: 2, withoutWaiting: 4 };

const statx = new DataView(new ArrayBuffer(STATX_SIZE));
/** The `struct statx` that the last status was read from. */
export const statxBytes = new Uint8Array(statx.buffer);
const u32 = (at: number): number => statx.getUint32(at, true);
const i64 = (at: number): number => join(u32(at), statx.getInt32(at + 4, true));

export function statusAt(directory: number, name: string, flags: number): Status {
  checked(libc.statx(directory, cString(name), flags, STATX_BASIC_STATS, statxBytes));
  const status = lastStatus();
  return isStatxBypassed ? { ...status, ...ownerByStat(directory, name, flags) } : status;
}

/** Reads a `struct statx` that another thread has filled. */
export function statusIn(bytes: Uint8Array): Status {
  statxBytes.set(bytes);
  return lastStatus();
}

function lastStatus(): Status {
  const mode = statx.getUint16(STATX.mode, true);
  return {
    // mknod(2) takes no type for a regular file, and fakeroot remembers it so. GNU tar does that.
    mode: mode & FILE_TYPE.mask ? mode : mode | FILE_TYPE.regular,
    uid: u32(STATX.uid),
    gid: u32(STATX.gid),
    links: u32(STATX.links),
    size: i64(STATX.size),
    stored: i64(STATX.sectors) * SECTOR_SIZE,
    atime: i64(STATX.atime),
    mtime: i64(STATX.mtime),
    fileSystem: u32(STATX.fileSystemMajor) * 2 ** 20 + u32(STATX.fileSystemMinor),
    inode: statx.getBigUint64(STATX.inode, true),
    major: u32(STATX.major),
    minor: u32(STATX.minor),
  };
}

const times = new BigInt64Array(4);
const timesBytes = new Uint8Array(times.buffer);

/** Two of `struct timespec`: seconds, then nanoseconds. Good until the next call. */
export function timespecs(atime: number, mtime: number): Uint8Array {
  times[0] = BigInt(Math.floor(atime));
  times[2] = BigInt(Math.floor(mtime));
  return timesBytes;
}

/** Whether a call about attributes failed only because there are none. */
export function foundNoAttribute(result: number): boolean {
  return result < 0 && (errno() === ERRNO.ENODATA || errno() === ERRNO.ENOTSUP);
}

export class LinuxFile implements HostFile {
  /** `path` is for a C library that cannot give the status of a descriptor. */
  constructor(readonly descriptor: number, readonly path: string) {}

  read(position: number, into: Uint8Array): number {
    let done = 0;
    while (done < into.length) {
      const rest = done === 0 ? into : into.subarray(done);
      const count = libc.pread(this.descriptor, rest, BigInt(rest.length), BigInt(position + done));
      if (count === 0) break;
      if (count > 0 || errno() !== ERRNO.EINTR) done += checked(count);
    }
    return done;
  }

  write(position: number, bytes: Uint8Array): void {
    let done = 0;
    while (done < bytes.length) {
      const rest = done === 0 ? bytes : bytes.subarray(done);
      const count = libc.pwrite(
        this.descriptor,
        rest,
        BigInt(rest.length),
        BigInt(position + done),
      );
      if (count >= 0 || errno() !== ERRNO.EINTR) done += checked(count);
    }
  }

  resize(size: number): void {
    checked(libc.ftruncate(this.descriptor, BigInt(size)));
  }

  nextData(position: number, size: number): [number, number] {
    const start = this.#seek(position, SEEK.DATA);
    if (start < 0) {
      // If the file has shrunk or its file system cannot tell, reading the rest will show.
      const isAllHole = errno() === ERRNO.ENXIO && this.#seek(0, SEEK.END) >= size;
      return [isAllHole ? size : position, size];
    }
    const end = this.#seek(start, SEEK.HOLE);
    return [Math.min(start, size), end > start ? Math.min(end, size) : size];
  }

  punchHole(position: number, length: number): boolean {
    return libc.fallocate(this.descriptor, PUNCH_HOLE, BigInt(position), BigInt(length)) === 0;
  }

  allocate(position: number, length: number): boolean {
    let result: number;
    do {
      result = libc.fallocate(this.descriptor, 0, BigInt(position), BigInt(length));
    } while (result < 0 && errno() === ERRNO.EINTR);
    if (result < 0 && errno() === ERRNO.ENOTSUP) return false;
    return checked(result) === 0;
  }

  status(): Status {
    if (!hasCall("statx")) return new PortableDirectory().status(this.path);
    return statusAt(this.descriptor, "", AT.EMPTY_PATH);
  }

  setOwner(uid: number, gid: number): void {
    checked(libc.fchown(this.descriptor, uid, gid));
  }

  setMode(mode: number): void {
    checked(libc.fchmod(this.descriptor, mode));
  }

  setTimes(atime: number, mtime: number): void {
    checked(libc.futimens(this.descriptor, timespecs(atime, mtime)));
  }

  setAttribute(name: string, value: Uint8Array): void {
    checked(libc.fsetxattr(this.descriptor, cString(name), value, BigInt(value.length), 0));
  }

  removeAttribute(name: string): void {
    const result = libc.fremovexattr(this.descriptor, cString(name));
    if (!foundNoAttribute(result)) checked(result);
  }

  tryLock(kind: "shared" | "exclusive"): boolean {
    return libc.flock(this.descriptor, LOCK[kind] | LOCK.withoutWaiting) === 0;
  }

  /** A network file system may report a failed write only now. */
  close(): void {
    const result = libc.close(this.descriptor);
    if (result < 0 && errno() !== ERRNO.EINTR) checked(result);
  }

  #seek(position: number, whence: number): number {
    return Number(libc.lseek(this.descriptor, BigInt(position), whence));
  }
}
