/** What can be learnt about files. */

import { withErrorPath } from "../base/error.ts";
import { entriesOf } from "../ext2/directory.ts";
import type { FileType, Inode } from "../ext2/inode.ts";
import { readTarget } from "../ext2/symlink.ts";
import type { Mount } from "./mount.ts";
import { baseName, resolve } from "./path.ts";

/** A file's details. These keys are also those of `stat --json` and `ls --json`. */
export interface Stat {
  /** The last name in its path. */
  name: string;
  /** The number of its inode. */
  inode: number;
  /** A symlink is "symlink", whatever it leads to. */
  type: FileType;
  /** How many directory entries name it. */
  links: number;
  /** In bytes, holes included. */
  size: number;
  /** Blocks of the file system that the file owns, pointer blocks included. */
  blocks: number;
  /** The low 12 bits. */
  mode: number;
  /** The number of the user who owns it. */
  uid: number;
  /** The number of its group. */
  gid: number;
  /** When the contents last changed, in seconds since 1970, like the other two times. */
  mtime: number;
  /** The access time. Reading with ufs does not change it. */
  atime: number;
  /** When the inode last changed. */
  ctime: number;
  /** For a symlink. */
  target?: string;
  /** For a device. */
  major?: number;
  /** For a device. */
  minor?: number;
}

export function stat(mount: Mount, path: string): Stat {
  const inode = resolve(mount, path, "keep");
  return withErrorPath(path, () => statOf(inode, /^\/+$/.test(path) ? "/" : baseName(path)));
}

export function statOf(inode: Inode, name: string): Stat {
  const { type } = inode;
  const stat: Stat = {
    name,
    inode: inode.number,
    type,
    links: inode.links,
    size: inode.size,
    blocks: inode.blockCount,
    mode: inode.permissions,
    uid: inode.uid,
    gid: inode.gid,
    mtime: inode.mtime,
    atime: inode.atime,
    ctime: inode.ctime,
  };
  if (type === "symlink") stat.target = readTarget(inode);
  return type === "char" || type === "block" ? { ...stat, ...inode.device } : stat;
}

/** The entries of a directory, in its own order, `.` and `..` included. */
export function* list(directory: Inode): Generator<Stat> {
  const { volume } = directory;
  for (const entry of entriesOf(directory)) {
    yield statOf(volume.liveInode(entry.inode), entry.name);
  }
}
