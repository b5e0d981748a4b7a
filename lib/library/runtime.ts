/** File systems in memory run on Node too. The host's files are reached only through Deno. */

import { FsError } from "../base/error.ts";

export function requireDeno(path?: string): void {
  if ("Deno" in globalThis) return;
  throw new FsError("ENOTSUP", {
    path,
    reason: "ufs needs Deno to use the host's files",
    advice: "without it, use FileSystem.inMemory, fromBytes and toBytes",
  });
}
