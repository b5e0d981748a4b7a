/** Names as they are shown to people, and given to their shell. */

import { encode, STRAY_BASE } from "../../core/base/text.ts";
import { SYSTEM } from "./system.ts";

/** Control characters, those that reorder or break a line of text, and stray bytes. */
const UNPRINTABLE =
  /[\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069\udc80-\udcff]/gu;

function inHex(number: number, digits: number): string {
  return number.toString(16).padStart(digits, "0");
}

/** Shows those as `\xNN` or `\uNNNN`, so that a name cannot send commands to a terminal. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, (letter) => {
    const code = letter.charCodeAt(0);
    const isByte = code <= 0xff || code >= STRAY_BASE;
    return isByte ? `\\x${inHex(code & 0xff, 2)}` : `\\u${inHex(code, 4)}`;
  });
}

/** As `JSON.stringify`, which leaves most of those as they are. */
export function printableJson(value: unknown): string {
  return JSON.stringify(value)
    .replace(UNPRINTABLE, (letter) => `\\u${inHex(letter.charCodeAt(0), 4)}`);
}

/** A file's name as one word for the user's shell, on one line, and never taken for a flag. */
export function quoted(name: string): string {
  const path = name.startsWith("-") ? `./${name}` : name;
  if (SYSTEM.hasWindowsPaths) return quotedForWindows(printable(path));
  if (/^[\w@%+:,./-]+$/.test(path)) return path;
  if (printable(path) === path) return `'${path.replaceAll("'", "'\\''")}'`;
  const asBytes = (letter: string) => [...encode(letter)].map((byte) => `\\x${inHex(byte, 2)}`);
  const escaped = path.replace(/['\\]/g, "\\$&");
  return `$'${escaped.replace(UNPRINTABLE, (letter) => asBytes(letter).join(""))}'`;
}

/** cmd knows only double quotes. Inside those, PowerShell would still act on `$` and a backtick. */
function quotedForWindows(path: string): string {
  if (/^[\w+:./\\-]+$/.test(path)) return path;
  return /[$`"]/.test(path) ? `'${path.replaceAll("'", "''")}'` : `"${path}"`;
}
