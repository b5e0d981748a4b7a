/** Tab completion within the shell. */

import { FsError } from "../../core/base/error.ts";
import { finish } from "../../core/base/steps.ts";
import { folderOf } from "../../core/base/text.ts";
import type { Mount } from "../../core/fs/mount.ts";
import { BUILTINS, commandNames } from "./builtins.ts";
import type { Shell } from "./shell.ts";
import { readTypedLine } from "./typed_line.ts";

const PEEK_WAIT_SECONDS = 0.2;

/** The result is what Node's line editor wants: the choices, and the part of them already typed. */
export function complete(shell: Shell, line: string): [choices: string[], typed: string] {
  const { words, restOf, openQuote } = readTypedLine(line);
  const word = words.at(-1)!;
  const isCommand = words.length === 1 || (words.length === 2 && words[0] === "help");
  const choices = isCommand ? commandNames(shell) : BUILTINS.get(words[0])?.choices;
  const candidates = choices
    ? choices.filter((name) => name.startsWith(word))
    : operandsFor(shell, words);
  const typed = word.slice(folderOf(word).length);
  const end = candidates.length === 1 && !candidates[0].endsWith("/") ? `${openQuote} ` : "";
  const rests = candidates.map(restOf).filter((rest) => rest !== undefined);
  return [rests.map((rest) => typed + rest + end), typed];
}

/** A key press is not the time to report what is wrong with the image. */
function operandsFor(shell: Shell, words: string[]): string[] {
  const candidates = peek(shell, (mount) => shell.oneShots.complete(words, mount));
  return candidates instanceof FsError ? [] : candidates;
}

/**
 * A look at the image between two lines. It does not wait long for it, and is left out of a trace.
 */
export function peek<T>(shell: Shell, look: (mount: Mount) => T): T | FsError {
  const { session } = shell.runner;
  const { wait } = session.options;
  const listeners = session.listeners.splice(0);
  session.options.wait = PEEK_WAIT_SECONDS;
  try {
    return look(finish(session.mount("write if possible")));
  } catch (error) {
    if (error instanceof FsError) return error;
    throw error;
  } finally {
    session.options.wait = wait;
    session.listeners.push(...listeners);
    session.releaseIfIdle();
  }
}
