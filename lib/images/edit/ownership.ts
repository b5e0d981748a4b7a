/** Modes and owners. They are for Linux to see; ufs itself enforces nothing. */

import { invalid } from "../../core/base/error.ts";
import { requireCount } from "../../core/base/size.ts";
import type { Steps } from "../../core/base/steps.ts";
import { type Inode, LARGEST_ID } from "../../core/ext2/inode.ts";
import type { Mount } from "../../core/fs/mount.ts";
import { resolve } from "../../core/fs/path.ts";
import { rulesOf } from "../ext4/attributes/volume.ts";
import { modeChange } from "./mode.ts";
import { walkTree } from "./tree.ts";

/** A user and a group, by number. One that is left out stays as it is. */
export interface Owner {
  /** The user's number. */
  uid?: number;
  /** The group's number. */
  gid?: number;
}

export function requireOwner(owner: Owner): void {
  // `deno run` checks no types, and a number or "0:0" would quietly leave every owner as it is.
  if (typeof owner !== "object") throw invalid(`The owner must be { uid, gid }, not ${owner}`);
  const { uid = 0, gid = 0 } = owner;
  requireCount(uid, "user number", LARGEST_ID);
  requireCount(gid, "group number", LARGEST_ID);
}

/** Linux ignores a symlink's mode, so links met on the way down are left alone. */
export function* chmod(
  mount: Mount,
  path: string,
  mode: number | string,
  recursive = false,
): Steps {
  const change = modeChange(mode);
  yield* changeAll(resolve(mount, path), path, recursive, (inode) => {
    if (inode.type !== "symlink") {
      setPermissions(inode, change(inode.permissions, inode.isDirectory));
    }
  });
}

/** An ACL repeats the permissions, so it must change with them. */
export function setPermissions(inode: Inode, permissions: number): void {
  inode.permissions = permissions;
  rulesOf(inode.volume)?.onChmod(inode);
}

/** As in coreutils, a recursive change follows no symlink, not even the one named. */
export function* chown(
  mount: Mount,
  path: string,
  owner: Owner,
  { recursive = false, noDereference = false } = {},
): Steps {
  requireOwner(owner);
  const top = resolve(mount, path, recursive || noDereference ? "keep" : "follow");
  yield* changeAll(top, path, recursive, (inode) => {
    inode.uid = owner.uid ?? inode.uid;
    inode.gid = owner.gid ?? inode.gid;
  });
}

function* changeAll(
  top: Inode,
  path: string,
  recursive: boolean,
  change: (inode: Inode) => void,
): Steps {
  change(top);
  top.touchStatus();
  if (!recursive) return;
  for (const { inode } of walkTree(top, path)) {
    change(inode);
    inode.touchStatus();
    yield;
  }
}
