/** From the words of a command line to a command's name, flags and operands. */

import { type Command, type Flags, type FlagValues, UsageError } from "./command.ts";
import { seconds, text } from "./values.ts";

/** These work on every command, before or after its name. */
export const COMMON_FLAGS = {
  image: {
    brief: "The image, or FILE?offset=BYTES (default: $UFS_IMAGE, else ./disk)",
    short: "i",
    value: text("FILE"),
  },
  partition: {
    brief: "The partition: its number, name or label (default: the only ext one)",
    value: text("P"),
  },
  directory: {
    brief: "Run from this directory, and store nothing",
    short: "C",
    value: text("DIR"),
  },
  wait: {
    brief: "How long to wait for an image in use (default: $UFS_WAIT, else 30)",
    value: { name: "SECONDS", parse: seconds },
  },
  trace: { brief: "List each block read and written, on standard error" },
} satisfies Flags;

export type CommonFlags = FlagValues<typeof COMMON_FLAGS>;

export interface Invocation {
  operands: string[];
  flags: FlagValues<Flags> & CommonFlags;
}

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

export function allFlags(command: Command): Flags {
  return { ...command.flags, ...COMMON_FLAGS };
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
