/** An ACL as text, as in tar archives: `user::rw-,user:1000:r--,group::r--,mask::r--,other::---`. */

import { type Rule, TAG } from "./acl.ts";

/** Each word's tag without a name, and with one. */
const WORDS: Record<string, number[]> = {
  user: [TAG.owner, TAG.user],
  group: [TAG.ownGroup, TAG.group],
  mask: [TAG.mask],
  other: [TAG.other],
};
const LETTER_BITS = Object.entries({ r: 4, w: 2, x: 1 });
/** star and libarchive put the number after a rule that has a name. */
const RULE = /^(?:d(?:efault)?:)?([a-z]+):(?:([^:]*):)?([rwx-]+)(?::(\d+))?$/;

export type IdFinder = (kind: "user" | "group", name: string) => number | undefined;

export function aclText(rules: Rule[]): string {
  return rules.map(ruleText).join(",");
}

function ruleText({ tag, permissions, id }: Rule): string {
  const word = Object.keys(WORDS).find((word) => WORDS[word].includes(tag));
  const letters = LETTER_BITS.map(([letter, bit]) => permissions & bit ? letter : "-");
  return `${word}:${id ?? ""}:${letters.join("")}`;
}

/** Leaves out a rule for a name that `idOf` does not know. Returns undefined if the text is no ACL. */
export function parseAclText(text: string, idOf: IdFinder): Rule[] | undefined {
  const withoutComments = text.replace(/#.*|\0/g, "");
  const lines = withoutComments.split(/[,\n]/).map((line) => line.trim()).filter(Boolean);
  const rules: Rule[] = [];
  for (const line of lines) {
    const [, start, name, letters, number] = RULE.exec(line) ?? [];
    // A word may be shortened to its first letter.
    const word = Object.keys(WORDS).find((word) => word === start || word[0] === start);
    const tag = word && WORDS[word][name ? 1 : 0];
    if (!tag) return undefined;
    const id = name ? idFor(word as "user" | "group", number ?? name, idOf) : undefined;
    if (id !== undefined && id >= 2 ** 32) return undefined;
    if (!name || id !== undefined) rules.push({ tag, permissions: permissionsOf(letters), id });
  }
  return rules.sort((a, b) => a.tag - b.tag || (a.id ?? 0) - (b.id ?? 0));
}

function idFor(kind: "user" | "group", nameOrNumber: string, idOf: IdFinder): number | undefined {
  return /^\d+$/.test(nameOrNumber) ? Number(nameOrNumber) : idOf(kind, unquoted(nameOrNumber));
}

function permissionsOf(letters: string): number {
  return LETTER_BITS.reduce((all, [letter, bit]) => letters.includes(letter) ? all | bit : all, 0);
}

/** A blank in a name is written `\040`. */
function unquoted(name: string): string {
  return name.replace(/\\([0-7]{3})/g, (_, octal) => String.fromCharCode(parseInt(octal, 8)));
}
