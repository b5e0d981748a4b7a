/**
 * Host trees through Linux's own calls. Each is relative to an open directory, so the kernel looks
 * up one name instead of a whole path, and a symlink swapped in above cannot lead it elsewhere.
 */

import { getU16, KiB } from "../../core/base/bytes.ts";
import { byteLength, decode } from "../../core/base/text.ts";
import { AT, checked, cString, ERRNO, errno, hasCall, libc, O, PATH_MAX } from "./libc.ts";
import { FILE_TYPE, foundNoAttribute, LinuxFile, statusAt, timespecs } from "./linux_file.ts";
import { PortableDirectory } from "./portable_tree.ts";
import { failure, type HostDirectory, type HostFile, type HostNode, type Status } from "./tree.ts";

/** Offsets in `struct linux_dirent64`. */
const DIRENT = { length: 16, name: 19 };

/** For what the kernel answers. No attribute, and no list of them, is longer. */
const reply = new Uint8Array(64 * KiB);
const REPLY_SIZE = BigInt(reply.length);
let hasProc: boolean | undefined;

export class LinuxDirectory implements HostDirectory {
  readonly seesAttributes = hasCall("llistxattr");

  /** `prefix` is its path with a final slash, or "" for the working directory. */
  constructor(readonly descriptor: number = AT.FDCWD, readonly prefix = "") {}

  enter(name: string, follows = false): HostDirectory {
    const flags = O.DIRECTORY | O.CLOEXEC | (follows ? 0 : O.NOFOLLOW);
    // O_PATH needs no permission to read: one may write into a directory that one cannot list.
    let descriptor = libc.openat(this.descriptor, cString(name), flags, 0);
    if (descriptor < 0 && errno() === ERRNO.EACCES) {
      descriptor = libc.openat(this.descriptor, cString(name), flags | O.PATH, 0);
    }
    return new LinuxDirectory(checked(descriptor), `${this.#pathOf(name)}/`);
  }

  names(): string[] {
    if (!hasCall("getdents64")) return new PortableDirectory(this.prefix).names();
    const names: string[] = [];
    while (true) {
      const size = libc.getdents64(this.descriptor, reply, REPLY_SIZE);
      if (size === 0) return names;
      // `enter` has fallen back on O_PATH, which cannot be listed.
      if (size < 0 && errno() === ERRNO.EBADF) throw failure("EACCES", "Permission denied");
      addNames(reply.subarray(0, checked(size)), names);
    }
  }

  status(name: string, follows = false): Status {
    if (!hasCall("statx")) return new PortableDirectory(this.prefix).status(name, follows);
    return statusAt(this.descriptor, name, follows ? 0 : AT.SYMLINK_NOFOLLOW);
  }

  readLink(name: string): string {
    const size = checked(libc.readlinkat(this.descriptor, cString(name), reply, REPLY_SIZE));
    return decode(reply.subarray(0, size));
  }

  attributes(name: string): [string, Uint8Array | undefined][] | undefined {
    const plain = this.#pathOf(name);
    const path = cString(byteLength(plain) < PATH_MAX ? plain : this.pathViaProc(name));
    // Asking for the size alone spares the kernel a buffer, and most files have no attributes.
    const needed = libc.llistxattr(path, reply, 0n);
    if (needed === 0 || foundNoAttribute(needed)) return undefined;
    const size = checked(libc.llistxattr(path, reply, REPLY_SIZE));
    return decode(reply.subarray(0, size)).split("\0").slice(0, -1).map((attribute) => {
      const length = libc.lgetxattr(path, cString(attribute, 1), reply, REPLY_SIZE);
      return [attribute, length < 0 ? undefined : reply.slice(0, length)];
    });
  }

  openFile(name: string): HostFile {
    // If a FIFO or a terminal has taken the file's place, opening it must do no harm.
    return this.#open(name, O.RDONLY | O.NONBLOCK | O.NOCTTY, 0);
  }

  editFile(name: string): HostFile {
    return this.#open(name, O.WRONLY, 0);
  }

  createFile(name: string, mode: number): HostFile {
    return this.#open(name, O.WRONLY | O.CREAT | O.EXCL, mode);
  }

  makeDirectory(name: string, mode: number): void {
    checked(libc.mkdirat(this.descriptor, cString(name), mode));
  }

