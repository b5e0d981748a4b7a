/**
 * Host trees through Deno's file API, which works everywhere with permission to read and write. It has
 * no extended attributes, finds no holes, makes no special files, and takes names only as UTF-8.
 */

import { SECTOR_SIZE } from "../../core/base/device.ts";
import { type Advice, FsError } from "../../core/base/error.ts";
import { isUtf8 } from "../../core/base/text.ts";
import { FILE_TYPES, PERMISSION_BITS } from "../../core/ext2/inode.ts";
import { readFully, writeFully } from "./file_device.ts";
import { isLink, lstatIfExists } from "./host_folder.ts";
import { SYSTEM } from "./system.ts";
import {
  failure,
  type HostDirectory,
  type HostFile,
  type HostNode,
  NO_SYMLINK,
  type Status,
} from "./tree.ts";
import { requireWindowsName, windowsTarget, withSlashes } from "./windows_names.ts";

/** What Deno puts in place of the bytes of a name that are not UTF-8. */
const REPLACEMENT = "\ufffd";
/** Windows' ERROR_PRIVILEGE_NOT_HELD, as Deno words it. */
const LACKS_PRIVILEGE = "(os error 1314)";

export class PortableDirectory implements HostDirectory {
  /** The files of Windows have none to miss. */
  readonly seesAttributes = !SYSTEM.hasModes;

  /** `prefix` is its path with a final slash, or "" for the working directory. */
  constructor(readonly prefix = "") {}

  enter(name: string, follows = false): HostDirectory {
    const path = this.#pathOf(name);
    if (!stat(path, follows).isDirectory) throw failure("ENOTDIR", "Not a directory");
    return new PortableDirectory(path.endsWith("/") ? path : `${path}/`);
  }

