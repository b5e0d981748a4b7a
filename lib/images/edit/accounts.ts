/** Users and groups by name. The image's own count, never the host's: it may be for another system. */

import { MiB } from "../../core/base/bytes.ts";
import { invalid } from "../../core/base/error.ts";
import { decode } from "../../core/base/text.ts";
import { readData } from "../../core/ext2/file_data.ts";
import { LARGEST_ID } from "../../core/ext2/inode.ts";
import type { Mount } from "../../core/fs/mount.ts";
import { followedIfPossible, joinPath } from "../../core/fs/path.ts";
import { type Owner, requireOwner } from "./ownership.ts";

export const ACCOUNT_FILES = { user: "etc/passwd", group: "etc/group" };
const LARGEST_ACCOUNT_FILE = 64 * MiB;

export type AccountKind = keyof typeof ACCOUNT_FILES;

/** A user's `group` is the one that it logs in with. */
export type Accounts = Map<string, { id: number; group: number }>;

/** From the tree at `top`. A missing file has no accounts. */
export function accountsIn(mount: Mount, top: string, kind: AccountKind): Accounts {
  const inode = followedIfPossible(mount, joinPath(top, ACCOUNT_FILES[kind]));
  if (inode?.type !== "file" || inode.size > LARGEST_ACCOUNT_FILE) return new Map();
  const bytes = new Uint8Array(inode.size);
  readData(inode, 0, bytes);
  const lines = [...decode(bytes).matchAll(/^([^:\n]+):[^:\n]*:(\d{1,10}):(\d*)/gm)];
  // The first line for a name is the one that counts.
  return new Map(
    lines.reverse().filter(([, , id]) => +id <= LARGEST_ID).map((
      [, name, id, group],
    ) => [name, { id: +id, group: +group }]),
  );
}

/** An owner by numbers, or by names. */
export function ownerFor(mount: Mount, owner: Owner | string): Owner {
  const ids = typeof owner === "string" ? ownerNamed(mount, owner) : owner;
  requireOwner(ids);
  return ids;
}

/** `USER:GROUP`, `USER`, `:GROUP`, or `USER:` for the user's own group. Each may be a number. */
function ownerNamed(mount: Mount, text: string): Owner {
  const [, user, colon, group] = /^([^:]*)(:?)([^:]*)$/.exec(text) ?? [];
  if (!user && !group) throw invalid(`'${text}' is not an owner, such as 1000:1000 or pi:pi`);
  const idOf = (kind: AccountKind, name: string) =>
    name === "" ? undefined : /^\d+$/.test(name) ? Number(name) : account(mount, kind, name).id;
  const gid = colon && !group ? account(mount, "user", user).group : idOf("group", group);
  return { uid: idOf("user", user), gid };
}

function account(mount: Mount, kind: AccountKind, name: string): { id: number; group: number } {
  const found = accountsIn(mount, "/", kind).get(name) ?? (name === "root" && { id: 0, group: 0 });
  if (!found) throw invalid(`No ${kind} '${name}' in the image's /${ACCOUNT_FILES[kind]}`);
  return found;
}
