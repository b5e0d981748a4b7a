/** All that differs between `ufs shell` and `ufs shell --classic`, the course's own shell. */

import { hasCode, hasKind } from "../base/error.ts";
import { finish } from "../base/steps.ts";
import { CARRIAGE_RETURN, LINE_FEED } from "../base/text.ts";
import { writeSome } from "../ext2/file_data.ts";
import type { Inode } from "../ext2/inode.ts";
import { DEFAULT_SIZE } from "../ext2/plan.ts";
import { inodeToRead } from "../fs/descriptors.ts";
import { resolveFile, resolveOrCreateFile, writeFile } from "../fs/files.ts";
import type { Mount } from "../fs/mount.ts";
import { clearScreen, type CourseCommand, usageOf } from "./commands.ts";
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
  /** Know quotes, comments, the subcommands of `ufs` and `help`, and edit lines on a terminal. */
  isExtended: boolean;
  /** Make an empty file at the start, if the disk does not exist. */
  makesMissingDisk: boolean;
  /** Reach the disk's file only through `block_read` and `block_write`. */
  usesBlockLayer: boolean;
  /** Whether `mkfs` overwrites anything, and the size to which it raises a smaller disk. */
  mkfs: { force: boolean; smallest?: number };
  longestRead: number;
  /** What follows the reply "Error creating file". */
  afterCreateFailure: string;
  otherCommands: ReadonlyMap<string, CourseCommand>;
  /** What follows "Usage : " in the reply to a wrong number of words. */
  usage(name: string, command: CourseCommand): string;
  fileToCat(mount: Mount, path: string): Inode;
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
  makesMissingDisk: false,
  usesBlockLayer: false,
  mkfs: { force: false },
  longestRead: Infinity,
  afterCreateFailure: "\n",
  otherCommands: new Map(),
  usage: usageOf,
  fileToCat: resolveFile,
  create: (mount, path, size) => finish(writeFile(mount, path, letters(size))),
  shown: (bytes) => bytes,
};

const FAKE_MODE = "Not supported in fake mode.\n";

/** The course's shell was written for a small kernel. These commands are left from there. */
const KERNEL_COMMANDS = new Map(Object.entries<CourseCommand>({
  clear: {
    operands: [],
    brief: "Clear the screen",
    runWithoutDisk: ({ screen }) => clearScreen(screen),
  },
  fire: {
    operands: [],
    brief: "Print a bang",
    runWithoutDisk: ({ screen }) => screen.print("   B A N G\n"),
  },
  list: {
    operands: [],
    brief: "List the kernel's programs",
    runWithoutDisk: ({ screen }) => screen.print(FAKE_MODE),
  },
  load: {
    operands: ["<n>"],
    brief: "Start one of the kernel's programs",
    runWithoutDisk: ({ screen }) => screen.print(FAKE_MODE),
  },
}));

export const CLASSIC: Dialect = {
  banner: "ShellShock Version 0.000003\n\n",
  prompt: "# ",
  usesStoredDirectory: false,
  reportsFailures: false,
  isExtended: false,
  makesMissingDisk: true,
  usesBlockLayer: true,
  mkfs: { force: true, smallest: DEFAULT_SIZE },
  longestRead: 50,
  afterCreateFailure: "",
  otherCommands: KERNEL_COMMANDS,
  usage: (name) => name,
  // A directory prints as the bytes of its entries.
  fileToCat: inodeToRead,
  create: classicCreate,
  shown: (bytes) => bytes.map((byte) => byte === CARRIAGE_RETURN ? LINE_FEED : byte),
};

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
