/** Users and groups by name. Names are looked up in the image, which may be for another system. */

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
/** The start of a line: `name:password:id:`, and in /etc/passwd the group's number. */
const ACCOUNT_LINE = /^([^:\n]+):[^:\n]*:(\d{1,10}):(\d*)/gm;

export type AccountKind = keyof typeof ACCOUNT_FILES;

interface Account {
  id: number;
  /** For a user, the group that it logs in with. */
  group: number;
}

export type Accounts = Map<string, Account>;

/** Reads the accounts of the system whose root is at `top`. A missing file has none. */
export function accountsIn(mount: Mount, top: string, kind: AccountKind): Accounts {
  const inode = followedIfPossible(mount, joinPath(top, ACCOUNT_FILES[kind]));
  if (inode?.type !== "file" || inode.size > LARGEST_ACCOUNT_FILE) return new Map();
  const bytes = new Uint8Array(inode.size);
  readData(inode, 0, bytes);
  const accounts: Accounts = new Map();
  for (const [, name, id, group] of decode(bytes).matchAll(ACCOUNT_LINE)) {
    // The first line for a name is the one that counts.
    if (!accounts.has(name) && Number(id) <= LARGEST_ID) {
      accounts.set(name, { id: Number(id), group: Number(group) });
    }
  }
  return accounts;
}

/** Checks an owner, and turns its names into numbers. */
export function ownerFor(mount: Mount, owner: Owner | string): Owner {
  const ids = typeof owner === "string" ? ownerNamed(mount, owner) : owner;
  requireOwner(ids);
  return ids;
}

/** `USER:GROUP`, `USER`, `:GROUP`, or `USER:` for the user's own group. Each may be a number. */
function ownerNamed(mount: Mount, text: string): Owner {
  const [, user, colon, group] = /^([^:]*)(:?)([^:]*)$/.exec(text) ?? [];
  if (!user && !group) throw invalid(`'${text}' is not an owner, such as 1000:1000 or pi:pi`);
  const wantsLoginGroup = colon !== "" && group === "";
  const gid = wantsLoginGroup ? account(mount, "user", user).group : idOf(mount, "group", group);
  return { uid: idOf(mount, "user", user), gid };
}

function idOf(mount: Mount, kind: AccountKind, name: string): number | undefined {
  if (name === "") return undefined;
  return /^\d+$/.test(name) ? Number(name) : account(mount, kind, name).id;
}

function account(mount: Mount, kind: AccountKind, name: string): Account {
  const found = accountsIn(mount, "/", kind).get(name);
  if (found) return found;
  if (name === "root") return { id: 0, group: 0 };
  throw invalid(`No ${kind} '${name}' in the image's /${ACCOUNT_FILES[kind]}`);
}
