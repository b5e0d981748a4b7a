/** All that differs between `ufs shell` and `ufs shell --classic`, the course's own shell. */

import { split } from "shlex";
import { hasCode, invalid } from "../../core/base/error.ts";
import { finish } from "../../core/base/steps.ts";
import { CARRIAGE_RETURN, LINE_FEED } from "../../core/base/text.ts";
import { letters, LETTERS_PER_LINE } from "../../core/course/letters.ts";
import { writeSome } from "../../core/ext2/file_data.ts";
import { DEFAULT_SIZE } from "../../core/ext2/plan.ts";
import { noteWrite, resolveOrCreateFile, writeFile } from "../../core/fs/files.ts";
import type { Mount } from "../../core/fs/mount.ts";
import type { FormatRequest } from "../../images/session/session.ts";

export interface Dialect {
  /** Printed once, and before every line is read, even without a terminal. */
  banner: string;
  prompt: string;
  /** Start in the stored directory, and store `cd`. */
  usesStoredDirectory: boolean;
  /** Give a failure's cause on standard error, and exit with 1. */
  reportsFailures: boolean;
  /** Know the one-shot commands, `help` and `fds`, and edit lines on a terminal. */
  isExtended: boolean;
  /** Whether `mkfs` overwrites anything, and the size to which it raises a smaller disk. */
  mkfs: Pick<FormatRequest, "force" | "smallest">;
  longestRead: number;
  /** What follows the reply "Error creating file". */
  afterCreateFailure: string;
  words(line: string): string[];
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
  words: quotedWords,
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
  words: plainWords,
  create: classicCreate,
  shown: (bytes) => bytes.map((byte) => byte === CARRIAGE_RETURN ? LINE_FEED : byte),
};

export function plainWords(line: string): string[] {
  return line.match(/[^ \t]+/g) ?? [];
}

function quotedWords(line: string): string[] {
  const words = plainWords(line);
  if (words[0]?.startsWith("#")) return [];
  if (!/["'\\]/.test(line)) return words;
  try {
    return split(line);
  } catch {
    throw invalid("A quote is not closed, or the line ends in a backslash");
  }
}

const QUOTED = /\\.|'[^']*'|"[^"\\]*(?:\\.[^"\\]*)*"/g;
const OPERATOR = /(?:(?<=[ \t])(?:#|&&|\|\|?|>>?|<)|;)(?=[ \t]+[^ \t])/;

/**
 * The first unquoted sign at which sh would end the command's words, if more words follow it. Here
 * they would all be operands, and `rm -rf tmp # but not etc` would remove etc.
 */
export function operatorIn(line: string): string | undefined {
  return OPERATOR.exec(line.replace(QUOTED, "_"))?.[0];
}

/** Writes `count` letters and their breaks over the start of the file, for as long as they fit. */
function classicCreate(mount: Mount, path: string, count: number): void {
  const inode = resolveOrCreateFile(mount, path);
  let position = 0;
  for (const chunk of letters(count + Math.floor(count / LETTERS_PER_LINE), CARRIAGE_RETURN)) {
    try {
      const written = mount.atomically(() => writeSome(inode, position, chunk));
      noteWrite(inode, path);
      if (written < chunk.length) return;
      position += written;
    } catch (error) {
      if (hasCode(error, "ENOSPC", "EFBIG") && error.path === undefined) return;
      throw error;
    }
  }
}
