/** Reads the numbers and other values of the command line. A bad one is a usage error. */

import { parseSize } from "../base/size.ts";
import { BLOCK_SIZES } from "../ext2/geometry.ts";
import { LARGEST_ID } from "../ext2/inode.ts";
import type { Owner } from "../fs/ownership.ts";
import { UsageError } from "./command.ts";

export function size(text: string): number {
  try {
    return parseSize(text);
  } catch (error) {
    throw new UsageError((error as Error).message);
  }
}

export function blockSize(text: string): number {
  if (BLOCK_SIZES.includes(size(text))) return size(text);
  throw new UsageError(`'${text}' is not a block size; use 1K, 2K or 4K`);
}

export function seconds(text: string): number {
  if (/^\d+(\.\d+)?$/.test(text)) return Number(text);
  throw new UsageError(`'${text}' is not a number of seconds`);
}

export function octalMode(text: string): number {
  if (/^0?[0-7]{1,4}$/.test(text)) return parseInt(text, 8);
  throw new UsageError(`'${text}' is not an octal mode, such as 644 or 4755`);
}

/** `UID:GID`, `UID` or `:GID`. An image has no list of users to look names up in. */
export function owner(text: string): Owner {
  const [, ...ids] = /^(\d+)?(?::(\d+))?$/.exec(text) ?? [];
  const [uid, gid] = ids.map((id) => id === undefined ? undefined : Number(id));
  if ((uid ?? gid) !== undefined && Math.max(uid ?? 0, gid ?? 0) <= LARGEST_ID) return { uid, gid };
  throw new UsageError(`'${text}' is not an owner; use numbers, as in 1000:1000`);
}

export const SIZE = { name: "SIZE", parse: size };

export const OWNER_FLAG = {
  brief: "Give every file this owner in place of its own",
  value: { name: "UID:GID", parse: owner },
};

export function text(name: string): { name: string; parse(text: string): string } {
  return { name, parse: (value) => value };
}