  names(): string[] {
    const names = Array.from(Deno.readDirSync(this.prefix || "."), ({ name }) => name);
    // A name comes twice only if Deno has replaced bytes in it, and so made it equal to another.
    const suspects = names.filter((name) => name.includes(REPLACEMENT)).sort();
    const twin = suspects.find((name, i) => name === suspects[i + 1]);
    if (twin) throw unreadable(this.#pathOf(twin), "name");
    return names;
  }

  status(name: string, follows = false): Status {
    const path = this.#pathOf(name);
    try {
      return statusOf(stat(path, follows));
    } catch (error) {
      const isMangled = error instanceof Deno.errors.NotFound && name.includes(REPLACEMENT);
      throw isMangled && !follows && this.prefix !== "" ? unreadable(path, "name") : error;
    }
  }

  readLink(name: string): string {
    const path = this.#pathOf(name);
    try {
      return withSlashes(Deno.readLinkSync(path));
    } catch (error) {
      throw error instanceof Deno.errors.InvalidData ? unreadable(path, "target") : error;
    }
  }

  attributes(): undefined {}

  openFile(name: string): HostFile {
    return new PortableFile(this.#pathOf(name), { read: true });
  }

  editFile(name: string): HostFile {
    return new PortableFile(this.#pathOf(name), { write: true });
  }

  createFile(name: string, mode: number): HostFile {
    return new PortableFile(this.#newPath(name), { write: true, createNew: true, mode });
  }

  makeDirectory(name: string, mode: number): void {
    Deno.mkdirSync(this.#newPath(name), { mode });
  }

  makeSymlink(name: string, target: string, leadsToDirectory: () => boolean): void {
    if (!isUtf8(target)) throw unwritable(this.#pathOf(name));
    const path = this.#newPath(name);
    if (SYSTEM.hasWindowsPaths) makeWindowsSymlink(path, target, leadsToDirectory());
    else Deno.symlinkSync(target, path);
  }

  makeLink(name: string, from: PortableDirectory, fromName: string): void {
    Deno.linkSync(from.#pathOf(fromName), this.#newPath(name));
  }

  makeSpecial(): void {
    throw unsupported();
  }

  rename(from: string, to: string): void {
    Deno.renameSync(this.#pathOf(from), this.#pathOf(to));
  }

  remove(name: string): void {
    Deno.removeSync(this.#pathOf(name));
  }

  node(name: string): HostNode {
    const path = this.#pathOf(name);
    const isSymlink = name !== "." && isLink(Deno.lstatSync(path));
    return isSymlink ? new PortableSymlink(path) : new PortableNode(path);
  }

  close(): void {}

  #pathOf(name: string): string {
    const path = name.startsWith("/") ? name : this.prefix + name;
    if (!isUtf8(name)) throw unwritable(path);
    // Only the working directory is given whole paths, and those are the user's own.
    if (SYSTEM.hasWindowsPaths && this.prefix !== "") {
      requireWindowsName(name.replace(/\/+$/, ""), path);
    }
    return path;
  }

  /** Where a folder or a link has the name, Windows may deny access, and not say that it exists. */
  #newPath(name: string): string {
    const path = this.#pathOf(name);
    if (SYSTEM.hasWindowsPaths && lstatIfExists(path)) throw failure("EEXIST", "File exists");
    return path;
  }
}

function makeWindowsSymlink(path: string, target: string, isToDirectory: boolean): void {
  const spelled = windowsTarget(target);
  if (!spelled) throw failure(NO_SYMLINK, "symlinks to names that Windows cannot hold");
  try {
    Deno.symlinkSync(spelled, path, { type: isToDirectory ? "dir" : "file" });
  } catch (error) {
    if (!String(error).includes(LACKS_PRIVILEGE)) throw error;
  }
  // Wine makes none either, but reports success.
  if (lstatIfExists(path)) return;
  throw failure(NO_SYMLINK, "symlinks, which need Windows' Developer Mode or an administrator");
}

class PortableNode implements HostNode {
  constructor(readonly path: string) {}

  status(): Status {
    return statusOf(Deno.lstatSync(this.path));
  }

  setOwner(uid: number, gid: number): void {
    Deno.chownSync(this.path, uid, gid);
  }

  /** On Windows, chmod could only make the file read-only, and then no later copy could replace it. */
  setMode(mode: number): void {
    if (SYSTEM.hasModes) Deno.chmodSync(this.path, mode);
    else if (mode !== (this.status().mode & PERMISSION_BITS)) throw unsupported();
  }

  setTimes(atime: number, mtime: number): void {
    Deno.utimeSync(this.path, atime, mtime);
  }

  setAttribute(): void {
    throw unsupported();
  }

  removeAttribute(): void {}
}

/** Deno's own calls follow symlinks. Node's are slow to load, so that waits for the first link. */
class PortableSymlink extends PortableNode {
  override setOwner(uid: number, gid: number): void {
    process.getBuiltinModule("node:fs").lchownSync(this.path, uid, gid);
  }

  override setMode(): void {
    throw unsupported();
  }

  override setTimes(atime: number, mtime: number): void {
    process.getBuiltinModule("node:fs").lutimesSync(
      this.path,
      new Date(atime * 1000),
      new Date(mtime * 1000),
    );
  }
}

class PortableFile extends PortableNode implements HostFile {
  /** Where the host's own position is, to spare a seek. */
  #position = 0;

  readonly file: Deno.FsFile;

  constructor(path: string, options: Deno.OpenOptions) {
    super(path);
    this.file = Deno.openSync(path, options);
  }

  read(position: number, into: Uint8Array): number {
    this.#seek(position);
    const count = readFully(this.file, into);
    this.#position += count;
    return count;
  }

  write(position: number, bytes: Uint8Array): void {
    this.#seek(position);
    writeFully(this.file, bytes);
    this.#position += bytes.length;
  }

  resize(size: number): void {
    this.file.truncateSync(size);
  }

  nextData(position: number, size: number): [number, number] {
    return [position, size];
  }

  allocate(): boolean {
    return false;
  }

  punchHole(): boolean {
    return false;
  }

  override setTimes(atime: number, mtime: number): void {
    this.file.utimeSync(atime, mtime);
  }

  tryLock(kind: "shared" | "exclusive"): boolean {
    return this.file.tryLockSync(kind === "exclusive");
  }

  close(): void {
    this.file.close();
  }

  #seek(position: number): void {
    if (position !== this.#position) this.file.seekSync(position, Deno.SeekMode.Start);
    this.#position = position;
  }
}

/** A final `/.` asks for the directory behind a link, but Windows would drop it. */
function stat(path: string, follows: boolean): Deno.FileInfo {
  return follows || path.endsWith("/.") ? Deno.statSync(path) : Deno.lstatSync(path);
}

function statusOf(info: Deno.FileInfo): Status {
  const seconds = (date: Date | null): number => Math.floor((date?.getTime() || 0) / 1000);
  return {
    mode: SYSTEM.hasModes ? info.mode! : usualMode(info),
    uid: info.uid ?? 0,
    gid: info.gid ?? 0,
    links: info.nlink ?? 1,
    size: info.size,
    stored: info.blocks === null ? info.size : info.blocks * SECTOR_SIZE,
    atime: seconds(info.atime),
    mtime: seconds(info.mtime),
    fileSystem: info.dev,
    // Past 2^53 Deno rounds the number, so that neighbours would pass for one file.
    // Some network drives of Windows give every file the number 0.
    inode: info.ino && Number.isSafeInteger(info.ino) ? BigInt(info.ino) : undefined,
    ...splitDevice(info.rdev ?? 0, SYSTEM.name),
  };
}

/** For a host without modes. Deno makes some up, which do not even tell a link from a file. */
function usualMode(info: Deno.FileInfo): number {
  if (isLink(info)) return FILE_TYPES.symlink.mode | 0o777;
  return info.isDirectory ? FILE_TYPES.directory.mode | 0o755 : FILE_TYPES.file.mode | 0o644;
}

/** Each system packs a device's two numbers in its own way. An unknown way gives NaN. */
export function splitDevice(device: number, system: string): { major: number; minor: number } {
  if (system === "darwin") return { major: device >>> 24, minor: device & 0xffffff };
  if (system !== "linux" || device >= 2 ** 32) return { major: NaN, minor: NaN };
  return { major: (device >>> 8) & 0xfff, minor: (device & 0xff) | ((device >>> 12) & 0xfff00) };
}

function unsupported(): Error {
  return failure("ENOTSUP", "Operation not supported");
}

function unreadable(path: string, what: string): FsError {
  const reason = `Its ${what} is not UTF-8, so Deno cannot read it`;
  const advice: Advice = ({ ufs }) => `tar carries any bytes: \`tar -c ... | ${ufs("import -")}\``;
  return new FsError("EILSEQ", { path, reason, advice });
}

function unwritable(path: string): FsError {
  const reason = "Deno cannot use a name that is not UTF-8";
  const advice: Advice = ({ ufs }) => `tar carries any bytes: \`${ufs("export")} | tar -x\``;
  return new FsError("EILSEQ", { path, reason, advice });
}
