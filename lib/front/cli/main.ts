/** The program: from the words of the command line to an exit status. */

import manifest from "../../../package.json" with { type: "json" };
import { hasCode } from "../../core/base/error.ts";
import { Image } from "../../images/session/image.ts";
import { Session } from "../../images/session/session.ts";
import { dieOf, stopListening } from "../console/interrupt.ts";
import { outcomes } from "../console/outcomes.ts";
import { Output } from "../console/output.ts";
import { Runner } from "../console/runner.ts";
import { say } from "../console/streams.ts";
import { findCommand, parse, requireNameFirst, splitOffName } from "./arguments.ts";
import { UsageError } from "./command.ts";
import { COMMANDS, overview } from "./commands.ts";
import type { CommonFlags } from "./common_flags.ts";
import { describeFailure, isAfterSaving, USAGE_STATUS } from "./failure.ts";
import { seconds } from "./values.ts";

const INTERRUPTED_STATUS = 130;

export async function main(words: readonly string[]): Promise<number> {
  const output = new Output();
  const { name, rest } = splitOffName(words);
  let ownStatus = 0;
  try {
    try {
      requireNameFirst(COMMANDS, words);
      ownStatus = name === undefined ? runBare(rest, output) : await runCommand(name, rest, output);
      return ownStatus;
    } finally {
      stopListening();
      output.flush();
    }
  } catch (error) {
    if (hasCode(error, "EPIPE")) return 0;
    const ownWords = words.slice(words.indexOf(name ?? ""));
    const { text, status } = describeFailure(error, COMMANDS.get(name ?? ""), ownWords);
    say(name === undefined ? text : `${name}: ${text}`);
    // The status of fsck tells what it did to the image, and that still holds.
    if (isAfterSaving(error) && ownStatus !== 0) return ownStatus;
    if (!hasCode(error, "EINTR")) return status;
    dieOf("SIGINT");
    return INTERRUPTED_STATUS;
  }
}

/** `ufs` with no command. */
function runBare(words: string[], output: Output): number {
  if (words.includes("--version") || words.includes("-V")) output.line(`ufs ${manifest.version}`);
  else if (words.length === 0 || words.includes("--help") || words.includes("-h")) {
    output.print(overview());
  } else throw new UsageError("Missing a command; see `ufs --help`");
  return words.length === 0 ? USAGE_STATUS : 0;
}

async function runCommand(name: string, words: string[], output: Output): Promise<number> {
  // Deno has already replaced the bytes, so going on would quietly use another name or text.
  if (words.some((word) => word.includes("\ufffd"))) {
    throw new UsageError(
      "An argument is not UTF-8; pass such bytes on standard input, or through `ufs shell`",
    );
  }
  const command = findCommand(COMMANDS, name);
  const invocation = await parse(name, command, words);
  if (typeof invocation === "string") {
    output.print(invocation);
    return 0;
  }
  const { operands, flags } = invocation;
  const session = openSession(flags);
  try {
    const runner = new Runner(session, output, "one-shot");
    if (flags.trace) {
      const { trace } = await import("./on_demand.ts");
      trace(runner, words);
    }
    const warn = (text: string) => output.complain(`${name}: warning: ${text}`);
    return await command.run({ runner, output, commands: COMMANDS, warn }, operands, flags) ?? 0;
  } catch (error) {
    throw session.image.spelledIn(error);
  } finally {
    session.close();
  }
}

function openSession(flags: CommonFlags): Session {
  const image = Image.onHost(
    flags.image ?? (Deno.env.get("UFS_IMAGE") || undefined),
    flags.partition,
  );
  return new Session(image, {
    usesStoredDirectory: true,
    startIn: flags.directory,
    wait: flags.wait ?? secondsInEnvironment("UFS_WAIT"),
    epoch: secondsInEnvironment("SOURCE_DATE_EPOCH", Math.floor),
    warn: say,
    onOutcome: (outcome) => outcomes.add(outcome),
    formats: async () => (await import("../../images/session/formats.ts")).ALL_FORMATS,
  });
}

function secondsInEnvironment(name: string, round = (value: number) => value): number | undefined {
  const text = Deno.env.get(name);
  try {
    return text ? round(seconds(text)) : undefined;
  } catch (error) {
    throw new UsageError(`${name}: ${(error as Error).message}`);
  }
}
