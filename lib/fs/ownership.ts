/** Modes and owners. They are for Linux to see; ufs itself enforces nothing. */

import { requireCount } from "../base/size.ts";
import type { Steps } from "../base/steps.ts";
import { type Inode, LARGEST_ID, PERMISSION_BITS } from "../ext2/inode.ts";
import type { Mount } from "./mount.ts";
import { resolve } from "./path.ts";
import { walkTree } from "./tree.ts";

/** A user and a group, by number. One that is left out stays as it is. */
export interface Owner {
  uid?: number;
  gid?: number;
}

export function requireOwner({ uid = 0, gid = 0 }: Owner): void {
  requireCount(uid, "user number", LARGEST_ID);
  requireCount(gid, "group number", LARGEST_ID);
}

/** Linux ignores a symlink's mode, so links met on the way down are left alone. */
export function* chmod(mount: Mount, path: string, mode: number, recursive = false): Steps {
  requireCount(mode, "mode", PERMISSION_BITS);
  yield* changeAll(resolve(mount, path), path, recursive, (inode) => {
    if (inode.type === "symlink") return;
    inode.permissions = mode;
    mount.volume.attributes?.onChmod(inode);
  });
}

/** As in coreutils, a recursive change follows no symlink, not even the one named. */
export function* chown(mount: Mount, path: string, owner: Owner, recursive = false): Steps {
  requireOwner(owner);
  yield* changeAll(
    resolve(mount, path, recursive ? "keep" : "follow"),
    path,
    recursive,
    (inode) => {
      inode.uid = owner.uid ?? inode.uid;
      inode.gid = owner.gid ?? inode.gid;
    },
  );
}

function* changeAll(
  top: Inode,
  path: string,
  recursive: boolean,
  change: (inode: Inode) => void,
): Steps {
  change(top);
  top.touchStatus();
  for (const { inode } of recursive && top.isDirectory ? walkTree(top, path) : []) {
    change(inode);
    inode.touchStatus();
    yield;
  }
}
