/** The `FileSystem` class: the system calls as methods, each a transaction. */

import { requireBytes } from "../../core/base/bytes.ts";
import { FsError, invalid, withErrorPath } from "../../core/base/error.ts";
import { requireCount } from "../../core/base/size.ts";
import { finish, type Steps } from "../../core/base/steps.ts";
import { isDotName } from "../../core/ext2/directory.ts";
import { readData } from "../../core/ext2/file_data.ts";
import type { FileType } from "../../core/ext2/inode.ts";
import { changeDirectory, workingDirectory } from "../../core/fs/current_directory.ts";
import * as descriptors from "../../core/fs/descriptors.ts";
import * as files from "../../core/fs/files.ts";
import type { Mount } from "../../core/fs/mount.ts";
import * as names from "../../core/fs/names.ts";
import { followedIfPossible, resolveDirectory } from "../../core/fs/path.ts";
import { rename } from "../../core/fs/rename.ts";
import { list, type Stat, stat } from "../../core/fs/stat.ts";
import type { CheckReport } from "../../images/check/finding.ts";
import { check, repair } from "../../images/check/fsck.ts";
import { flattenIfContainer, importSource } from "../../images/container/sources.ts";
import { ownerFor } from "../../images/edit/accounts.ts";
import { glob } from "../../images/edit/glob.ts";
import { linkOver, makeDirectory, mknod, touch, writeWithMode } from "../../images/edit/make.ts";
import { chmod, chown, type Owner } from "../../images/edit/ownership.ts";
import { remove } from "../../images/edit/remove.ts";
import { resize } from "../../images/resize/resize.ts";
import { diskUsage, find, readlink } from "../../images/edit/search.ts";
import { tune } from "../../images/edit/tune.ts";
import { type AttributeOptions, FileAttributes } from "../../images/edit/xattr.ts";
import { requestFrom } from "../../images/ext4/format/options.ts";
import { MemoryFolder } from "../../images/host/folder.ts";
import type { Partition } from "../../images/partitions/partitions.ts";
import { ALL_FORMATS } from "../../images/session/formats.ts";
import { Image } from "../../images/session/image.ts";
import type { Intent } from "../../images/session/lock.ts";
import { Session } from "../../images/session/session.ts";
import { type Usage, usage } from "../../images/session/usage.ts";
import { giveAll, openSource, planBuild } from "../../images/transfer/build.ts";
import { copy, get, put } from "../../images/transfer/copy.ts";
import { exportTar, saveOnHost } from "../../images/transfer/tar.ts";
import { newTransfer, type Transfer } from "../../images/transfer/transfer.ts";
import { trim } from "../../images/trim/trim.ts";
import { imageFrom, IN_MEMORY, LARGEST_ARRAY, snapshotOf } from "./image_bytes.ts";
import {
  asksForText,
  bytesOf,
  checked,
  optionsIn,
  requireNoMore,
  requireReadFlag,
  writeRules,
} from "./options.ts";
import type { FormatOptions, MountOptions, OpenOptions, WriteFileOptions } from "./option_types.ts";
import { onHostAt } from "./runtime.ts";

/** One object may serve to format an image and later to mount it. */
const MKFS_OPTIONS =
  "type size blockSize inodes inodeSize uuid reserved free label force from owner features exclude container tag platform";
const IMAGE_OPTIONS = `partition wait epoch onWarning readOnly ${MKFS_OPTIONS}`;

/**
 * A mounted ext2 file system. It starts at the root, and holds the image's lock until `unmount`.
 * A method that changes it is atomic, and durable when it returns. Failures throw `FsError`.
 *
 * @example
 * ```ts
 * using fs = FileSystem.inMemory();
 * fs.mkdir("docs");
 * fs.writeFile("docs/notes", "hello");
 * fs.readFile("docs/notes", "utf8"); // "hello"
 * ```
 */
export class FileSystem {
  readonly #session: Session;

