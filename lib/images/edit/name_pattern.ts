/** A pattern for one name, as fnmatch(3) reads it: `*`, `?`, `[...]`, and `\` to quote a letter. */

import { FsError } from "../../core/base/error.ts";
import { byteLength } from "../../core/base/text.ts";
import { LONGEST_PATH } from "../../core/fs/path.ts";

/** A set in brackets, with its `!` and its members; a run of stars; or one letter, maybe quoted. */
const TOKEN = /\[([!^]|(?![!^]))((?:\]|(?!\]))(?:\[:\w+:\]|\\.|[^\]\\])*)\]|\*+|\\?./gsu;
/** In a set: a class, or a letter, or a range from one letter to another. */
const MEMBER = /\[:(\w+):\]|\\?(.)(?:-\\?(.))?/gsu;

/** Marks the stars in a translated pattern. It is free for that, since `literal` escapes all letters. */
const STAR = "\0";

/** As in the C locale, so that a pattern means the same on every host. */
const CLASSES = new Map(Object.entries({
  alnum: "0-9A-Za-z",
  alpha: "A-Za-z",
  ascii: "\\x00-\\x7f",
  blank: " \\t",
  cntrl: "\\x00-\\x1f\\x7f",
  digit: "0-9",
  graph: "!-~",
  lower: "a-z",
  print: " -~",
  punct: "!-/:-@\\[-`{-~",
  space: " \\t-\\r",
  upper: "A-Z",
  word: "\\w",
  xdigit: "0-9A-Fa-f",
}));

export function hasWildcard(text: string): boolean {
  return /[*?[]/.test(text);
}

/** Without `matchesHidden`, only a pattern that starts with a dot matches a name that does. */
export function nameMatcher(pattern: string, matchesHidden: boolean): (name: string) => boolean {
  requireShortPattern(pattern);
  const source = [...pattern.matchAll(TOKEN)].map(translate).join("");
  const notHidden = matchesHidden || /^\\?\./.test(pattern) ? "" : "(?!\\.)";
  const [first, ...others] = source.split(STAR);
  const last = others.length > 0 ? `.*${others.pop()}` : "";
  // What lies between two stars can always take its earliest match. A lookahead commits to that
  // match, where plain `.*` would backtrack and take exponential time on a pattern of many stars.
  const middle = others.map((part, i) => `(?=(.*?${part}))\\${i + 1}`).join("");
  const expression = new RegExp(`^${notHidden}${first}${middle}${last}$`, "su");
  return (name) => expression.test(name);
}

/** The runs of plain letters in a pattern. A name that matches holds each of them. */
export function literalsIn(pattern: string): string[] {
  const literals = [""];
  for (const [token, , members] of pattern.matchAll(TOKEN)) {
    const isWild = members !== undefined || token === "?" || token.startsWith("*");
    if (isWild) literals.push("");
    else literals[literals.length - 1] += [...token].at(-1);
  }
  return literals;
}

export function requireShortPattern(pattern: string): void {
  if (byteLength(pattern) > LONGEST_PATH) {
    throw new FsError("ENAMETOOLONG", { reason: `A pattern has at most ${LONGEST_PATH} bytes` });
  }
}

/** Turns one TOKEN into a piece of a regular expression. */
function translate([token, negation, members]: RegExpMatchArray): string {
  if (members !== undefined) {
    const ranges = [...members.matchAll(MEMBER)].map(translateMember).join("");
    return negation ? `[^${ranges}]` : `[${ranges}]`;
  }
  if (token.startsWith("*")) return STAR;
  return token === "?" ? "." : literal([...token].at(-1)!);
}

/** An unknown class and a range that runs backwards hold nothing. */
function translateMember([, className, first, last = first]: RegExpMatchArray): string {
  if (className) return CLASSES.get(className) ?? "";
  return first.codePointAt(0)! <= last.codePointAt(0)! ? `${literal(first)}-${literal(last)}` : "";
}

/** Escapes a letter by its code point, so that it has no special meaning in a regular expression. */
function literal(letter: string): string {
  return `\\u{${letter.codePointAt(0)!.toString(16)}}`;
}
