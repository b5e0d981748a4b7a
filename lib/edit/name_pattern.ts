/** A pattern for one name, as fnmatch(3) reads it: `*`, `?`, `[...]`, and `\` to quote a letter. */

/** A set in brackets, with its `!` and its members; a run of stars; or one letter, maybe quoted. */
const TOKEN = /\[([!^]|(?![!^]))((?:\]|(?!\]))(?:\[:\w+:\]|\\.|[^\]\\])*)\]|\*+|\\?./gsu;
/** In a set: a class, or a letter, or a range from one letter to another. */
const MEMBER = /\[:(\w+):\]|\\?(.)(?:-\\?(.))?/gsu;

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
  const source = [...pattern.matchAll(TOKEN)].map(translate).join("");
  const guard = dot || /^\\?\./.test(pattern) ? "" : "(?!\\.)";
  const expression = new RegExp(`^${guard}${source}$`, "su");
  return (name) => expression.test(name);
}

function translate([token, not, members]: RegExpMatchArray): string {
  if (members !== undefined) {
    return `[${not ? "^" : ""}${[...members.matchAll(MEMBER)].map(translateMember).join("")}]`;
  }
  if (token.startsWith("*")) return ".*";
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
