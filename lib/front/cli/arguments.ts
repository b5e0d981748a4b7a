/** From the words of a command line to a command's name, flags and operands. */

import {
  type Command,
  type Commands,
  type Flag,
  type Flags,
  listedNames,
  MissingWord,
  UsageError,
} from "./command.ts";
import { allFlags, COMMON_FLAGS, IMAGE_ADVICE, type Invocation } from "./common_flags.ts";
import { parseFlags } from "./parser.ts";
import { adviceForUnknown } from "./suggestions.ts";

/** The flag that a word such as `-i` or `--image` spells, if any. */
export function flagSpelled(word: string, flags: Flags): Flag | undefined {
  return Object.entries(flags).find(([name, { short }]) =>
    word === `--${name}` || (/^-.$/.test(word) && short?.includes(word[1]))
  )?.[1];
}

/** Finds the command's name, which common flags may precede, and the other words. */
export function splitOffName(words: readonly string[]): { name?: string; rest: string[] } {
  let at = 0;
  while (at < words.length && /^-./.test(words[at]) && words[at] !== "--") {
    at += flagSpelled(words[at], COMMON_FLAGS)?.value ? 2 : 1;
  }
  if (words[at] === "--") at++;
  return { name: words[at], rest: words.toSpliced(at, 1) };
}

/** Returns what to run, or the help text that was asked for. */
export async function parse(
  name: string,
  command: Command,
  words: string[],
): Promise<Invocation | string> {
  const parsed = await parseFlags(name, command, spelledOut(words, allFlags(command), command));
  if (typeof parsed !== "string") checkOperandCount(name, command, parsed.operands);
  return parsed;
}

/**
 * Rewrites the words in the plain form that the parser knows. Every flag becomes a long one, and a
 * switch that is given twice, which the parser would refuse, is kept once.
 */
function spelledOut(words: string[], flags: Flags, command: Command): string[] {
  const unread = [...words];
  const spelled: string[] = [];
  // An operand that looks like a flag, as in `chmod -x`, must stay the first operand.
  const firstOperands: string[] = [];
  while (unread.length > 0 && unread[0] !== "--") {
    const word = unread.shift()!;
    const flag = flagSpelled(word, flags);
    const replacement = command.respell?.(word) ?? longForm(word, flags);
    if (replacement?.[0] === "--") firstOperands.push(...replacement.slice(1));
    else if (replacement) unread.unshift(...replacement);
    else if (flag?.value) spelled.push(word, ...unread.splice(0, 1));
    else if (!flag || !spelled.includes(word)) spelled.push(word);
  }
  const lastOperands = unread.slice(1);
  if (firstOperands.length + lastOperands.length === 0) return spelled;
  const { flagWords, operands } = separate(spelled, flags);
  return [...flagWords, "--", ...firstOperands, ...operands, ...lastOperands];
}

/**
 * `-lh` gives `--long -h`, and `-m700` gives `--mode 700`. The parser knows no value that touches
 * its letter, no digit as a flag, and no value with a line break after `=`.
 */
function longForm(word: string, flags: Flags): string[] | undefined {
  if (/^--[\w-]+=.*\n/.test(word)) return word.split(/=(.*)/s, 2);
  if (!/^-[^-]/.test(word)) return undefined;
  const name = Object.keys(flags).find((name) => flags[name].short?.includes(word[1]));
  if (name === undefined) return undefined;
  const rest = word.slice(2).replace(/^=/, "");
  if (rest === "") return [`--${name}`];
  return [`--${name}`, flags[name].value ? rest : `-${rest}`];
}

/** Tells the flags, with their values, from the operands. */
function separate(words: string[], flags: Flags): { flagWords: string[]; operands: string[] } {
  const isOfFlag = (i: number) =>
    /^-./.test(words[i]) || flagSpelled(words[i - 1] ?? "", flags)?.value !== undefined;
  return {
    flagWords: words.filter((_, i) => isOfFlag(i)),
    operands: words.filter((_, i) => !isOfFlag(i)),
  };
}

export function checkOperandCount(
  name: string,
  { operands: expected, adviceForExtra }: Pick<Command, "operands" | "adviceForExtra">,
  given: string[],
): void {
  const required = expected.filter((operand) => !operand.startsWith("["));
  const most = expected.some((operand) => operand.includes("...")) ? Infinity : expected.length;
  const usage = `usage: ${["ufs", name, ...expected].join(" ")}`;
  if (given.length > most) {
    throw new UsageError(`Unexpected '${given[most]}'; ${adviceForExtra ?? usage}`);
  }
  if (given.length < required.length) {
    throw new MissingWord(`Missing ${required[given.length].replace("...", "")}`, usage);
  }
}

/**
 * Explains a line whose first word is no command, though a later one is. That first word is most
 * likely the value of a misplaced flag, or an image without -i.
 */
export function requireNameFirst(commands: Commands, words: readonly string[]): void {
  const { name, rest } = splitOffName(words);
  if (name === undefined || commands.has(name)) return;
  const at = words.findIndex((word, i) => word !== rest[i]);
  const before = words[at - 1] ?? "";
  if (!words.slice(at + 1).some((word) => commands.has(word))) return;
  if (/^--?[a-zA-Z][^=]*$/.test(before) && !flagSpelled(before, COMMON_FLAGS)) {
    throw new UsageError(
      `${before} is not a flag that can go before the command; see \`ufs --help\``,
    );
  }
  if (/[./]/.test(name)) throw new UsageError(`No such command; ${IMAGE_ADVICE}`);
}

/** `subject` starts the message, if there is no such command. */
export function findCommand(commands: Commands, name: string, subject = ""): Command {
  const found = commands.get(name);
  if (found) return found;
  const advice = adviceForUnknown(name, listedNames(commands));
  throw new UsageError(`${subject}No such command; ${advice}`);
}
