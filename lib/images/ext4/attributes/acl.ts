/**
 * POSIX access control lists. One has two encodings, that of Linux's system calls and that of the
 * disk. Both are a version, and then for each rule a tag, permissions and an ID. The disk leaves
 * out the ID where the tag needs none.
 */

import { getU16, getU32, setU16, setU32 } from "../../../core/base/bytes.ts";

export const ACCESS_ACL = "system.posix_acl_access";
/** What Linux gives to new files in a directory. */
export const DEFAULT_ACL = "system.posix_acl_default";

/** The mask limits what the group and all named users and groups may do. */
export const TAG = { owner: 0x1, user: 0x2, ownGroup: 0x4, group: 0x8, mask: 0x10, other: 0x20 };
/** Stands for no user or group. */
export const NO_ID = 2 ** 32 - 1;
const VERSIONS = { disk: 1, calls: 2 };
type Encoding = keyof typeof VERSIONS;

export interface Rule {
  tag: number;
  permissions: number;
  /** For a named user or group. */
  id?: number;
}

export function isAcl(name: string): boolean {
  return name === ACCESS_ACL || name === DEFAULT_ACL;
}

function isNamed(tag: number): boolean {
  return tag === TAG.user || tag === TAG.group;
}

function ruleSize(tag: number, encoding: Encoding): number {
  return encoding === "calls" || isNamed(tag) ? 8 : 4;
}

/** Returns undefined for what Linux would refuse. */
export function parseAcl(bytes: Uint8Array, encoding: Encoding): Rule[] | undefined {
  if (bytes.length === 0) return [];
  const rules: Rule[] = [];
  let at = 4;
  while (at < bytes.length) {
    const tag = getU16(bytes, at);
    const id = isNamed(tag) ? getU32(bytes, at + 4) : undefined;
    rules.push({ tag, permissions: getU16(bytes, at + 2), id });
    at += ruleSize(tag, encoding);
  }
  const isWellFormed = at === bytes.length && getU32(bytes, 0) === VERSIONS[encoding];
  return isWellFormed && (rules.length === 0 || isValid(rules)) ? rules : undefined;
}

/**
 * The order is: owner (1), named users (2), own group (4), named groups (8), mask (16), other (32).
 * Only a list that names nobody may leave out the mask.
 */
function isValid(rules: Rule[]): boolean {
  const tags = rules.map(({ tag }) => `${tag},`).join("");
  return /^1,(4,|(2,)*4,(8,)*16,)32,$/.test(tags) &&
    rules.every(({ permissions, id }) => permissions <= 7 && id !== NO_ID);
}

export function packAcl(rules: Rule[], encoding: Encoding): Uint8Array {
  const bytes = new Uint8Array(4 + 8 * rules.length);
  setU32(bytes, 0, VERSIONS[encoding]);
  let at = 4;
  for (const { tag, permissions, id } of rules) {
    setU16(bytes, at, tag);
    setU16(bytes, at + 2, permissions);
    setU32(bytes, at + 4, id ?? NO_ID);
    at += ruleSize(tag, encoding);
  }
  return bytes.subarray(0, at);
}

/**
 * A mode's three digits are those of the first rule and the last two. So the middle digit is the
 * mask's if there is one, and else the group's.
 */
export function modeOfAcl(rules: Rule[]): number {
  return (rules[0].permissions << 6) | (rules.at(-2)!.permissions << 3) | rules.at(-1)!.permissions;
}

/** A copy of the rules whose `modeOfAcl` is this mode. */
export function withMode(rules: Rule[], mode: number): Rule[] {
  return rules
    .with(0, { ...rules[0], permissions: (mode >> 6) & 7 })
    .with(-2, { ...rules.at(-2)!, permissions: (mode >> 3) & 7 })
    .with(-1, { ...rules.at(-1)!, permissions: mode & 7 });
}

export function saysMoreThanMode(rules: Rule[]): boolean {
  return rules.length > 3;
}
