/** How a subcommand is defined. The command line, the shell and the completions all read this. */

import type { Output } from "../console/output.ts";
import type { Runner } from "../console/runner.ts";

export interface Flag<T = unknown> {
  brief: string;
  /** Its one-letter spellings. A command that gives `h` to a flag has only `--help` for help. */
  short?: string;
  /** For a flag that takes a value: its name in the help, and how to read it. */
  value?: { name: string; parse(text: string): T };
  /** It may be given several times, and its value is then a list. */
  repeats?: true;
}

export type Flags = Record<string, Flag>;

export type FlagValues<F extends Flags> = {
  [Name in keyof F]: F[Name] extends { value: { parse(text: string): infer T } }
    ? (F[Name] extends { repeats: true } ? T[] : T) | undefined
    : boolean;
};

/** What a command is given to work with. */
export interface Context {
  readonly runner: Runner;
  readonly output: Output;
  /** All commands, this one included. */
  readonly commands: Commands;
  /** Says something on standard error that is no failure. */
  warn(text: string): void;
}

export interface Command<F extends Flags = Flags> {
  brief: string;
  /**
   * As the usage line shows them: `PATH`, `[PATH]` if optional, `PATH...` for one or more.
   * Their number is checked by this, and `complete.ts` knows by their names what to offer.
   */
  operands: string[];
  flags?: F;
  details?: string;
  example: string;
  /** For a word spelled as the Unix tool of the same name has it, the words that it means here. */
  respell?(word: string): string[] | undefined;
  /** What `-i` means to the Unix tool of the same name. In ufs it always names the image. */
  otherMeaningOfI?: string;
  /** What to say to one operand too many, in place of the usage line. */
  adviceForExtra?: string;
  /** Completion offers it only directories. */
  takesDirectories?: boolean;
  /** Its operands are about the host, whatever the usage line calls them. Completion must know. */
  hasHostOperands?: boolean;
  /** Left out of the list of commands. */
  isHidden?: boolean;
  /** The exit status for a failure, if it is not 1. */
  failureStatus?: number;
  /** May return an exit status. */
  run(context: Context, operands: string[], flags: FlagValues<F>): Promise<number | void> | void;
}

/** Ties the types of a command's flag values to its flags. */
export function command<F extends Flags>(definition: Command<F>): Command {
  return definition as Command;
}

export type Commands = ReadonlyMap<string, Command>;

export function listedNames(commands: Commands): string[] {
  return [...commands].filter(([, { isHidden }]) => !isHidden).map(([name]) => name);
}

/** The command was written wrongly, which has an exit status of its own. */
export class UsageError extends Error {}

/** An operand or a flag's value is missing, perhaps because `-i` has taken it for the image. */
export class MissingWord extends UsageError {
  constructor(readonly reason: string, advice?: string) {
    super(advice ? `${reason}; ${advice}` : reason);
  }
}
