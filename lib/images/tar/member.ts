/**
 * A tree that is being copied is a stream of members, each directory before its contents. The host,
 * an image and a tar archive can each produce the stream and each take it, so `put`, `get`,
 * `import`, `export` and `cp` are all one reader joined to one writer.
 */

import type { DeviceNumber, FileType, Inode } from "../../core/ext2/inode.ts";
import type { Chunk, Stretch } from "../ext4/stretches.ts";

/** A mode without its set-ID and sticky bits. */
export const PLAIN_PERMISSIONS = 0o777;

export interface Member {
  /** From the destination, with no `.` or `..` in it. The destination itself is "". */
  path: string;
  type: FileType | "hardlink";
  /** The low 12 bits. */
  mode: number;
  uid: number;
  gid: number;
  mtime: number;
  atime: number;
  /** For a file; otherwise 0. */
  size: number;
  /**
   * A symlink's target, or the path of the earlier member that a hard link shares its file with.
   */
  target?: string;
  device?: DeviceNumber;
  /** Extended attributes by their full names, with values as Linux's calls give them. */
  attributes?: Map<string, Uint8Array>;
  /** From an archive: the texts of ACLs that give users or groups by name alone. */
  namedAcls?: Map<string, string>;
  /** A file's data, in order and without known holes. Read it once, before the next member. */
  chunks?: () => Iterable<Chunk>;
  /** From an archive: where in it the data starts. */
  dataAt?: number;
  /** From an archive: whether its name there starts with `./` or `/`, which patterns can see. */
  isRooted?: boolean;
  /** From a layer: the file of a hard link, which may have lost the name `target` by now. */
  linkedFile?: Inode;
  /** From an image: its inode, its path there, and where its data is. */
  inode?: Inode;
  source?: string;
  stretches?: Stretch[];
  /** From the host: whether reading it is likely to find few or no holes. */
  looksDense?: boolean;
}

/**
 * Passing over data in an archive can take minutes. Meanwhile its reader gives `undefined` now and
 * then, so that whoever takes the members can pause, and Ctrl-C is heard.
 */
export type Members = Iterable<Member | undefined>;

/** A file's size without its known holes. */
export function storedSize({ stretches, size }: Member): number {
  return stretches?.reduce((sum, { length }) => sum + length, 0) ?? size;
}

/** Splits a member's path into that of its directory, and its name. */
export function splitPath(path: string): [directory: string, name: string] {
  const slash = path.lastIndexOf("/");
  return [path.slice(0, Math.max(0, slash)), path.slice(slash + 1)];
}

export function isAtOrBelow(path: string, directory: string): boolean {
  const { length } = directory;
  return (path.length === length || path[length] === "/") && path.slice(0, length) === directory;
}
/** One step down from `directory` towards `path`. From "a" towards "a/b/c", that is "a/b". */
export function nextTowards(path: string, directory: string): string {
  const slash = path.indexOf("/", directory === "" ? 0 : directory.length + 1);
  return slash < 0 ? path : path.slice(0, slash);
}
