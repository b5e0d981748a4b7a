/** From a path to the directory that holds its last name. */

import { addPath, damaged, FsError, hasCode, invalid } from "../base/error.ts";
import { byteLength, canonical } from "../base/text.ts";
import { entriesOf } from "../ext2/directory.ts";
import { LONGEST_NAME } from "../ext2/directory_block.ts";
import { type Inode, ROOT_INODE } from "../ext2/inode.ts";
import { readTarget } from "../ext2/symlink.ts";
import type { Mount } from "./mount.ts";

/** These two limits are Linux's. */
export const LONGEST_PATH = 4095;
export const MOST_SYMLINKS = 40;

/** Where a path leads. All but its last name must exist. */
export interface Location {
  parent: Inode;
  name: string;
  /** What the name stands for, if it exists. */
  inode: Inode | undefined;
  /** The path ended with a slash. */
  mustBeDirectory: boolean;
}

/** Whether a symlink as the last name means its target or the link itself. */
export type FinalSymlink = "follow" | "keep";

export function locate(
  mount: Mount,
  path: string,
  finalSymlink: FinalSymlink,
  start?: Inode,
): Location {
  try {
    requirePossible(path);
    const from = path[0] === "/" ? mount.volume.root() : start ?? currentDirectory(mount);
    return walk(from, path, finalSymlink);
  } catch (error) {
    throw addPath(error, path);
  }
}

export function requirePossible(path: string): void {
  if (path === "") throw new FsError("ENOENT", { path });
  if (byteLength(path) > LONGEST_PATH) throw tooLong(path, "path", LONGEST_PATH);
}

/** The inode that a path names. */
export function resolve(mount: Mount, path: string, finalSymlink: FinalSymlink = "follow"): Inode {
  // A final slash asks for the directory that a symlink stands for.
  return existing(locate(mount, path, path.endsWith("/") ? "follow" : finalSymlink), path);
}

/** What a path stands for, or nothing if it is missing or a symlink that leads nowhere. */
export function followedIfPossible(mount: Mount, path: string, start?: Inode): Inode | undefined {
  try {
    return locate(mount, path, "follow", start).inode;
  } catch (error) {
    if (hasCode(error, "ENOENT", "ENOTDIR", "ELOOP")) return undefined;
    throw error;
  }
}

export function resolveDirectory(mount: Mount, path: string): Inode {
  const inode = resolve(mount, path);
  if (!inode.isDirectory) throw new FsError("ENOTDIR", { path });
  return inode;
}

export function existing({ inode }: Location, path: string): Inode {
  if (!inode) throw new FsError("ENOENT", { path });
  return inode;
}

export function walk(start: Inode, path: string, finalSymlink: FinalSymlink): Location {
  const { volume } = start;
  let parent = start;
  let mustBeDirectory = path.endsWith("/");
  let symlinks = 0;
  /** The names still to look up, the next one last. */
  const names = namesIn(canonical(path)).reverse();
  for (;;) {
    const name = names.pop() ?? ".";
    const isLast = names.length === 0;
    const inode = lookup(parent, name);
    if (inode?.type === "symlink" && (!isLast || finalSymlink === "follow")) {
      symlinks++;
      if (symlinks > MOST_SYMLINKS) throw new FsError("ELOOP");
      const target = readTarget(inode);
      if (target[0] === "/") parent = volume.root();
      mustBeDirectory ||= isLast && target.endsWith("/");
      // The target's names take the link's place in the path.
      names.push(...namesIn(target).reverse());
      continue;
    }
    if (inode && !inode.isDirectory && (!isLast || mustBeDirectory)) throw new FsError("ENOTDIR");
    if (isLast) return { parent, name, inode, mustBeDirectory };
    if (!inode) throw new FsError("ENOENT");
    parent = inode;
  }
}

/** One step of the walk. */
export function lookup(parent: Inode, name: string): Inode | undefined {
  // A shortcut, since counting bytes is slow: no unit of a string takes more than three.
  const mayBeTooLong = name.length * 3 > LONGEST_NAME;
  if (mayBeTooLong && byteLength(name) > LONGEST_NAME) {
    throw tooLong(undefined, "name", LONGEST_NAME);
  }
  if (name.includes("\0")) throw invalid("A name cannot hold a zero byte");
  const number = parent.volume.directory(parent).lookup(name);
  if (number === undefined) return undefined;

  const inode = parent.volume.liveInode(number);
  const isWrongDot = name === "." && number !== parent.number;
  if (isWrongDot || (name === ".." && !inode.isDirectory)) {
    throw damaged(`directory inode ${parent.number} has a wrong '${name}'`);
  }
  return inode;
}

function tooLong(path: string | undefined, what: string, limit: number): FsError {
  const reason = `File name too long: a ${what} has at most ${limit} bytes`;
  return new FsError("ENAMETOOLONG", { path: path && `${path.slice(0, 40)}...`, reason });
}

/** The directory at which relative paths start. */
export function currentDirectory({ volume, currentDirectory: place }: Mount): Inode {
  if (!place) return volume.root();
  const isPossible = place.inode >= 1 && place.inode <= volume.geometry.inodeCount;
  const inode = isPossible ? volume.inode(place.inode) : undefined;
  if (inode?.isDirectory && inode.isLinked && inode.generation === place.generation) return inode;
  throw new FsError("ESTALE", { advice: ({ ufs }) => `run \`${ufs("cd /")}\`` });
}

/** The directory itself, its parent, and so on up to the root. */
function* ancestorsOf(directory: Inode): Generator<Inode> {
  const seen = new Set<number>();
  for (let inode = directory;; inode = lookup(inode, "..")!) {
    if (seen.has(inode.number)) throw damaged(`directory inode ${inode.number} is inside itself`);
    seen.add(inode.number);
    yield inode;
    if (inode.number === ROOT_INODE) return;
  }
}

export function isWithin(directory: Inode, top: Inode): boolean {
  for (const ancestor of ancestorsOf(directory)) if (ancestor.number === top.number) return true;
  return false;
}

/** A directory does not know its name, so this asks each parent on the way up. */
export function pathOf(directory: Inode): string {
  const chain = [...ancestorsOf(directory)];
  const names = chain.slice(1).map((parent, i) => nameIn(parent, chain[i]));
  return `/${names.reverse().join("/")}`;
}

function nameIn(parent: Inode, child: Inode): string {
  for (const entry of entriesOf(parent)) {
    if (entry.inode === child.number) return entry.name;
  }
  throw damaged(`directory inode ${child.number} is not listed in its parent`);
}

/** A path of slashes alone means the directory that it starts from. */
export function namesIn(path: string): string[] {
  if (!path.includes("/")) return [path];
  const names = path.split("/").filter((name) => name !== "");
  return names.length > 0 ? names : ["."];
}

export function baseName(path: string): string {
  return namesIn(path).at(-1)!;
}

export function joinPath(directory: string, name: string): string {
  if (directory === "" || name === "") return directory + name;
  return directory.endsWith("/") ? directory + name : `${directory}/${name}`;
}