  private constructor(image: Image, options: OpenOptions, prepare?: (session: Session) => void) {
    const { wait, epoch, onWarning: warn, readOnly } = checked(options, IMAGE_OPTIONS);
    if (epoch !== undefined) requireCount(epoch, "epoch");
    this.#session = new Session(image, { wait, epoch, warn, formats: ALL_FORMATS });
    try {
      prepare?.(this.#session);
      this.#session.mountNow(readOnly ? "read" : "write");
    } catch (error) {
      this.#session.close();
      throw image.spelledIn(error);
    }
  }

  /**
   * Mounts the image in a host file: `FILE`, `FILE?partition=P` or `FILE?offset=BYTES`.
   *
   * @throws {FsError} ENOENT if there is no such file, EMEDIUMTYPE if it holds no ext file system,
   * and EBUSY if it is still in use after `wait` seconds.
   */
  static mount(image: string, options: OpenOptions = {}): FileSystem {
    return new FileSystem(imageNamed(image, options), options);
  }

  /** Formats a host file, creating it if need be, and mounts it. */
  static format(image: string, options: FormatOptions = {}): FileSystem {
    return FileSystem.#format(imageNamed(image, options), options);
  }

  /** A new file system that lives in memory. */
  static inMemory(options: FormatOptions = {}): FileSystem {
    if (options.partition !== undefined) throw invalid("A new image in memory has no partitions");
    return FileSystem.#format(new Image(new MemoryFolder(), IN_MEMORY), options);
  }

  /** Mounts a copy, in memory, of an image or a partitioned disk. `bytes` never changes. */
  static fromBytes(bytes: Uint8Array, options: OpenOptions = {}): FileSystem {
    try {
      return new FileSystem(imageFrom(requireBytes(bytes), options.partition?.toString()), options);
    } catch (error) {
      if (!(error instanceof FsError) || error.kind !== "not formatted") throw error;
      throw error.with({ advice: "FileSystem.inMemory makes a new one" });
    }
  }

  /** As `ufs fsck`. The image must not be mounted for writing. */
  static check(image: string, options: MountOptions & { repair?: boolean } = {}): CheckReport {
    return inSession(
      image,
      options,
      (session) => options.repair ? repair(session, "write") : check(session, "read"),
    );
  }

  /** As `ufs partitions`. */
  static partitions(image: string, options: MountOptions = {}): Partition[] {
    return inSession(image, options, (session) => session.partitions("read"));
  }

  static #format(image: Image, options: FormatOptions): FileSystem {
    const { from, owner, onWarning } = options;
    const request = requestFrom(options);
    for (const key of ["free", "exclude", "container", "tag", "platform"] as const) {
      const isGiven = options[key] !== undefined && options[key] !== false;
      if (from === undefined && isGiven) throw invalid(`\`${key}\` goes with \`from\``);
    }
    return new FileSystem(image, options, (session) => {
      if (from === undefined) {
        return session.formatNow(request, (mount) => giveAll(mount, ownerFor(mount, owner ?? {})));
      }
      using source = finish(openSource(onHostAt(from)));
      const transfer = newTransfer(options.exclude);
      using tree = finish(flattenIfContainer(source, options, options.epoch, transfer));
      const build = planBuild(session, tree ?? source, request, owner, transfer);
      session.formatNow(build.request, build.fill);
      transfer.losses.report(onWarning);
    });
  }

  /**
   * A copy of the whole image, with any other partitions, as `unmount` would leave it. This file
   * system stays mounted, and its descriptors open. Not for use inside a transaction.
   */
  toBytes(): Uint8Array {
    if (this.#mount.isInTransaction) throw invalid("Cannot take the bytes inside a transaction");
    return snapshotOf(this.#session);
  }

  /** Closes the open descriptors and unlocks the image. */
  unmount(): void {
    if (this.#session.mounted?.isInTransaction) {
      throw invalid("Cannot unmount inside a transaction");
    }
    this.#session.close();
  }

  /** Unmounts, for `using`. */
  [Symbol.dispose](): void {
    this.unmount();
  }

  /**
   * Makes all the calls in `work` one change, which is undone if `work` throws. It is also much
   * faster than a commit for each call. `work` must be synchronous. Transactions nest.
   *
   * @example
   * ```ts
   * using fs = FileSystem.inMemory();
   * try {
   *   fs.transaction(() => {
   *     fs.writeFile("draft", "no");
   *     fs.rmdir("missing");
   *   });
   * } catch {
   *   fs.glob("dr*"); // []
   * }
   * ```
   */
  transaction<T>(work: () => T): T {
    return this.#call(() => {
      const result = work();
      if (result instanceof Promise) throw invalid("A transaction must be synchronous");
      return result;
    });
  }

