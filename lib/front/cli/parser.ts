/** Reads flags, writes help and makes suggestions. Only this file knows the argument parser. */

import * as stricli from "@stricli/core";
import { type Command, type Flags, MissingWord, UsageError } from "./command.ts";
import { allFlags, type Invocation } from "./common_flags.ts";

/** A suggestion is at most two slips of the finger away. */
const NEARNESS = {
  threshold: 2,
  weights: { insertion: 1, deletion: 1, substitution: 1, transposition: 0.5 },
};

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

/** The error for a word that is no command, with the nearest one that is. */
export async function unknownCommand(
  name: string,
  known: string[],
  shellOnly: string[],
): Promise<UsageError> {
  const dummy = stricli.buildCommand({ func(): void {}, parameters: {}, docs: { brief: "" } });
  const routes = Object.fromEntries([...known, ...shellOnly].map((route) => [route, dummy]));
  const target = stricli.buildRouteMap({ routes, docs: { brief: "" } });
  const parser = application("ufs", target, {
    noCommandRegisteredForInput({ corrections: [nearest] }): never {
      const place = shellOnly.some((word) => nearest === `\`${word}\``) ? ", in `ufs shell`" : "";
      const advice = nearest ? `did you mean ${nearest}${place}?` : "see `ufs --help`";
      throw new UsageError(`No such command; ${advice}`);
    },
  });
  // The parser would find a word such as "constructor" in any object.
  const word = name in routes || name.startsWith("-") || name.length > 40 ? "?".repeat(20) : name;
  return await runParser(parser, [word]).then(() => new UsageError(), (error) => error);
}

/** What a run of the parser leaves behind. */
interface Outcome extends stricli.CommandContext {
  invocation?: Invocation;
}

type Parser = stricli.Application<Outcome>;

/** A script may run one command many times. */
const parsers = new Map<string, Parser>();

const ANY_OPERANDS = { kind: "array", parameter: { brief: "", parse: String } };

function parserFor(name: string, command: Command, positional?: object): Parser {
  const flags: Record<string, unknown> = {};
  const aliases: Record<string, string> = {};
  let takesH = false;
  for (const [name, { brief, short = "", value, repeats }] of Object.entries(allFlags(command))) {
    const briefWithLetter = /[h1]/.test(short) ? `${brief} (-${short})` : brief;
    flags[name] = value
      ? {
        kind: "parsed",
        brief,
        optional: true,
        placeholder: value.name,
        parse: value.parse,
        variadic: repeats,
      }
      : { kind: "boolean", brief: briefWithLetter, withNegated: false };
    // These are here for the help. The parser reserves -h, and lists no digits.
    for (const letter of short.match(/[a-gi-zA-GI-Z]/g) ?? []) aliases[letter] = name;
    takesH ||= short.includes("h");
  }
  const paragraphs = [`${command.brief}.`, command.details, `EXAMPLE\n  ${command.example}`];
  const target = stricli.buildCommand<Record<string, unknown>, string[], Outcome>({
    func(flags, ...operands): void {
      this.invocation = { operands, flags: flags as Invocation["flags"] };
    },
    // The parser's types describe one command's flags at a time; ours come from a table.
    parameters: { flags, aliases, positional } as never,
    docs: {
      brief: command.brief,
      fullDescription: paragraphs.filter(Boolean).join("\n\n"),
      customUsage: [[...flagUsage(command.flags ?? {}), ...command.operands].join(" ")],
    },
  });
  return application(`ufs ${name}`, target, {
    exceptionWhileParsingArguments(error): never {
      throw explain(error, `ufs ${name}`);
    },
  }, takesH);
}

function flagUsage(flags: Flags): string[] {
  return Object.entries(flags).map(([name, { value }]) =>
    `[--${name}${value ? ` ${value.name}` : ""}]`
  );
}

/** The parser asks `complaints` for the words of an error. They throw it instead. */
function application(
  name: string,
  target: stricli.Command<Outcome> | stricli.RouteMap<Outcome>,
  complaints: Partial<stricli.ApplicationText>,
  takesH = false,
): Parser {
  const formatting = {
    useAliasInUsageLine: false,
    onlyRequiredInUsageLine: false,
    caseStyle: "original",
  } as const;
  const help = stricli.help({
    brief: stricli.text_en.briefs.help,
    alias: !takesH && "h",
    formatting,
  });
  return stricli.buildApplication(target as stricli.RouteMap<Outcome>, {
    name,
    scanner: { allowArgumentEscapeSequence: true, distanceOptions: NEARNESS },
    localization: { text: { ...stricli.text_en, ...complaints } },
  }, { help });
}

async function runParser(parser: Parser, words: string[]): Promise<Outcome & { printed: string }> {
  const stdout = { write: (text: string) => outcome.printed += text };
  const outcome: Outcome & { printed: string } = {
    printed: "",
    process: { stdout, stderr: stdout },
  };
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
