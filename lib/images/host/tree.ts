/**
 * What copying a tree needs from the host. `portable_tree.ts` does it with Deno's file API, and
 * `linux_tree.ts` with Linux's own calls. Both fail with errors whose `code` is an errno name;
 * the caller knows the path, and makes an `FsError` of them with `hostError`.
 */

export interface Status {
  /** With the type's bits. */
  mode: number;
  uid: number;
  gid: number;
  links: number;
  size: number;
  /** The bytes that it takes on the host's disk. */
  stored: number;
  atime: number;
  mtime: number;
  /** These two tell files apart. An inode number that is not known exactly is left out. */
  fileSystem: number;
  inode: bigint | undefined;
  /** Of a device. */
  major: number;
  minor: number;
}

/** Anything on the host that has an owner, a mode, times and extended attributes. */
export interface HostNode {
  status(): Status;
  setOwner(uid: number, gid: number): void;
  /** Not for symlinks. */
  setMode(mode: number): void;
  setTimes(atime: number, mtime: number): void;
  setAttribute(name: string, value: Uint8Array): void;
  /** It is no error if there is none. */
  removeAttribute(name: string): void;
}

export interface HostFile extends HostNode {
  /** Returns less than was asked for only at the end of the file. */
  read(position: number, into: Uint8Array): number;
  write(position: number, bytes: Uint8Array): void;
  resize(size: number): void;
  /** The next stretch that may hold data, from `position` up to `size`; empty if there is none. */
  nextData(position: number, size: number): [start: number, end: number];
  /** Makes the range read as zeros, and take no space. Says whether the host could. */
  punchHole(position: number, length: number): boolean;
  /** Gives the range's holes space, without writing. Says whether the host can; may fail with ENOSPC. */
  allocate(position: number, length: number): boolean;
  /** Takes flock(2)'s lock until the file is closed. Says whether it got it. */
  tryLock(kind: "shared" | "exclusive"): boolean;
  close(): void;
}

/**
 * An open directory. No call follows a symlink at `name` unless it is told to, and each call that
 * makes something fails with EEXIST if the name is taken. A name may also be a whole path.
 */
export interface HostDirectory {
  /** Whether `attributes` can see them. */
  readonly seesAttributes: boolean;
  enter(name: string, follows?: boolean): HostDirectory;
  /** In any order, without `.` and `..`. */
  names(): string[];
  status(name: string, follows?: boolean): Status;
  readLink(name: string): string;
  /** Nothing if there are none. One that this user may not read has no value. */
  attributes(name: string): [name: string, value: Uint8Array | undefined][] | undefined;
  openFile(name: string): HostFile;
  /** Opens a file that exists, to write. */
  editFile(name: string): HostFile;
  createFile(name: string, mode: number): HostFile;
  makeDirectory(name: string, mode: number): void;
  /** Windows must be told whether it leads to a directory, and may fail with `NO_SYMLINK`. */
  makeSymlink(name: string, target: string, leadsToDirectory: () => boolean): void;
  makeLink(name: string, from: HostDirectory, fromName: string): void;
  /** A device, FIFO or socket, by the type's bits in `mode`. */
  makeSpecial(name: string, mode: number, major: number, minor: number): void;
  rename(from: string, to: string): void;
  remove(name: string): void;
  /** "." is the directory itself. */
  node(name: string): HostNode;
  close(): void;
}

/** The code of a failure to make a symlink that a copy can go on after. Its message says which kind. */
export const NO_SYMLINK = "NO_SYMLINK";

export function isHostFailure(error: unknown): error is Error & { code: string } {
  return error instanceof Error && "code" in error;
}

export function failedWith(error: unknown, ...codes: string[]): boolean {
  return isHostFailure(error) && codes.includes(error.code);
}

/** For a call to the host that we can do without. */
export function succeeds(call: () => void): boolean {
  try {
    call();
    return true;
  } catch {
    return false;
  }
}

export function failure(code: string, message: string): Error {
  return Object.assign(new Error(message), { code });
}

export function statusIfExists(
  directory: HostDirectory,
  name: string,
  follows = false,
): Status | undefined {
  try {
    return directory.status(name, follows);
  } catch (error) {
    if (failedWith(error, "ENOENT")) return undefined;
    throw error;
  }
}
