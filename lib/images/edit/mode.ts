/** Modes as chmod(1) spells them: `644`, `+x`, `u+s,go-w`, `g=u`. */

import { invalid } from "../../core/base/error.ts";
import { requireCount } from "../../core/base/size.ts";
import { PERMISSION_BITS } from "../../core/ext2/inode.ts";

/** From the low 12 bits that a file has to those that it gets. */
export type ModeChange = (old: number, isDirectory: boolean) => number;

const WHO: Record<string, number> = { u: 0o4700, g: 0o2070, o: 0o1007, a: 0o7777 };
const BITS: Record<string, number> = { r: 0o444, w: 0o222, x: 0o111, s: 0o6000, t: 0o1000 };
const SHIFTS: Record<string, number> = { u: 6, g: 3, o: 0 };
/** A clause that names nobody leaves out what the usual umask does, whatever the host's is. */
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
    clauses.reduce((bits, clause) => applyClause(bits, isDirectory, clause![1], clause![2]), old);
}

function applyClause(old: number, isDirectory: boolean, who: string, actions: string): number {
  const reach = [...who || "a"].reduce((all, letter) => all | WHO[letter], 0);
  let mode = old;
  for (const [, operator, letters] of actions.matchAll(/([-+=])([^-+=]*)/g)) {
    const bits = bitsOf(letters, mode, isDirectory) & reach & (who ? reach : ~UMASK);
    // As in coreutils, a directory loses its set-ID bits only when they are named.
    const cleared = operator === "=" ? reach & ~(isDirectory ? BITS.s : 0) : 0;
    mode = operator === "-" ? mode & ~bits : mode & ~cleared | bits;
  }
  return mode;
}

function bitsOf(letters: string, mode: number, isDirectory: boolean): number {
  if (Object.hasOwn(SHIFTS, letters)) return (mode >> SHIFTS[letters] & 7) * 0o111;
  const X = isDirectory || mode & BITS.x ? BITS.x : 0;
  return [...letters].reduce((all, letter) => all | (BITS[letter] ?? X), 0);
}
