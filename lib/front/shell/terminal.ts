/** The shell on a terminal: a prompt, line editing, history and Tab completion. */

import type { Interface } from "node:readline";
import { FsError, hasKind } from "../../core/base/error.ts";
import { workingDirectory } from "../../core/fs/current_directory.ts";
import { addToHistory, HISTORY_SIZE, loadHistory } from "../../images/host/history.ts";
import { printable } from "../../images/host/quoting.ts";
import { checkForInterrupt } from "../console/interrupt.ts";
import { say } from "../console/streams.ts";
import { complete, peek } from "./completion.ts";
import type { Shell } from "./shell.ts";

export async function runTerminal(shell: Shell): Promise<void> {
  // Imported at the top, these would slow the start of scripts too.
  const { createInterface } = await import("node:readline");
  const { stdin, stdout } = await import("node:process");
  // The prompt and Tab look at the image without pausing.
  await shell.runner.run(shell.runner.session.loadFormats());
  greet(shell);
  const editor = createInterface({
    input: stdin,
    output: stdout,
    history: loadHistory(),
    historySize: HISTORY_SIZE,
    completer: (line: string) => complete(shell, line),
  });
  // After Ctrl-Z and `fg`, the editor leaves its input paused.
  editor.on("SIGCONT", () => editor.resume());
  editor.on("SIGINT", () => dropLine(editor, stdout));
  try {
    await runLines(shell, editor, stdin);
  } finally {
    editor.close();
  }
}

async function runLines(
  shell: Shell,
  editor: Interface,
  keyboard: { setRawMode(isRaw: boolean): unknown },
): Promise<void> {
  // Pasted lines arrive together, and need no prompts between them.
  let linesWaiting = 0;
  let isClosed = false;
  editor.on("line", () => {
    linesWaiting++;
  });
  editor.on("close", () => {
    isClosed = true;
  });
  prompt(editor, shell);
  for await (const line of editor) {
    linesWaiting--;
    if (line.trim() !== "") addToHistory(line);
    // Out of raw mode, Ctrl-C is a signal again, which long work listens for.
    if (!isClosed) editor.pause();
    keyboard.setRawMode(false);
    await runLine(shell, line);
    if (shell.hasExited) return;
    if (linesWaiting > 0 || isClosed) continue;
    keyboard.setRawMode(true);
    prompt(editor, shell);
  }
  shell.runner.output.line("");
}

function greet(shell: Shell): void {
  const { output, session: { image } } = shell.runner;
  output.line(
    `ufs shell on ${output.name(image.label)}. \`help\` lists the commands; Ctrl-D leaves.`,
  );
  const problem = peek(shell, () => undefined);
  const isUnformatted = hasKind(problem, "no image", "not formatted");
  if (isUnformatted) output.line("There is no file system yet: run `mkfs` to make one.");
  else if (problem) output.complain((problem as FsError).spelledFor(image).message);
  output.flush();
}

function prompt(editor: Interface, shell: Shell): void {
  const directory = peek(shell, workingDirectory);
  const place = directory instanceof FsError
    ? ""
    : `:${shell.runner.output.paint(printable(directory), "1;34")}`;
  editor.setPrompt(`ufs${place}> `);
  editor.prompt(true);
}

async function runLine(shell: Shell, line: string): Promise<void> {
  try {
    // A Ctrl-C that came too late for the line before is not meant for this one.
    await checkForInterrupt().catch(() => {});
    try {
      await shell.execute(line);
    } finally {
      shell.settle();
    }
  } catch (error) {
    say(shell.oneShots.describe(error));
  }
  // The prompt wipes the row that it is drawn on.
  shell.runner.output.endLine();
}

/** Ctrl-C at the prompt. The editor has no call that abandons a line, so its fields are reset. */
function dropLine(editor: Interface, screen: { write(text: string): unknown }): void {
  editor.write("", { ctrl: true, name: "e" });
  screen.write("^C\n");
  Object.assign(editor, { line: "", cursor: 0, prevRows: 0, historyIndex: -1 });
  editor.prompt();
}
