/** From the words of a command line to a command's name, flags and operands. */

import {
  type Command,
  type Commands,
  type Flags,
  listedNames,
  MissingWord,
  UsageError,
} from "./command.ts";
import { allFlags, COMMON_FLAGS, IMAGE_ADVICE, type Invocation } from "./common_flags.ts";
import { parseFlags, unknownCommand } from "./parser.ts";

/** The flag that a word such as `-i` or `--image` spells, if any. */
export function flagSpelled(word: string, flags: Flags): Flags[string] | undefined {
  return Object.entries(flags)
    .find(([name, { short }]) =>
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
 * Turns `-lh` and `-m700` into long flags. The parser knows neither a value that touches its letter
 * nor a digit as a flag, nor a
 * value with a line break after `=`, and it refuses a switch that is given twice.
 */
function spelledOut(words: string[], flags: Flags, command: Command): string[] {
  const nameOf = (letter: string) =>
    Object.keys(flags).find((name) => flags[name].short?.includes(letter));
  const spelled: string[] = [];
  const left = [...words];
  const late: string[] = [];
  for (let word; (word = left.shift()) !== undefined && word !== "--";) {
    const other = command.respell?.(word);
    // An operand that looks like a flag keeps its place as the first.
    if (other?.[0] === "--") late.push(...other.slice(1));
    else if (other) left.unshift(...other);
    else if (/^--[\w-]+=.*\n/.test(word)) left.unshift(...word.split(/=(.*)/s, 2));
    else if (!/^-[^-]/.test(word) || !nameOf(word[1])) {
      const flag = flagSpelled(word, flags);
      const isRepeated = flag && !flag.value && spelled.includes(word);
      if (!isRepeated) spelled.push(word, ...flag?.value ? left.splice(0, 1) : []);
    } else {
      const name = nameOf(word[1])!;
      const rest = word.slice(2).replace(/^=/, "");
      left.unshift(`--${name}`, ...rest === "" ? [] : flags[name].value ? [rest] : [`-${rest}`]);
    }
  }
  return late.length + left.length === 0 ? spelled : withOperands(spelled, flags, late, left);
}

/** The flags, then `--`, then the operands in their order. */
function withOperands(words: string[], flags: Flags, before: string[], after: string[]): string[] {
  const isFlag = (_: string, i: number) =>
    /^-./.test(words[i]) || (i > 0 && !!flagSpelled(words[i - 1], flags)?.value);
  return [
    ...words.filter(isFlag),
    "--",
    ...before,
    ...words.filter((word, i) => !isFlag(word, i)),
    ...after,
  ];
}

function checkOperandCount(name: string, command: Command, given: string[]): void {
  const { operands: expected, adviceForExtra } = command;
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

const SHELL_ONLY = ["open", "lseek", "close"];

/** For these words, the command that is nearest in spelling would be the wrong advice. */
const ADVICE_FOR_NAME = new Map([
  ["trace", "`trace on` works in `ufs shell`, and --trace on any command"],
  ["fds", "it works in `ufs shell`"],
  ["quit", "`exit` leaves the shell"],
  ["ufs", "leave out the word ufs"],
]);

/** What Windows and common aliases call our commands. */
const OTHER_NAMES = new Map([
  ["dir", "ls"],
  ["ll", "ls -l"],
  ["type", "cat"],
  ["copy", "cp"],
  ["move", "mv"],
  ["ren", "mv"],
  ["rename", "mv"],
  ["del", "rm"],
  ["delete", "rm"],
  ["erase", "rm"],
  ["md", "mkdir"],
  ["rd", "rmdir"],
  ["chdir", "cd"],
]);

/** If a command comes later, the word taken for one is a flag's value, or an image without -i. */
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

export async function findCommand(commands: Commands, name: string): Promise<Command> {
  const found = commands.get(name);
  const advice = ADVICE_FOR_NAME.get(name);
  if (found) return found;
  if (advice) throw new UsageError(`No such command; ${advice}`);
  const ours = OTHER_NAMES.get(name);
  if (ours) throw new UsageError(`No such command; did you mean \`${ours}\`?`);

  throw await unknownCommand(name, listedNames(commands), SHELL_ONLY);
}
