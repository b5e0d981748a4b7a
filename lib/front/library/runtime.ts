/** File systems in memory run on Node too. The host's files are reached only through Deno. */

import { FsError, invalid } from "../../core/base/error.ts";

export function requireDeno(path?: string): void {
  if (!("Deno" in globalThis)) {
    throw new FsError("ENOTSUP", {
      kind: "wrong runtime",
      path,
      reason: "ufs needs Deno to use the host's files",
      advice: "without it, use FileSystem.inMemory, fromBytes and toBytes",
    });
  }
}

/** A path of the host, checked. Node's calls also take a file's URL, and bytes. */
export function onHostAt(path: string | URL): string {
  const text = path instanceof URL && path.protocol === "file:"
    ? decodeURIComponent(path.pathname)
    : path;
  requireDeno(typeof text === "string" ? text : undefined);
  if (typeof text === "string") return text;
  throw invalid("A host's path must be a string; save bytes to a file first");
}
