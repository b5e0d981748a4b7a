/** Making files as `mkdir`, `ln`, `touch` and `mknod` do, on top of the system calls. */

import { FsError, hasCode, invalid, withErrorPath } from "../../core/base/error.ts";
import { requireCount } from "../../core/base/size.ts";
import type { Steps } from "../../core/base/steps.ts";
import { canonical, folderOf } from "../../core/base/text.ts";
import { type DeviceNumber, type Inode, LARGEST_DEVICE } from "../../core/ext2/inode.ts";
import { resolveOrCreateFile, writeFile } from "../../core/fs/files.ts";
import { createIn } from "../../core/fs/links.ts";
import type { Mount } from "../../core/fs/mount.ts";
import { link, locateNew, mkdir, symlink, unlink } from "../../core/fs/names.ts";
import {
  baseName,
  followedIfPossible,
  joinPath,
  locate,
  lookup,
  requirePossible,
  resolve,
  walk,
} from "../../core/fs/path.ts";
import { modeChange } from "./mode.ts";
import { namesAtDestination, requireNotLost, sameFile } from "./move.ts";
import { chmod, setPermissions } from "./ownership.ts";

/** As chmod(1) takes it. A symbolic one starts from `base`, as in coreutils. */
type Mode = number | string | undefined;

function setMode(inode: Inode, mode: Mode, base: number): void {
  if (mode !== undefined) {
    setPermissions(inode, modeChange(mode)(base, inode.isDirectory));
    inode.touchStatus();
  }
}

/**
 * `parents` and `recursive` both make the missing directories on the way. With `parents`, only the
 * last one gets the mode, as in coreutils. With `recursive`, all new ones do, as in Node.
 */
export function makeDirectory(
  mount: Mount,
  path: string,
  { parents, recursive, mode }: { parents?: boolean; recursive?: boolean; mode?: Mode },
): void {
  const made: Inode[] = [];
  if (parents || recursive) mkdirWithParents(mount, path, made);
  else made.push(mkdir(mount, path));
  const last = mode === undefined ? undefined : resolve(mount, path);
  for (const inode of made) {
    if (recursive || inode.number === last?.number) setMode(inode, mode, 0o777);
  }
}

/** As `mkdir -p`: makes whichever directories on the path are missing, and adds them to `made`. */
export function mkdirWithParents(mount: Mount, path: string, made: Inode[] = []): Inode {
  requirePossible(path);
  let directory = resolve(mount, path.startsWith("/") ? "/" : ".");
  for (const { 0: name, index } of path.matchAll(/[^/]+/g)) {
    const pathSoFar = path.slice(0, index) + name;
    if (!directory.isDirectory) throw new FsError("ENOTDIR", { path: pathSoFar });
    directory = withErrorPath(pathSoFar, () => findOrMake(directory, name, made));
  }
  if (!directory.isDirectory) throw new FsError("EEXIST", { path });
  return directory;
}

function findOrMake(parent: Inode, name: string, made: Inode[]): Inode {
  const { inode } = walk(parent, name, "follow");
  if (inode) return inode;
  // The name may still be taken, by a symlink that leads nowhere.
  if (lookup(parent, canonical(name))) throw new FsError("EEXIST");
  made.push(createIn(parent, canonical(name), "directory"));
  return made.at(-1)!;
}

export function* writeWithMode(
  mount: Mount,
  path: string,
  chunks: Iterable<Uint8Array>,
  options: { append?: boolean; offset?: number; mode?: Mode },
): Steps {
  yield* writeFile(mount, path, chunks, options);
  if (options.mode !== undefined) yield* chmod(mount, path, options.mode);
}

export interface LinkOptions {
  symbolic?: boolean;
  /** Replaces a name that exists, unless it is a directory's. */
  force?: boolean;
  /** Treats a symlink to a directory as a name to replace, not as a directory to go into. */
  noDereference?: boolean;
}

/** As `ln`: into the destination if that is a directory, else under its name. */
export function ln(
  mount: Mount,
  targets: string[],
  destination: string,
  options: LinkOptions,
): void {
  const isDirectory = followedIfPossible(mount, destination)?.isDirectory ?? false;
  const isInto = isDirectory &&
    (!options.noDereference || resolve(mount, destination, "keep").isDirectory);
  for (const [target, name] of namesAtDestination(targets, destination, isInto)) {
    linkOver(mount, target, joinPath(destination, name), options);
  }
}

/** Makes a hard link or a symlink. With `force`, it first removes what has the name. */
export function linkOver(mount: Mount, target: string, path: string, options: LinkOptions): void {
  const old = options.force ? locate(mount, path, "keep") : undefined;
  if (old?.inode) {
    // A symlink's target is relative to the directory that holds the link.
    const start = options.symbolic ? old.parent : undefined;
    const targetParent = followedIfPossible(mount, folderOf(target) || ".", start);
    if (targetParent?.number === old.parent.number && baseName(target) === old.name) {
      throw sameFile(path);
    }
    requireNotLost(mount, target, path, start);
    unlink(mount, path);
  }
  if (options.symbolic) symlink(mount, target, path);
  else link(mount, target, path);
}

export interface TouchOptions {
  /** Seconds since 1970, in place of now. */
  time?: number;
  noCreate?: boolean;
  noDereference?: boolean;
}

export function touch(mount: Mount, path: string, options: TouchOptions = {}): void {
  const { time = mount.volume.now() } = options;
  if (!Number.isSafeInteger(time)) throw invalid(`The time must be whole seconds, not ${time}`);
  const inode = fileToTouch(mount, path, options);
  if (!inode) return;
  inode.atime = time;
  inode.mtime = time;
  inode.touchStatus();
  if (inode.mtime !== time && options.time !== undefined) {
    throw invalid("This image's inodes cannot hold that time", path);
  }
}

function fileToTouch(
  mount: Mount,
  path: string,
  { noCreate, noDereference }: TouchOptions,
): Inode | undefined {
  if (!noDereference) {
    const inode = followedIfPossible(mount, path);
    return inode || noCreate ? inode : resolveOrCreateFile(mount, path);
  }
  try {
    return resolve(mount, path, "keep");
  } catch (error) {
    if (!noCreate || !hasCode(error, "ENOENT")) throw error;
  }
}

export function mknod(
  mount: Mount,
  path: string,
  type: "char" | "block" | "fifo",
  { major, minor, mode }: Partial<DeviceNumber> & { mode?: Mode } = {},
): void {
  if (!["char", "block", "fifo"].includes(type)) {
    throw invalid("The type must be char, block or fifo");
  }
  const { parent, name } = locateNew(mount, path);
  const inode = withErrorPath(path, () => createIn(parent, name, type));
  setMode(inode, mode, 0o666);
  if (type === "fifo") return;
  requireCount(major!, "major number", LARGEST_DEVICE.major);
  requireCount(minor!, "minor number", LARGEST_DEVICE.minor);
  inode.device = { major: major!, minor: minor! };
}
