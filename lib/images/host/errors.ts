/** The host's failures, as `FsError`s. */

import { FsError, isErrorCode } from "../../core/base/error.ts";
import { SYSTEM } from "./system.ts";

/** Runs a call to the host's file system, and turns its failure into an `FsError`. */
export function onHost<T>(path: string, call: () => T): T {
  try {
    return call();
  } catch (error) {
    throw hostError(error, path);
  }
}

export function hostError(error: unknown, path: string): unknown {
  if (error instanceof FsError || !(error instanceof Error)) return error;
  const code = "code" in error ? String(error.code) : "";
  const errno = SYSTEM.errorAliases.get(code) ?? code;
  // The host's limits must not be mistaken for the image's.
  if (errno === "ENOSPC") {
    return new FsError(errno, { path, reason: "The host's disk is full", kind: "host is full" });
  }
  if (isErrorCode(errno) && errno !== "EFBIG") {
    return new FsError(errno, { path });
  }
  const reason = `The host reports: ${error.message.replace(/ \(os error.*/s, "")}`;
  return new FsError("EIO", { path, reason });
}
