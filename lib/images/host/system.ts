/** What differs between operating systems. No other file asks which system this is. */

/** The library also runs where there is no Deno, on images in memory. */
const name = "Deno" in globalThis ? Deno.build.os : "unknown";
const isWindows = name === "windows";

export const SYSTEM = {
  /** Only for what each system does in a way of its own. Prefer one of the facts below. */
  name,
  /** The numbers and structures in libc.ts are Linux's. */
  hasLinuxCalls: name === "linux",
  /** Paths have drives and backslashes, and some names are reserved: see windows_names.ts. */
  hasWindowsPaths: isWindows,
  /** Windows gives a file neither permission bits nor a numbered owner. */
  hasModes: !isWindows,
  /** The usual file systems of Windows and macOS take `a` and `A` for one name. */
  ignoresCase: isWindows || name === "darwin",
  /** Windows has no call that syncs a folder. Syncing a file saves its name too. */
  syncsFolders: !isWindows,
  /** Windows can rename a file over an open one only on some file systems, such as a local NTFS. */
  replacesOpenFiles: !isWindows,
  /** Where Deno's name for an error of Windows' is not the one that Linux would give. */
  errorAliases: new Map(isWindows ? [["EPERM", "EACCES"], ["EOF", "EPIPE"]] : []),
  /** The variable that names the user's own folder. */
  homeVariable: isWindows ? "USERPROFILE" : "HOME",
  /** Where temporary files go, as a message says it. */
  temporaryFolder: isWindows ? "%TMP%" : "$TMPDIR or /tmp",
  /** Windows' console refuses bytes that are not UTF-8. Its pipes and files take any. */
  terminalTakesAnyBytes: !isWindows,
  /** At Ctrl-C, Windows' console first reports the end of the input, and only then the signal. */
  interruptEndsInput: isWindows,
  /** Windows has only Ctrl-C and Ctrl-Break, and no process there dies of a signal. */
  hasSignals: !isWindows,
};