  /**
   * Returns a descriptor. `flags` is FS_O_RDONLY, FS_O_WRONLY or FS_O_RDWR.
   *
   * @throws {FsError} ENOENT if the file is missing and `flags` is FS_O_RDONLY. The others make it.
   * @example
   * ```ts
   * using fs = FileSystem.inMemory();
   * const fd = fs.open("notes", FS_O_RDWR);
   * fs.write(fd, "hello"); // 5
   * fs.lseek(fd, 1);
   * fs.read(fd, new Uint8Array(10)); // 4
   * fs.close(fd);
   * ```
   */
  open(path: string, flags: number, ...extra: never[]): number {
    if (extra[0] !== undefined) throw invalid("open takes no mode; use chmod");
    return this.#call((mount) => descriptors.open(mount, path, flags));
  }

  /** Frees a descriptor. */
  close(fd: number): void {
    this.#call((mount) => descriptors.close(mount, fd));
  }

  /** Returns how many bytes were read. */
  read(fd: number, into: Uint8Array, ...extra: never[]): number {
    requireNoMore("read", extra);
    return this.#call((mount) => descriptors.read(mount, fd, requireBytes(into)));
  }

  /** Returns how many bytes were written: fewer than given when the disk fills. */
  write(fd: number, data: Uint8Array | string, ...extra: never[]): number {
    requireNoMore("write", extra);
    return this.#call((mount) => descriptors.write(mount, fd, bytesOf(data)));
  }

  /** Sets the offset, counted from the start of the file, and returns it. */
  lseek(fd: number, offset: number, fromStart: 0 = 0): number {
    if (fromStart !== 0) throw invalid("lseek counts only from the start of the file");
    return this.#call((mount) => descriptors.lseek(mount, fd, offset));
  }

