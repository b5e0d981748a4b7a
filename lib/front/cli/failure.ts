/** Every failure becomes one line and an exit status here. */

import { FsError, hasCode, type Spelling } from "../../core/base/error.ts";
import { LostBatch } from "../console/runner.ts";
import { type Command, UsageError } from "./command.ts";

export const USAGE_STATUS = 2;

export function describeFailure(
  error: unknown,
  image?: Spelling,
  command?: Command,
  words: readonly string[] = [],
): { text: string; status: number } {
  const isUsage = error instanceof UsageError,
    text = isUsage ? error.message : messageOf(error, image);
  const meaning = command?.otherMeaningOfI,
    isAboutImage = /^(--image needs|Missing)/.test(text) ||
      hasCode(error, "EISDIR", "EMEDIUMTYPE") ||
      text.includes("No such image");
  const hasI = words.some((word) => /^-[a-zA-Z]*i[a-zA-Z]*$/.test(word));
  // Its advice would be for an image that was never meant.
  const hinted = meaning && hasI && isAboutImage &&
    `${text.split(";")[0]}; here -i names the image, and does not ${meaning}`;
  return { text: hinted || text, status: isUsage ? USAGE_STATUS : command?.failureStatus ?? 1 };
}

function messageOf(error: unknown, image?: Spelling): string {
  if (hasCode(error, "EINTR")) {
    return `${error.reason}; unfinished changes to the image were undone`;
  }
  if (error instanceof FsError) return (image ? error.spelledFor(image) : error).message;
  if (error instanceof LostBatch) return `${messageOf(error.cause, image)}; ${error.message}`;
  if (error instanceof TypeError && error.message.includes("npm package")) {
    return `A checkout needs the npm registry for its first run: ${error.message.split("\n")[0]}`;
  }
  return `Internal error, please report it: ${error}`;
}
