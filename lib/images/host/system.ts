/** What differs between operating systems. No other file asks which system this is. */

/** The library also runs where there is no Deno, on images in memory. */
const name = "Deno" in globalThis ? Deno.build.os : "unknown";
const isWindows = name === "windows";

export const SYSTEM = {
  /** Only for what each system does in a way of its own. Prefer one of the facts below. */
  name,
  /** The numbers and structures in libc.ts are Linux's. */
  hasLinuxCalls: name === "linux",
  /** Deno cannot open a folder for writing, and Windows syncs only what is open for writing. */
  syncsFolders: !isWindows,
  /** Windows has Ctrl-C, but no SIGTERM or SIGHUP, and no process there dies of a signal. */
  hasSignals: !isWindows,
};