  /**
   * A whole file. For one that is too large for memory, use `open` and `read`.
   *
   * @throws {FsError} ENOENT if it is missing, EISDIR for a directory, and EFBIG above 2 GiB.
   */
  readFile(path: string): Uint8Array;
  /** A whole file, as text. */
  readFile(path: string, encoding: "utf8" | "utf-8" | { encoding: "utf8" | "utf-8" }): string;
  readFile(path: string, options?: string | object): Uint8Array | string {
    if (typeof options === "object") requireReadFlag(checked(options, "encoding flag"));
    const isText = asksForText(options);
    return this.#call((mount) => {
      const inode = files.resolveFile(mount, path);
      if (inode.size > LARGEST_ARRAY) {
        throw new FsError("EFBIG", { path, advice: "use open and read" });
      }
      const bytes = new Uint8Array(inode.size);
      withErrorPath(path, () => readData(inode, 0, bytes));
      return isText ? new TextDecoder("utf-8", { ignoreBOM: true }).decode(bytes) : bytes;
    });
  }

  /**
   * Creates or replaces a file, with all of the data or none. Either option keeps what is there.
   *
   * @throws {FsError} ENOSPC if the data does not fit. The file is then as it was.
   */
  writeFile(
    path: string,
    data: Uint8Array | string,
    options: WriteFileOptions | "utf8" | "utf-8" = {},
  ): void {
    const rules = writeRules(options, typeof data === "string");
    this.#call((mount) => {
      if (rules.mustExist) files.resolveFile(mount, path);
      if (rules.mustBeNew) names.locateNew(mount, path);
      const keepsMode = rules.isModeForNew && followedIfPossible(mount, path);
      const mode = keepsMode ? undefined : rules.mode;
      finish(writeWithMode(mount, path, [bytesOf(data)], { ...rules, mode }));
    });
  }

  /**
   * Makes a directory; with `parents`, or Node's `recursive`, as `mkdir -p` does.
   *
   * @throws {FsError} Without `parents`: EEXIST if the name is taken, ENOENT if a parent is missing.
   */
  mkdir(
    path: string,
    options: { parents?: boolean; recursive?: boolean; mode?: number | string } | number = {},
  ): void {
    const isMode = typeof options === "number" || typeof options === "string";
    const rules = isMode ? { mode: options } : checked(options, "parents recursive mode");
    this.#call((mount) => makeDirectory(mount, path, rules));
  }

  /**
   * Removes an empty directory.
   *
   * @throws {FsError} ENOTEMPTY if it has entries, and ENOTDIR if it is no directory.
   */
  rmdir(path: string): void {
    checked(optionsIn(arguments), "");
    this.#call((mount) => names.rmdir(mount, path));
  }

  /** Gives a file another name. With `force`, that replaces one that exists. */
  link(oldPath: string, newPath: string, options: { force?: boolean } = {}): void {
    const { force } = checked(options, "force");
    this.#call((mount) => linkOver(mount, oldPath, newPath, { force }));
  }

  /**
   * Removes a name.
   *
   * @throws {FsError} ENOENT if there is no such name, and EISDIR for a directory.
   */
  unlink(path: string): void {
    this.#call((mount) => names.unlink(mount, path));
  }

  /** Makes a symlink at `path`. With `force`, that replaces a name that exists. */
  symlink(target: string, path: string, options: { force?: boolean } = {}): void {
    // Node takes a word here, which means something only on Windows.
    const { force = false } = typeof options === "string" ? {} : checked(options, "force type");
    this.#call((mount) => linkOver(mount, target, path, { symbolic: true, force }));
  }

  /** A symlink's target; with `canonicalize`, the whole path of what any path leads to. */
  readlink(path: string, options: { canonicalize?: boolean } = {}): string {
    const { canonicalize = false } = asksForText(options)
      ? Object(options)
      : checked(options, "canonicalize");
    return this.#call((mount) => readlink(mount, path, canonicalize));
  }

  /** Sets a file's times, creating it if need be. `time` is in seconds since 1970. */
  touch(
    path: string,
    options: { time?: number; noCreate?: boolean; noDereference?: boolean } = {},
  ): void {
    checked(options, "time noCreate noDereference");
    this.#call((mount) => touch(mount, path, options));
  }

  /** Makes a FIFO, or a device, which needs its two numbers. */
  mknod(
    path: string,
    type: "char" | "block" | "fifo",
    options: { major?: number; minor?: number; mode?: number | string } = {},
  ): void {
    checked(options, "major minor mode");
    this.#call((mount) => mknod(mount, path, type, options));
  }

  /** As rename(2). */
  rename(oldPath: string, newPath: string): void {
    this.#call((mount) => rename(mount, oldPath, newPath));
  }

  /** As `rm`. */
  remove(path: string, options: { recursive?: boolean; force?: boolean } = {}): void {
    checked(options, "recursive force");
    this.#call((mount) => finish(remove(mount, path, options)));
  }

  /** Cuts a file, or lengthens it with a hole. */
  truncate(path: string, size: number): void {
    this.#call((mount) => files.truncate(mount, path, size));
  }

  /** Sets the low 12 bits of the mode, by number or as in "go-w". */
  chmod(path: string, mode: number | string, options: { recursive?: boolean } = {}): void {
    const { recursive } = checked(options, "recursive");
    this.#call((mount) => finish(chmod(mount, path, mode, recursive)));
  }

  /** Sets the user, the group, or both: by number, or as in "pi:pi" by the image's own accounts. */
  chown(
    path: string,
    owner: Owner | string,
    options: { recursive?: boolean; noDereference?: boolean } = {},
  ): void {
    checked(options, "recursive noDereference");
    this.#call((mount) => finish(chown(mount, path, ownerFor(mount, owner), options)));
  }

  /** The names of a file's extended attributes, sorted. */
  listAttributes(path: string, options: AttributeOptions = {}): string[] {
    return this.#onAttributes(path, options, (file) => file.list());
  }

  /**
   * As getxattr(2).
   *
   * @throws {FsError} ENODATA if the file has no such attribute.
   */
  getAttribute(path: string, name: string, options: AttributeOptions = {}): Uint8Array {
    return this.#onAttributes(path, options, (file) => file.get(name));
  }

  /** As setxattr(2). */
  setAttribute(
    path: string,
    name: string,
    value: Uint8Array | string,
    options: AttributeOptions = {},
  ): void {
    this.#onAttributes(path, options, (file) => file.set(name, bytesOf(value)));
  }

  /** As removexattr(2). */
  removeAttribute(path: string, name: string, options: AttributeOptions = {}): void {
    this.#onAttributes(path, options, (file) => file.remove(name));
  }

  /** As `ufs cp`. */
  copy(
    source: string,
    destination: string,
    options: { recursive?: boolean; archive?: boolean; preserve?: boolean } = {},
  ): void {
    const { force } = checked<{ force?: boolean }>(
      options as object,
      "recursive archive preserve force",
    );
    if (force === false) throw invalid("copy always replaces what is there");
    this.#transfer((mount, transfer) => copy(mount, [source], destination, options, transfer));
  }

  /** As `ufs put`: copies a file or tree of the host in. */
  put(
    hostPath: string,
    destination: string,
    options: { owner?: Owner | string; keepDirectorySymlink?: boolean; exclude?: string[] } = {},
  ): void {
    checked(options, "owner keepDirectorySymlink recursive exclude");
    const source = onHostAt(hostPath);
    this.#transfer(
      (mount, transfer) =>
        put(mount, this.#session.image, [source], destination, options, transfer),
      options?.exclude,
    );
  }

  /** As `ufs get`: copies a file or tree out to the host. */
  get(path: string, hostDestination: string, options: { exclude?: string[] } = {}): void {
    const { exclude } = checked(typeof options === "object" ? options : {}, "recursive exclude");
    const destination = onHostAt(hostDestination);
    this.#transfer(
      (mount, transfer) => get(mount, this.#session.image, [path], destination, transfer),
      exclude,
    );
  }

  /** As `ufs import`: unpacks a tar file of the host, plain, gzip or zstd; or a container image. */
  importTar(
    hostPath: string,
    destination = ".",
    options: {
      owner?: Owner | string;
      layer?: boolean;
      keepDirectorySymlink?: boolean;
      exclude?: string[];
      container?: boolean;
      tag?: string;
      platform?: string;
    } = {},
  ): void {
    checked(options, "owner layer keepDirectorySymlink exclude container tag platform");
    using source = finish(openSource(onHostAt(hostPath)));
    this.#transfer(
      (mount, transfer) => importSource(mount, source, destination, options, transfer),
      options.exclude,
    );
  }

  /** As `ufs export PATH -o HOSTPATH`. */
  exportTar(
    path: string,
    hostPath: string,
    options: { noSparse?: boolean; exclude?: string[] } = {},
  ): void {
    const { exclude } = checked(options, "noSparse exclude");
    const file = onHostAt(hostPath);
    this.#transfer(
      (mount, transfer) =>
        saveOnHost(file, exportTar(mount, path, options, transfer), this.#session.image),
      exclude,
    );
  }

  /** Changes this object's current directory. The one stored in the image stays as it is. */
  cd(path: string): void {
    this.#call((mount) => changeDirectory(mount, path));
  }

  /** The path of the current directory. */
  pwd(): string {
    return this.#call(workingDirectory);
  }

  /** A file's details; for a symlink, those of the link itself. */
  stat(path: string): Stat {
    checked(optionsIn(arguments), "");
    return this.#call((mount) => stat(mount, path));
  }

  /** A directory's entries in its own order, without `.` and `..`. */
  list(path = "."): Stat[] {
    checked(optionsIn(arguments), "withFileTypes encoding");
    return this.#call((mount) =>
      [...list(resolveDirectory(mount, path))].filter(({ name }) => !isDotName(name))
    );
  }

  /** As `ufs find`: the file at `path` and all below it, each with its own `path`. */
  find(path = ".", options: { name?: string; type?: FileType } = {}): (Stat & { path: string })[] {
    checked(options, "name type");
    return this.#call((mount) => [...find(mount, path, options)]);
  }

  /** The paths that match a pattern with `*`, `?`, `[...]` and `**`, sorted. */
  glob(pattern: string): string[] {
    checked(optionsIn(arguments), "");
    return this.#call((mount) => glob(mount, pattern));
  }

  /** The bytes that a file or a whole tree takes on the disk. */
  du(path = "."): number {
    return this.#call((mount) => [...diskUsage(mount, path)].at(-1)!.bytes);
  }

  /** As `ufs tune`. `uuid` may be "random", and `reserved` is a percentage. */
  tune(options: { label?: string; uuid?: string; reserved?: number }): void {
    checked(options, "label uuid reserved");
    this.#call((mount) => finish(tune(mount, options)));
  }

  /**
   * As `ufs resize`. `size` is in bytes, and so is the new size that it returns. Not for use
   * inside a transaction, or while descriptors are open.
   */
  resize(
    size: number | "min" | "max",
    options: { force?: boolean; disk?: boolean; dryRun?: boolean } = {},
  ): number {
    const rules = checked(options, "force disk dryRun");
    return this.#unmounted((intent) => resize(this.#session, intent, size, rules));
  }

  /** As `ufs trim`. Not for use inside a transaction, or while descriptors are open. */
  trim(): void {
    checked(arguments[0], "");
    this.#unmounted((intent) => trim(this.#session, intent));
  }

  /** Used and free space. */
  df(): Usage {
    return this.#call(usage);
  }

  /** For work that unmounts the file system. It is mounted again afterwards. */
  #unmounted<T>(work: (intent: Intent) => Steps<T>): T {
    const intent = this.#mount.volume.disk.transaction.readOnly ? "read" : "write";
    try {
      return finish(work(intent));
    } catch (error) {
      throw this.#session.image.spelledIn(error);
    } finally {
      this.#session.mountNow(intent);
    }
  }

  #onAttributes<T>(path: string, options: AttributeOptions, work: (file: FileAttributes) => T): T {
    checked(options, "noDereference");
    return this.#call((mount) => work(new FileAttributes(mount, path, options)));
  }

  #transfer(work: (mount: Mount, transfer: Transfer) => Steps, exclude?: string[]): void {
    const transfer = newTransfer(exclude);
    this.#call((mount) => finish(work(mount, transfer)));
    transfer.losses.report(this.#session.options.warn);
  }

  #call<T>(work: (mount: Mount) => T): T {
    try {
      return this.#mount.atomically(work);
    } catch (error) {
      throw this.#session.image.spelledIn(error);
    }
  }

  get #mount(): Mount {
    const mount = this.#session.mounted;
    if (!mount) throw new FsError("EBADF", { reason: "The file system is unmounted" });
    return mount;
  }
}

function imageNamed(name: string, { partition }: MountOptions): Image {
  return Image.onHost(onHostAt(name), partition?.toString());
}

function inSession<T>(
  name: string,
  options: MountOptions,
  work: (session: Session) => Steps<T>,
): T {
  const { wait, epoch, onWarning: warn } = checked(options, `repair ${IMAGE_OPTIONS}`);
  const session = new Session(imageNamed(name, options), {
    wait,
    epoch,
    warn,
    formats: ALL_FORMATS,
  });
  try {
    return finish(work(session));
  } catch (error) {
    throw session.image.spelledIn(error);
  } finally {
    session.close();
  }
}
