/** Every failure becomes one line and an exit status here. */

import { FsError, hasCode, hasKind } from "../../core/base/error.ts";
import { outcomes } from "../console/outcomes.ts";
import { LostBatch } from "../console/runner.ts";
import { STANDARD_OUTPUT } from "../console/streams.ts";
import { type Command, MissingWord, UsageError } from "./command.ts";

export const USAGE_STATUS = 2;

export function describeFailure(
  error: unknown,
  command?: Command,
  words: readonly string[] = [],
): { text: string; status: number } {
  const isUsage = error instanceof UsageError;
  const text = hintAboutI(error, command, words) ?? (isUsage ? error.message : messageOf(error));
  return { text, status: isUsage ? USAGE_STATUS : command?.failureStatus ?? 1 };
}

/** In `rm -i f`, -i takes f for the image. The usual advice about that image would only confuse. */
function hintAboutI(
  error: unknown,
  command: Command | undefined,
  words: readonly string[],
): string | undefined {
  const meaning = command?.otherMeaningOfI;
  if (!meaning || !words.some((word) => /^-[a-zA-Z]*i[a-zA-Z]*$/.test(word))) return undefined;
  const hint = `here -i names the image, and does not ${meaning}`;
  if (error instanceof MissingWord) return `${error.reason}; ${hint}`;
  const isAboutImage = hasCode(error, "EISDIR", "EMEDIUMTYPE") || hasKind(error, "no image");
  return isAboutImage ? (error as FsError).with({ advice: hint }).message : undefined;
}

/** Output is printed after the commit, so its failure does not mean that nothing has changed. */
export function isAfterSaving(error: unknown): boolean {
  return error instanceof FsError && error.path === STANDARD_OUTPUT && outcomes.has("saved");
}

function messageOf(error: unknown): string {
  if (hasCode(error, "EINTR")) {
    return outcomes.has("undone")
      ? `${error.reason}; unfinished changes to the image were undone`
      : error.reason;
  }
  if (error instanceof FsError) {
    return isAfterSaving(error)
      ? `${error.message}; the changes made so far were saved`
      : error.message;
  }
  if (error instanceof LostBatch) return `${messageOf(error.cause)}; ${error.message}`;
  if (error instanceof TypeError && error.message.includes("npm package")) {
    return `A checkout needs the npm registry for its first run: ${error.message.split("\n")[0]}`;
  }
  return `Internal error, please report it: ${error}`;
}
