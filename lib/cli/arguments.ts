/** From the words of a command line to a command's name, flags and operands. */

import { type Command, type Commands, type Flags, listedNames, UsageError } from "./command.ts";
import { allFlags, COMMON_FLAGS, type Invocation } from "./common_flags.ts";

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
  // Loading the parser takes a fifth of a short command's time, and without a flag it has no work.
  const parsed = words.some((word) => word.startsWith("-"))
    ? await (await import("./parser.ts")).parseFlags(name, command, words)
    : { operands: words, flags: noFlagsGiven(command) };
  if (typeof parsed !== "string") checkOperandCount(name, command, parsed.operands);
  return parsed;
}

function noFlagsGiven(command: Command): Invocation["flags"] {
  const switches = Object.entries(allFlags(command)).filter(([, { value }]) => !value);
  return Object.fromEntries(switches.map(([name]) => [name, false])) as Invocation["flags"];
}

function checkOperandCount(name: string, { operands: expected }: Command, given: string[]): void {
  const required = expected.filter((operand) => !operand.startsWith("["));
  const most = expected.some((operand) => operand.includes("...")) ? Infinity : expected.length;
  const usage = `usage: ${["ufs", name, ...expected].join(" ")}`;
  if (given.length > most) throw new UsageError(`Unexpected '${given[most]}'; ${usage}`);
  if (given.length < required.length) {
    throw new UsageError(`Missing ${required[given.length].replace("...", "")}; ${usage}`);
  }
}

export async function findCommand(commands: Commands, name: string): Promise<Command> {
  const found = commands.get(name);
  if (found) return found;
  const { unknownCommand } = await import("./parser.ts");
  throw await unknownCommand(name, listedNames(commands));
}
