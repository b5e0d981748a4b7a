/** Words with quotes, as in sh. */

import { split } from "shlex";
import { invalid } from "../../core/base/error.ts";
import { plainWords } from "../../core/course/shell.ts";

export function quotedWords(line: string): string[] {
  const words = plainWords(line);
  if (words[0]?.startsWith("#")) return [];
  if (!/["'\\]/.test(line)) return words;
  try {
    return split(line);
  } catch {
    throw invalid("A quote is not closed, or the line ends in a backslash");
  }
}

const QUOTED = /\\.|'[^']*'|"[^"\\]*(?:\\.[^"\\]*)*"/g;
const OPERATOR = /(?:(?<=[ \t])(?:#|&&|\|\|?|>>?|<)|;)(?=[ \t]+[^ \t])/;

/**
 * The first unquoted sign at which sh would end the command's words, if more words follow it. Here
 * they would all be operands, and `rm -rf tmp # but not etc` would remove etc.
 */
export function operatorIn(line: string): string | undefined {
  return OPERATOR.exec(line.replace(QUOTED, "_"))?.[0];
}
