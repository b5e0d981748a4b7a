/** A pattern for one name, as fnmatch(3) reads it: `*`, `?`, `[...]`, and `\` to quote a letter. */

import { FsError } from "../../core/base/error.ts";
import { byteLength } from "../../core/base/text.ts";
import { LONGEST_PATH } from "../../core/fs/path.ts";

/** A set in brackets, with its `!` and its members; a run of stars; or one letter, maybe quoted. */
const TOKEN = /\[([!^]|(?![!^]))((?:\]|(?!\]))(?:\[:\w+:\]|\\.|[^\]\\])*)\]|\*+|\\?./gsu;
/** In a set: a class, or a letter, or a range from one letter to another. */
const MEMBER = /\[:(\w+):\]|\\?(.)(?:-\\?(.))?/gsu;

/** Stands for stars in a translated pattern, where no letter stands for itself. */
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

/** Without `dot`, a dot at the start of a name is matched only by a dot that is spelled out. */
export function nameMatcher(pattern: string, dot: boolean): (name: string) => boolean {
  requireShortPattern(pattern);
  const source = [...pattern.matchAll(TOKEN)].map(translate).join("");
  const guard = dot || /^\\?\./.test(pattern) ? "" : "(?!\\.)";
  const [first, ...others] = source.split(STAR);
  const last = others.length > 0 ? `.*${others.pop()}` : "";
  // The earliest place for what lies between two stars is always the best. A lookahead is never
  // tried again, so many stars cannot multiply the ways to fail.
  const middle = others.map((part, i) => `(?=(.*?${part}))\\${i + 1}`).join("");
  const expression = new RegExp(`^${guard}${first}${middle}${last}$`, "su");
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
  if (byteLength(pattern) <= LONGEST_PATH) return;
  throw new FsError("ENAMETOOLONG", { reason: `A pattern has at most ${LONGEST_PATH} bytes` });
}

function translate([token, not, members]: RegExpMatchArray): string {
  if (members !== undefined) {
    return `[${not ? "^" : ""}${[...members.matchAll(MEMBER)].map(translateMember).join("")}]`;
  }
  if (token.startsWith("*")) return STAR;
  return token === "?" ? "." : literal([...token].at(-1)!);
}

/** An unknown class and a range that runs backwards hold nothing. */
function translateMember([, className, first, last = first]: RegExpMatchArray): string {
  if (className) return CLASSES.get(className) ?? "";
  return first.codePointAt(0)! <= last.codePointAt(0)! ? `${literal(first)}-${literal(last)}` : "";
}

/** By its number, a letter has no special meaning in a regular expression. */
function literal(letter: string): string {
  return `\\u{${letter.codePointAt(0)!.toString(16)}}`;
}
