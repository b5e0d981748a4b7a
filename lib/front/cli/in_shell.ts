/** Starts the shell, and runs one-shot commands inside it, on the image that it has mounted. */

import { FsError, hasCode } from "../../core/base/error.ts";
import { blockLayerOver } from "../../core/course/block_device.ts";
import { CLASSIC, type Dialect, MODERN } from "../../core/course/dialect.ts";
import { changeDirectory } from "../../core/fs/current_directory.ts";
import { Session } from "../../images/session/session.ts";
import { Runner } from "../console/runner.ts";
import { ImageShell } from "../shell/image_shell.ts";
import type { OneShots } from "../shell/one_shots.ts";
import { runScript } from "../shell/script.ts";
import { Shell } from "../shell/shell.ts";
import { runTerminal } from "../shell/terminal.ts";
import { findCommand, parse } from "./arguments.ts";
import { type Commands, type Context, listedNames, UsageError } from "./command.ts";
import { propose } from "./complete.ts";
import { describeFailure } from "./failure.ts";

export async function startShell(
  outer: Runner,
  commands: Commands,
  flags: { classic: boolean; atomic: boolean },
): Promise<number> {
  const dialect = flags.classic ? CLASSIC : MODERN;
  const session = sessionFor(dialect, outer.session);
  const runner = new Runner(session, outer.output, flags.atomic ? "atomic" : "batch");
  try {
    // If -C names no directory, no line should run.
    if (session.options.startIn !== undefined) await runner.run(session.mount("write if possible"));
    session.releaseIfIdle();
    if (dialect.makesMissingDisk) session.image.createIfMissing();
    if (!dialect.isExtended) return await runScript(new ImageShell(runner, dialect));
    const shell = new Shell(runner, dialect, oneShotsFor(runner, commands));
    const isInteractive = Deno.stdin.isTerminal() && runner.output.isTerminal;
    if (!isInteractive || flags.atomic) return await runScript(shell);
    await runTerminal(shell);
    return 0;
  } finally {
    session.close();
  }
}

function sessionFor(
  { usesBlockLayer, usesStoredDirectory }: Dialect,
  { image, options }: Session,
): Session {
  const disk = usesBlockLayer ? image.through(blockLayerOver) : image;
  return new Session(disk, { ...options, usesStoredDirectory });
}

export function oneShotsFor(runner: Runner, commands: Commands): OneShots {
  return {
    listed: listedNames(commands).filter((name) => name !== "shell"),
    has: (name) => commands.has(name),
    complete: (words, mount) =>
      propose(words, commands, { mount: () => mount, partitions: () => [] }).candidates,
    describe: (error) => describeFailure(runner.session.image.spelledIn(error)).text,
    async trace(words, line): Promise<void> {
      const { traceLine } = await import("./on_demand.ts");
      await traceLine(runner, words, line);
    },
    run: (words, complain) => runOrComplain(runner, commands, words, complain),
  };
}

/** A failure of this line alone becomes an exit status. Any other, such as Ctrl-C, is thrown. */
async function runOrComplain(
  runner: Runner,
  commands: Commands,
  [name, ...words]: string[],
  complain: (text: string) => void,
): Promise<number> {
  const warn = (text: string) => complain(`${name}: warning: ${text}`);
  try {
    return await runInShell({ runner, output: runner.output, commands, warn }, name, words);
  } catch (error) {
    const endsOnlyThisLine = error instanceof UsageError ||
      (error instanceof FsError && !hasCode(error, "EINTR"));
    if (!endsOnlyThisLine) throw error;
    const failure = runner.session.image.spelledIn(error);
    const { text, status } = describeFailure(failure, commands.get(name), words);
    complain(`${name}: ${text}`);
    return status;
  }
}

async function runInShell(context: Context, name: string, words: string[]): Promise<number> {
  const { runner, output, commands } = context;
  const command = findCommand(commands, name);
  const invocation = await parse(name, command, words);
  if (typeof invocation === "string") {
    output.print(invocation);
    return 0;
  }
  const { operands, flags } = invocation;
  if ((flags.image ?? flags.partition ?? flags.wait) !== undefined) {
    throw new UsageError(
      "--image, --partition and --wait go on `ufs shell` itself, not on a line in it",
    );
  }
  const run = async () => await command.run(context, operands, flags) ?? 0;
  const { directory } = flags;
  const runThere = directory === undefined ? run : () => inDirectory(runner, directory, run);
  return flags.trace ? await traced(runner, operands, runThere) : await runThere();
}

/** `--trace` on one line. It gets a commit of its own if it can, so that its writes show. */
async function traced(
  runner: Runner,
  words: string[],
  run: () => Promise<number>,
): Promise<number> {
  const { trace } = await import("./on_demand.ts");
  const canCommit = runner.setting === "batch";
  if (canCommit) runner.commitBatch();
  runner.session.releaseIfIdle();
  using _tracing = trace(runner, words);
  const status = await run();
  if (canCommit) runner.commitBatch();
  return status;
}

/** `-C DIR` on one line: the shell's own directory stays as it was. */
async function inDirectory(
  runner: Runner,
  path: string,
  run: () => Promise<number>,
): Promise<number> {
  const { session } = runner;
  const mount = await runner.run(session.begin("write if possible"));
  const { currentDirectory } = mount;
  const { startIn } = session.options;
  changeDirectory(mount, path);
  // As for a one-shot command with -C, this keeps `cd` from storing anything.
  session.options.startIn = path;
  try {
    return await run();
  } finally {
    mount.currentDirectory = currentDirectory;
    session.options.startIn = startIn;
  }
}
