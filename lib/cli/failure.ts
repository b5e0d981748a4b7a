/** Every failure becomes one line and an exit status here. */

import { FsError, hasCode } from "../base/error.ts";
import { LostBatch } from "../console/runner.ts";
import { type Command, UsageError } from "./command.ts";

export const USAGE_STATUS = 2;

export function describeFailure(
  error: unknown,
  command?: Command,
): { text: string; status: number } {
  if (error instanceof UsageError) return { text: error.message, status: USAGE_STATUS };
  return { text: messageOf(error), status: command?.failureStatus ?? 1 };
}

function messageOf(error: unknown): string {
  if (hasCode(error, "EINTR")) {
    return `${error.reason}; unfinished changes to the image were undone`;
  }
  if (error instanceof FsError) return error.message;
  if (error instanceof LostBatch) return `${messageOf(error.cause)}; ${error.message}`;
  return `Internal error, please report it: ${error}`;
}
