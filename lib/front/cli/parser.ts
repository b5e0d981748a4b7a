/** Reads a command's flags and writes its help. Only this file knows Stricli, the argument parser. */

import * as stricli from "@stricli/core";
import { type Command, type Flag, MissingWord, UsageError } from "./command.ts";
import { allFlags, type Invocation } from "./common_flags.ts";
import { SLIPS } from "./suggestions.ts";

/** Returns what to run, or the help text that was asked for. */
export async function parseFlags(
  name: string,
  command: Command,
  words: string[],
): Promise<Invocation | string> {
  const end = words.includes("--") ? words.indexOf("--") : words.length;
  if (words.slice(0, end).some((word) => ["--help", "-h", "--helpAll"].includes(word))) {
    // The usage line names the operands, so the help needs no list of them.
    return (await runParser(parserFor(name, command), ["--help"])).printed;
  }
  const parser = parsers.get(name) ?? parserFor(name, command, ANY_OPERANDS);
  parsers.set(name, parser);
  return (await runParser(parser, words)).invocation!;
}

/** What a run of the parser leaves behind. */
interface Outcome extends stricli.CommandContext {
  invocation?: Invocation;
  printed: string;
}

type Parser = stricli.Application<Outcome>;

/** A script may run one command many times. */
const parsers = new Map<string, Parser>();

const ANY_OPERANDS = { kind: "array", parameter: { brief: "", parse: String } };

/** Each command is an application of its own, so that a run builds only the one that it needs. */
function parserFor(name: string, command: Command, positional?: object): Parser {
  const takesH = Object.values(allFlags(command)).some(({ short }) => short?.includes("h"));
  const help = stricli.help<Outcome>({
    brief: stricli.text_en.briefs.help,
    alias: takesH ? false : "h",
    formatting: {
      useAliasInUsageLine: false,
      onlyRequiredInUsageLine: false,
      caseStyle: "original",
    },
  });
  const text = {
    ...stricli.text_en,
    // The parser asks for the words to print. Throwing lets ufs report it as any other failure.
    exceptionWhileParsingArguments(error: unknown): never {
      throw explain(error, `ufs ${name}`);
    },
  };
  return stricli.buildApplication(stricliCommand(command, positional), {
    name: `ufs ${name}`,
    scanner: { allowArgumentEscapeSequence: true, distanceOptions: SLIPS },
    localization: { text },
  }, { help });
}

function stricliCommand(command: Command, positional?: object): stricli.Command<Outcome> {
  const flags: Record<string, object> = {};
  const aliases: Record<string, string> = {};
  for (const [name, flag] of Object.entries(allFlags(command))) {
    flags[name] = stricliFlag(flag);
    // The letters are only for the help. The parser reserves -h and -H, and lists no digits.
    for (const letter of flag.short?.match(/[a-gi-zA-GI-Z]/g) ?? []) aliases[letter] = name;
  }
  const paragraphs = [`${command.brief}.`, command.details, `EXAMPLE\n  ${command.example}`];
  return stricli.buildCommand<Record<string, unknown>, string[], Outcome>({
    func(flags, ...operands): void {
      this.invocation = { operands, flags: flags as Invocation["flags"] };
    },
    // The parser's types describe one command's flags at a time; ours come from a table.
    parameters: { flags, aliases, positional } as never,
    docs: {
      brief: command.brief,
      fullDescription: paragraphs.filter(Boolean).join("\n\n"),
      customUsage: [usageOf(command)],
    },
  });
}

function stricliFlag({ brief, short = "", value, repeats }: Flag): object {
  if (value) {
    return {
      kind: "parsed",
      brief,
      optional: true,
      placeholder: value.name,
      parse: value.parse,
      variadic: repeats,
    };
  }
  const unlistedLetter = /[h1]/.test(short) ? ` (-${short})` : "";
  return { kind: "boolean", brief: brief + unlistedLetter, withNegated: false };
}

function usageOf({ flags = {}, operands }: Command): string {
  const flagWords = Object.entries(flags)
    .map(([name, { value }]) => value ? `[--${name} ${value.name}]` : `[--${name}]`);
  return [...flagWords, ...operands].join(" ");
}

async function runParser(parser: Parser, words: string[]): Promise<Outcome> {
  const stdout = {
    write(text: string): void {
      outcome.printed += text;
    },
  };
  const outcome: Outcome = { printed: "", process: { stdout, stderr: stdout } };
  await stricli.run(parser, words, outcome);
  return outcome;
}

/** The parser's own way to reword errors goes by class names, which the bundle shortens. */
function explain(error: unknown, name: string): UsageError {
  if (error instanceof UsageError) return error;
  if (!(error instanceof stricli.UnsatisfiedFlagError)) {
    return new UsageError(wordsFor(error, name));
  }
  const reason = `--${error.externalFlagName} needs a value`;
  return error.externalFlagName === "image" ? new MissingWord(reason) : new UsageError(reason);
}

function wordsFor(error: unknown, name: string): string {
  const help = `see \`${name} --help\`, or put -- before an operand that starts with a dash`;
  if (error instanceof stricli.ArgumentParseError) {
    return `--${error.externalFlagNameOrPlaceholder}: ${(error.exception as Error).message}`;
  }
  if (error instanceof stricli.AliasNotFoundError) return `No such flag -${error.input}; ${help}`;
  if (error instanceof stricli.FlagNotFoundError) {
    const [nearest] = error.corrections;
    return `No such flag --${error.input}; ${nearest ? `did you mean --${nearest}?` : help}`;
  }
  if (error instanceof stricli.UnexpectedFlagError) {
    return `--${error.externalFlagName} is given twice`;
  }
  return (error as Error).message;
}
