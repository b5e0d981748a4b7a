/** An ACL as text, as in tar archives: `user::rw-,user:1000:r--,group::r--,mask::r--,other::---`. */

import { type Rule, TAG } from "./acl.ts";

/** Each word's tag without a name, and with one. */
const WORDS: Record<string, number[]> = {
  user: [TAG.owner, TAG.user],
  group: [TAG.ownGroup, TAG.group],
  mask: [TAG.mask],
  other: [TAG.other],
};
const LETTERS = ["r", "w", "x"];
/** star and libarchive put the number after a rule that has a name. */
const RULE = /^(?:d(?:efault)?:)?([a-z]+):(?:([^:]*):)?([rwx-]+)(?::(\d+))?$/;

export type IdFinder = (kind: "user" | "group", name: string) => number | undefined;

export function aclText(rules: Rule[]): string {
  return rules.map(({ tag, permissions, id }) => {
    const word = Object.keys(WORDS).find((word) => WORDS[word].includes(tag));
    const letters = LETTERS.map((letter, i) => permissions & 4 >> i ? letter : "-");
    return `${word}:${id ?? ""}:${letters.join("")}`;
  }).join(",");
}

/** A rule for a name that `idOf` does not know is left out. Gives nothing for other text. */
export function parseAclText(text: string, idOf: IdFinder): Rule[] | undefined {
  const rules: Rule[] = [];
  for (const line of text.replace(/#.*|\0/g, "").split(/[,\n]/).map((line) => line.trim())) {
    if (line === "") continue;
    const [, start, name, letters, number] = RULE.exec(line) ?? [];
    const word = Object.keys(WORDS).find((word) => word === start || word[0] === start);
    const tag = word && WORDS[word][name ? 1 : 0];
    if (!tag) return undefined;
    const permissions = LETTERS.reduce((bits, letter) => bits * 2 + +letters.includes(letter), 0);
    const digits = number ?? /^\d+$/.exec(name)?.[0];
    const id = !name
      ? undefined
      : digits
      ? +digits
      : idOf(word as "user" | "group", unquoted(name));
    if (id !== undefined && id >= 2 ** 32) return undefined;
    if (!name || id !== undefined) rules.push({ tag, permissions, id });
  }
  return rules.sort((a, b) => a.tag - b.tag || (a.id ?? 0) - (b.id ?? 0));
}

/** A blank in a name is written `\040`. */
function unquoted(name: string): string {
  return name.replace(/\\([0-7]{3})/g, (_, octal) => String.fromCharCode(parseInt(octal, 8)));
}
