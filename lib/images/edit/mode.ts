/** Modes as chmod(1) spells them: `644`, `+x`, `u+s,go-w`, `g=u`. */

import { invalid } from "../../core/base/error.ts";
import { requireCount } from "../../core/base/size.ts";
import { PERMISSION_BITS } from "../../core/ext2/inode.ts";

/** Gives a file's new permissions, the low 12 bits of its mode, from its old ones. */
export type ModeChange = (old: number, isDirectory: boolean) => number;

/** The bits that each class of users can have. */
const WHO: Record<string, number> = { u: 0o4700, g: 0o2070, o: 0o1007, a: 0o7777 };
const BITS: Record<string, number> = { r: 0o444, w: 0o222, x: 0o111, s: 0o6000, t: 0o1000 };
const SHIFTS: Record<string, number> = { u: 6, g: 3, o: 0 };
/** A clause without a class, such as `+w`, obeys the umask. We use the usual one, not the host's. */
const UMASK = 0o022;
const CLAUSE = /^([ugoa]*)((?:[-+=](?:[ugo]|[rwxXst]*))+)$/;

export function modeChange(mode: number | string): ModeChange {
  if (typeof mode === "number") {
    requireCount(mode, "mode", PERMISSION_BITS);
    return () => mode;
  }
  if (/^0*[0-7]{1,4}$/.test(mode)) return () => parseInt(mode, 8);
  const clauses = mode.split(",").map((clause) => CLAUSE.exec(clause));
  if (clauses.includes(null)) {
    throw invalid(`'${mode}' is not a mode, such as 644, 4755, +x or go-w`);
  }
  return (old, isDirectory) =>
    clauses.reduce((bits, clause) => applyClause(bits, isDirectory, clause!), old);
}

/** In the clause `go-w+x`, `who` is `go`, and the actions are `-w` and `+x`. */
function applyClause(mode: number, isDirectory: boolean, [, who, actions]: string[]): number {
  const affected = [...who || "a"].reduce((all, letter) => all | WHO[letter], 0);
  const allowed = who ? affected : affected & ~UMASK;
  // As in coreutils, a directory loses its set-ID bits only when they are named.
  const replaced = isDirectory ? affected & ~BITS.s : affected;
  for (const [, operator, letters] of actions.matchAll(/([-+=])([^-+=]*)/g)) {
    const bits = bitsOf(letters, mode, isDirectory) & allowed;
    if (operator === "=") mode &= ~replaced;
    mode = operator === "-" ? mode & ~bits : mode | bits;
  }
  return mode;
}

/** What the letters after an operator stand for, in all three classes. */
function bitsOf(letters: string, mode: number, isDirectory: boolean): number {
  // As in `g=u`: the permissions that one class has now.
  if (Object.hasOwn(SHIFTS, letters)) return ((mode >> SHIFTS[letters]) & 7) * 0o111;
  // `X` is `x`, but only for a directory or a file that someone can already run.
  const capitalX = isDirectory || mode & BITS.x ? BITS.x : 0;
  return [...letters].reduce((all, letter) => all | (BITS[letter] ?? capitalX), 0);
}
