/**
 * POSIX access control lists. Linux's calls and the disk spell one almost alike: a version, and then
 * for each rule a tag, permissions and an ID. The disk leaves out the ID where the tag needs none.
 */

import { getU16, getU32, setU16, setU32 } from "../../../core/base/bytes.ts";

export const ACCESS_ACL = "system.posix_acl_access";
/** What Linux gives to new files in a directory. */
export const DEFAULT_ACL = "system.posix_acl_default";

/** The mask limits what the group and all named users and groups may do. */
export const TAG = { owner: 0x1, user: 0x2, ownGroup: 0x4, group: 0x8, mask: 0x10, other: 0x20 };
const NO_ID = 2 ** 32 - 1;
const VERSIONS = { disk: 1, calls: 2 };
type Spelling = keyof typeof VERSIONS;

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

function ruleSize(tag: number, spelling: Spelling): number {
  return spelling === "calls" || isNamed(tag) ? 8 : 4;
}

/** Gives nothing for what Linux would refuse. */
export function parseAcl(bytes: Uint8Array, spelling: Spelling): Rule[] | undefined {
  if (bytes.length === 0) return [];
  const rules: Rule[] = [];
  let at = 4;
  while (at < bytes.length) {
    const tag = getU16(bytes, at);
    const id = isNamed(tag) ? getU32(bytes, at + 4) : undefined;
    rules.push({ tag, permissions: getU16(bytes, at + 2), id });
    at += ruleSize(tag, spelling);
  }
  const isWhole = at === bytes.length && getU32(bytes, 0) === VERSIONS[spelling];
  return isWhole && (rules.length === 0 || isValid(rules)) ? rules : undefined;
}

/** The tags come in order, and a list that names anyone has a mask. */
function isValid(rules: Rule[]): boolean {
  const tags = rules.map(({ tag }) => `${tag},`).join("");
  return /^1,(4,|(2,)*4,(8,)*16,)32,$/.test(tags) &&
    rules.every(({ permissions, id }) => permissions <= 7 && id !== NO_ID);
}

export function packAcl(rules: Rule[], spelling: Spelling): Uint8Array {
  const bytes = new Uint8Array(4 + 8 * rules.length);
  setU32(bytes, 0, VERSIONS[spelling]);
  let at = 4;
  for (const { tag, permissions, id } of rules) {
    setU16(bytes, at, tag);
    setU16(bytes, at + 2, permissions);
    setU32(bytes, at + 4, id ?? NO_ID);
    at += ruleSize(tag, spelling);
  }
  return bytes.subarray(0, at);
}

/** The rules that the mode's three digits stand for. The middle one is the mask, if there is one. */
function rulesOfMode(rules: Rule[]): Rule[] {
  return [rules[0], rules.at(-2)!, rules.at(-1)!];
}

export function modeOfAcl(rules: Rule[]): number {
  return rulesOfMode(rules).reduce((mode, { permissions }) => mode << 3 | permissions, 0);
}

export function applyMode(rules: Rule[], mode: number): void {
  rulesOfMode(rules).forEach((rule, digit) => rule.permissions = mode >> 3 * (2 - digit) & 7);
}

export function saysMoreThanMode(rules: Rule[]): boolean {
  return rules.length > 3;
}