  makeSymlink(name: string, target: string): void {
    checked(libc.symlinkat(cString(target, 1), this.descriptor, cString(name)));
  }

  makeLink(name: string, from: LinuxDirectory, fromName: string): void {
    checked(libc.linkat(from.descriptor, cString(fromName, 1), this.descriptor, cString(name), 0));
  }

  makeSpecial(name: string, mode: number, major: number, minor: number): void {
    // As makedev(3): the minor number's low byte, then the major number, then the minor's rest.
    const device = ((minor & 0xff) | major << 8 | (minor & ~0xff) << 12) >>> 0;
    checked(libc.mknodat(this.descriptor, cString(name), mode, BigInt(device)));
  }

  rename(from: string, to: string): void {
    checked(libc.renameat(this.descriptor, cString(from, 1), this.descriptor, cString(to)));
  }

  remove(name: string): void {
    checked(libc.unlinkat(this.descriptor, cString(name), 0));
  }

  node(name: string): HostNode {
    return name === "."
      ? new LinuxFile(this.descriptor, this.#pathOf(name))
      : new NamedNode(this, name);
  }

  close(): void {
    if (this.descriptor !== AT.FDCWD) libc.close(this.descriptor);
  }

  #open(name: string, flags: number, mode: number): LinuxFile {
    const all = flags | O.NOFOLLOW | O.CLOEXEC;
    const descriptor = checked(libc.openat(this.descriptor, cString(name), all, mode));
    return new LinuxFile(descriptor, this.#pathOf(name));
  }

  /** The calls for attributes take no directory, but /proc has a path for each that is open. */
  pathViaProc(name: string): string {
    hasProc ??= libc.readlinkat(AT.FDCWD, cString("/proc/self"), reply, REPLY_SIZE) > 0;
    const canUseProc = hasProc && this.descriptor !== AT.FDCWD && !name.startsWith("/");
    return canUseProc ? `/proc/self/fd/${this.descriptor}/${name}` : this.#pathOf(name);
  }

  #pathOf(name: string): string {
    return name.startsWith("/") ? name : this.prefix + name;
  }
}

/** `entries` is a series of `struct linux_dirent64`. */
function addNames(entries: Uint8Array, names: string[]): void {
  for (let at = 0; at < entries.length; at += getU16(entries, at + DIRENT.length)) {
    const start = at + DIRENT.name;
    const name = decode(entries.subarray(start, entries.indexOf(0, start)));
    if (name !== "." && name !== "..") names.push(name);
  }
}

/** For what cannot be opened without effects: symlinks, devices, FIFOs and sockets. */
class NamedNode implements HostNode {
  constructor(readonly directory: LinuxDirectory, readonly name: string) {}

  status(): Status {
    return this.directory.status(this.name);
  }

  setOwner(uid: number, gid: number): void {
    checked(
      libc.fchownat(this.directory.descriptor, cString(this.name), uid, gid, AT.SYMLINK_NOFOLLOW),
    );
  }

  setMode(mode: number): void {
    if (
      libc.fchmodat(this.directory.descriptor, cString(this.name), mode, AT.SYMLINK_NOFOLLOW) === 0
    ) return;
    // Without /proc, the C library may be unable to keep from following. So we look for ourselves.
    if (errno() !== ERRNO.ENOTSUP) checked(-1);
    const type = this.status().mode & FILE_TYPE.mask;
    if (type === FILE_TYPE.symlink) throw failure("ELOOP", "It is a symlink");
    checked(libc.fchmodat(this.directory.descriptor, cString(this.name), mode, 0));
  }

  setTimes(atime: number, mtime: number): void {
    const times = timespecs(atime, mtime);
    checked(
      libc.utimensat(this.directory.descriptor, cString(this.name), times, AT.SYMLINK_NOFOLLOW),
    );
  }

  setAttribute(name: string, value: Uint8Array): void {
    checked(libc.lsetxattr(this.#path(), cString(name, 1), value, BigInt(value.length), 0));
  }

  removeAttribute(name: string): void {
    const result = libc.lremovexattr(this.#path(), cString(name, 1));
    if (!foundNoAttribute(result)) checked(result);
  }

  #path(): Uint8Array {
    return cString(this.directory.pathViaProc(this.name));
  }
}
