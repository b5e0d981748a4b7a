/** Converts between an entry on the disk, and the name and value that Linux's calls show. */

import { getU32 } from "../../../core/base/bytes.ts";
import { damaged, FsError, invalid } from "../../../core/base/error.ts";
import { byteLength, decode, encode } from "../../../core/base/text.ts";
import type { FileType } from "../../../core/ext2/inode.ts";
import { ACCESS_ACL, DEFAULT_ACL, isAcl, NO_ID, packAcl, parseAcl } from "./acl.ts";
import type { Entry } from "./entry.ts";

export type Attributes = Map<string, Uint8Array>;

export const SELINUX_LABEL = "security.selinux";
export const CAPABILITY = "security.capability";
const LONGEST_NAME = 255;
const SYSTEM_PREFIX = 7;

/** Entries with other numbers are internal to the file system. They are kept, but not shown. */
const PREFIXES = new Map([
  [1, "user."],
  [2, ACCESS_ACL],
  [3, DEFAULT_ACL],
  [4, "trusted."],
  [6, "security."],
  [10, "gnu."],
]);

export function prefixOf(name: string): [number, string] | undefined {
  return [...PREFIXES].find(([, text]) => isAcl(text) ? name === text : name.startsWith(text));
}

export function nameOf({ prefix, name }: Entry): string | undefined {
  const start = PREFIXES.get(prefix);
  return start && start + decode(name);
}

export function isInlineData({ prefix, name }: Entry): boolean {
  return prefix === SYSTEM_PREFIX && decode(name) === "data";
}

export function isBadAcl(entry: Entry): boolean {
  return isAcl(nameOf(entry) ?? "") && !parseAcl(entry.value, "disk");
}

/** The entry must hold its value: see `withValue`. */
export function valueOf(entry: Entry): Uint8Array {
  const name = nameOf(entry)!;
  if (!isAcl(name)) return entry.value;
  const rules = parseAcl(entry.value, "disk");
  if (!rules) throw damaged(`${name} is no ACL`);
  return packAcl(rules, "calls");
}

/** Why Linux would not give this attribute to a file of this type, if it would not. */
export function refusal(type: FileType, name: string, value: Uint8Array): FsError | undefined {
  if (!prefixOf(name)) {
    return new FsError("ENOTSUP", {
      reason: `'${name}' is no ACL, and does not start with user., trusted. or security.`,
    });
  }
  const isOnlyPrefix = name === prefixOf(name)![1] && !isAcl(name);
  if (isOnlyPrefix || name.includes("\0")) {
    return invalid(`'${name}' is not a possible name for an attribute`);
  }
  if (byteLength(name) > LONGEST_NAME) {
    return new FsError("ENAMETOOLONG", {
      reason: `An attribute's name has at most ${LONGEST_NAME} bytes`,
    });
  }
  if (!isAllowedOn(type, name)) {
    return new FsError("EPERM", { reason: `Linux allows no ${name} on a ${type}` });
  }
  if (isAcl(name) && !parseAcl(value, "calls")) return invalid("The value is no valid ACL");
  if (name === CAPABILITY && !isCapability(value)) {
    return invalid(
      "The value is no valid capability; `getfattr -e hex` shows one that setcap made",
    );
  }
}

function isAllowedOn(type: FileType, name: string): boolean {
  if (name === DEFAULT_ACL) return type === "directory";
  if (name === ACCESS_ACL) return type !== "symlink";
  return !name.startsWith("user.") || type === "file" || type === "directory";
}

/** The first word gives the revision, which decides the length. Its lowest bit is a flag. */
function isCapability(value: Uint8Array): boolean {
  const revision = getU32(value, 0) & ~1;
  return (value.length === 20 && revision === 0x02000000) ||
    (value.length === 24 && revision === 0x03000000 && getU32(value, 20) !== NO_ID);
}

/** There must be no `refusal`. */
export function entryFor(name: string, value: Uint8Array): Entry {
  const [prefix, start] = prefixOf(name)!;
  return {
    prefix,
    name: encode(name.slice(start.length)),
    value: isAcl(name) ? packAcl(parseAcl(value, "calls")!, "disk") : value,
  };
}
