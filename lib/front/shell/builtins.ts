/** The shell's own commands: those that are neither the course's nor one-shot commands. */

import { clearScreen, COURSE_COMMANDS, usageOf } from "../../core/course/commands.ts";
import type { OpenFile } from "../../core/fs/mount.ts";
import type { Runner } from "../console/runner.ts";
import { printTable } from "../console/table.ts";
import type { OneShots } from "./one_shots.ts";

/** As much of the shell as a builtin needs. */
interface Shell {
  readonly runner: Runner;
  readonly oneShots: OneShots;
  isTracing: boolean;
  runOneShot(name: string, operands: string[]): Promise<void>;
  refuse(reply: string, cause: string): void;
}

interface Builtin {
  usage: string;
  brief: string;
  /** The words that may follow it, for completion. */
  choices?: string[];
  run(shell: Shell, operands: string[]): Promise<void> | void;
}

export const BUILTINS: ReadonlyMap<string, Builtin> = new Map(Object.entries<Builtin>({
  help: {
    usage: "help [COMMAND]",
    brief: "List the commands, or explain one",
    run: (shell, [name]) => name === undefined ? listCommands(shell) : explainCommand(shell, name),
  },
  fds: { usage: "fds", brief: "List the open descriptors", run: listDescriptors },
  trace: {
    usage: "trace on|off",
    brief: "Show the blocks that each line reads and changes",
    choices: ["on", "off"],
    run: switchTrace,
  },
  clear: {
    usage: "clear",
    brief: "Clear the screen",
    run: ({ runner }) => clearScreen(runner.output),
  },
}));

export function commandNames({ oneShots }: Shell): string[] {
  return [...new Set([...COURSE_COMMANDS.keys(), ...BUILTINS.keys(), ...oneShots.listed])].sort();
}

/** The usage line and the brief of a command of the course or of the shell. */
function summaryOf(name: string): [string, string] | undefined {
  const course = COURSE_COMMANDS.get(name);
  const builtin = BUILTINS.get(name);
  if (course) return [usageOf(name, course), course.brief];
  return builtin ? [builtin.usage, builtin.brief] : undefined;
}

function listCommands({ runner: { output }, oneShots }: Shell): void {
  const rows = [...COURSE_COMMANDS.keys(), ...BUILTINS.keys()].map((name) => summaryOf(name)!);
  printTable(output, "ll", rows, "  ");
  output.line("\nAnd as on the command line:");
  const others = oneShots.listed.filter((name) => !summaryOf(name)).join(" ");
  // Breaks the list at blanks, into indented lines that fit 80 columns.
  output.line(others.replace(/(.{1,76})(?: |$)/g, "  $1\n").trimEnd());
}

async function explainCommand(shell: Shell, name: string): Promise<void> {
  const { output } = shell.runner;
  const summary = summaryOf(name);
  const course = COURSE_COMMANDS.get(name);
  if (summary) {
    output.line(`${summary[0]}\n  ${summary[1]}.`);
    if (!course || course.takesNoFlags) return;
    output.line(`\nGiven a flag, it is the command line's \`ufs ${name}\`:\n`);
  }
  await shell.runOneShot("help", [name]);
}

function switchTrace(shell: Shell, operands: string[]): void {
  const word = operands.join(" ");
  if (word === "on" || word === "off") shell.isTracing = word === "on";
  else shell.refuse("Usage : trace on|off", "trace: Say on or off");
}

function listDescriptors({ runner: { output, session } }: Shell): void {
  const rows = (session.mounted?.openFiles ?? []).flatMap((file, fd) =>
    file ? [[fd, modeOf(file), file.offset, file.inode.number, output.name(pathOf(file))]] : []
  );
  printTable(output, "rlrrl", [["fd", "Mode", "Offset", "Inode", "Opened as"], ...rows], "  ");
}

function modeOf({ canRead, canWrite }: OpenFile): string {
  return (canRead ? "r" : "") + (canWrite ? "w" : "");
}

function pathOf({ path, inode }: OpenFile): string {
  return inode.links === 0 ? `${path} (deleted)` : path;
}
