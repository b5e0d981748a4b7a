/** All that differs between `ufs shell` and `ufs shell --classic`, the course's own shell. */

import { hasCode, hasKind } from "../base/error.ts";
import { finish } from "../base/steps.ts";
import { CARRIAGE_RETURN, LINE_FEED } from "../base/text.ts";
import { writeSome } from "../ext2/file_data.ts";
import { DEFAULT_SIZE } from "../ext2/plan.ts";
import { resolveOrCreateFile, writeFile } from "../fs/files.ts";
import type { Mount } from "../fs/mount.ts";
import { letters, LETTERS_PER_LINE } from "./letters.ts";

export interface Dialect {
  /** Printed at the start, even without a terminal. */
  banner: string;
  /** Printed before each line is read, even without a terminal. */
  prompt: string;
  /** Start in the stored directory, and store `cd`. */
  usesStoredDirectory: boolean;
  /** Give a failure's cause on standard error, and exit with 1. */
  reportsFailures: boolean;
  /** Know the subcommands of `ufs`, `help` and `fds`, and edit lines on a terminal. */
  isExtended: boolean;
  /** Whether `mkfs` overwrites anything, and the size to which it raises a smaller disk. */
  mkfs: { force: boolean; smallest?: number };
  longestRead: number;
  /** What follows the reply "Error creating file". */
  afterCreateFailure: string;
  /** Whether a line has quotes and comments, or is simply split on blanks. */
  hasQuotes: boolean;
  create(mount: Mount, path: string, size: number): void;
  /** File data as `read` and `cat` print it. */
  shown(bytes: Uint8Array): Uint8Array;
}

export const MODERN: Dialect = {
  banner: "",
  prompt: "",
  usesStoredDirectory: true,
  reportsFailures: true,
  isExtended: true,
  mkfs: { force: false },
  longestRead: Infinity,
  afterCreateFailure: "\n",
  hasQuotes: true,
  create: (mount, path, size) => finish(writeFile(mount, path, letters(size))),
  shown: (bytes) => bytes,
};

export const CLASSIC: Dialect = {
  banner: "ShellShock Version 0.000003\n\n",
  prompt: "# ",
  usesStoredDirectory: false,
  reportsFailures: false,
  isExtended: false,
  mkfs: { force: true, smallest: DEFAULT_SIZE },
  longestRead: 50,
  afterCreateFailure: "",
  hasQuotes: false,
  create: classicCreate,
  shown: (bytes) => bytes.map((byte) => byte === CARRIAGE_RETURN ? LINE_FEED : byte),
};

export function plainWords(line: string): string[] {
  return line.match(/[^ \t]+/g) ?? [];
}

/** Writes `count` letters and their breaks over the start of the file, for as long as they fit. */
function classicCreate(mount: Mount, path: string, count: number): void {
  const inode = resolveOrCreateFile(mount, path);
  let position = 0;
  for (const chunk of letters(count + Math.floor(count / LETTERS_PER_LINE), CARRIAGE_RETURN)) {
    try {
      const written = mount.atomically(() => writeSome(inode, position, chunk));
      inode.volume.touchAfterWrite(inode, path);
      if (written < chunk.length) return;
      position += written;
    } catch (error) {
      if (hasCode(error, "ENOSPC", "EFBIG") && !hasKind(error, "host is full")) return;
      throw error;
    }
  }
}
