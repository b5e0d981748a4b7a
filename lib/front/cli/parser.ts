/** Reads flags, writes help and makes suggestions. Only this file knows the argument parser. */

import * as stricli from "@stricli/core";
import { type Command, type Flags, UsageError } from "./command.ts";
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
  let invocation: Invocation | undefined;
  const target = describe(command, (flags, ...operands) => {
    invocation = { operands, flags: flags as Invocation["flags"] };
  });
  const printed = await runParser(target, `ufs ${name}`, words);
  return invocation ?? printed;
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
  // The parser would find a word such as "constructor" in any object.
  const word = name in routes || name.startsWith("-") || name.length > 40 ? "?".repeat(20) : name;
  return await runParser(target, "ufs", [word], shellOnly).then(
    () => new UsageError(),
    (error) => error,
  );
}

type Target = stricli.Command<stricli.CommandContext> | stricli.RouteMap<stricli.CommandContext>;
type Receiver = (flags: Record<string, unknown>, ...operands: string[]) => void;

function describe(command: Command, func: Receiver): Target {
  const flags: Record<string, unknown> = {}, aliases: Record<string, string> = {};
  for (const [name, { brief, short, value }] of Object.entries(allFlags(command))) {
    flags[name] = value
      ? { kind: "parsed", brief, optional: true, placeholder: value.name, parse: value.parse }
      : {
        kind: "boolean",
        brief: /[h1]/.test(short ?? "") ? `${brief} (-${short})` : brief,
        withNegated: false,
      };
    // These are here for the help. The parser reserves -h, and lists no digits.
    for (const letter of short?.match(/[a-gi-zA-GI-Z]/g) ?? []) aliases[letter] = name;
  }
  const positional = { kind: "array", parameter: { brief: "", parse: String } };
  const paragraphs = [`${command.brief}.`, command.details, `EXAMPLE\n  ${command.example}`];
  const docs = {
    brief: command.brief,
    fullDescription: paragraphs.filter(Boolean).join("\n\n"),
    customUsage: [[...flagUsage(command.flags ?? {}), ...command.operands].join(" ")],
  };
  // The parser's types describe one command's flags at a time; ours come from a table.
  const parameters = { flags, aliases, positional } as never;
  return stricli.buildCommand<Record<string, unknown>, string[]>({ func, parameters, docs });
}

function flagUsage(flags: Flags): string[] {
  return Object.entries(flags).map(([name, { value }]) =>
    `[--${name}${value ? ` ${value.name}` : ""}]`
  );
}

/** Returns what the parser printed, and throws its first complaint. */
async function runParser(
  target: Target,
  name: string,
  words: string[],
  shellOnly: string[] = [],
): Promise<string> {
  const placeOf = (command: string) =>
    shellOnly.includes(command.slice(1, -1)) ? ", in `ufs shell`" : "";
  let printed = "", complaint: string | undefined;
  const note = (text: string): string => complaint ??= text;
  const application = stricli.buildApplication(target as stricli.RouteMap<stricli.CommandContext>, {
    name,
    scanner: { allowArgumentEscapeSequence: true, distanceOptions: NEARNESS },
    localization: {
      text: {
        ...stricli.text_en,
        exceptionWhileParsingArguments: (error) => note(explain(error, name)),
        noCommandRegisteredForInput: ({ corrections: [nearest] }) =>
          note(
            `No such command; ${
              nearest ? `did you mean ${nearest}${placeOf(nearest)}?` : "see `ufs --help`"
            }`,
          ),
      },
    },
  });
  const stdout = { write: (text: string) => printed += text }, stderr = { write(): void {} };
  await stricli.run(application, words, { process: { stdout, stderr } });
  if (complaint !== undefined) throw new UsageError(complaint);
  // The usage line has already named the operands.
  return printed.replace(
    /^ +-h +--help/m,
    (text) => /\(-h\)/.test(printed) ? text.replace("-h ", "   ") : text,
  ).replace(/\nARGUMENTS\n.*/s, "");
}

/** The parser's own way to reword errors goes by class names, which the bundle shortens. */
function explain(error: unknown, name: string): string {
  const help = `see \`${name} --help\`, or put -- before an operand that starts with a dash`;
  if (error instanceof stricli.ArgumentParseError) {
    return `--${error.externalFlagNameOrPlaceholder}: ${(error.exception as Error).message}`;
  }
  if (error instanceof stricli.AliasNotFoundError) return `No such flag -${error.input}; ${help}`;
  if (error instanceof stricli.FlagNotFoundError) {
    const [nearest] = error.corrections;
    return `No such flag --${error.input}; ${nearest ? `did you mean --${nearest}?` : help}`;
  }
  if (error instanceof stricli.UnsatisfiedFlagError) {
    return `--${error.externalFlagName} needs a value`;
  }
  if (error instanceof stricli.UnexpectedFlagError) {
    return `--${error.externalFlagName} is given twice`;
  }
  return (error as Error).message;
}
