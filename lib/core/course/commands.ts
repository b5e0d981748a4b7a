/** The course's commands and their replies, which are a protocol: keep them byte for byte. */

import { KiB } from "../base/bytes.ts";
import { FsError, invalid } from "../base/error.ts";
import { requireCount } from "../base/size.ts";
import { encode } from "../base/text.ts";
import { close, lseek, open, read, write, wrongFlag } from "../fs/descriptors.ts";
import { contentsOf } from "../fs/files.ts";
import type { Mount } from "../fs/mount.ts";
import { link, mkdir, rmdir, unlink } from "../fs/names.ts";
import { stat } from "../fs/stat.ts";
import type { Dialect } from "./dialect.ts";
import { courseStat, listingOf } from "./formats.ts";

const READ_CHUNK = 64 * KiB;
const CLEAR_SCREEN = "\x1b[H\x1b[2J";

/** Where replies go. */
export interface Screen {
  readonly isTerminal: boolean;
  print(text: string): void;
  write(bytes: Uint8Array): void;
  /** A file's name, made fit to print. */
  name(text: string): string;
}

/** What a command has to work with, beside the file system. */
export interface Surroundings {
  readonly screen: Screen;
  readonly dialect: Dialect;
  hasExited: boolean;
  changeDirectory(mount: Mount, path: string): void;
  /** The reply to a write is "Done" even if only a part of it fitted. */
  noteShortWrite(reason: string): void;
}

export interface CourseCommand {
  /** The words after the command's name, as its usage reply shows them. */
  operands: string[];
  /** How many more words may follow. */
  optional?: number;
  brief: string;
  /** A word that starts with `-` is an operand like any other, and never a flag. */
  takesNoFlags?: boolean;
  /** Printed on success. Without it, the command is silent or prints for itself. */
  success?: string;
  failure?: string;
  /** A reply that is given without a look at the disk. */
  refusal?(words: string[], dialect: Dialect): string | undefined;
  /** Every command has one of these two, but for `mkfs`, which the shell runs itself. */
  run?(mount: Mount, words: string[], shell: Surroundings): void;
  runWithoutDisk?(shell: Surroundings): void;
}

export const COURSE_COMMANDS: ReadonlyMap<string, CourseCommand> = new Map(
  Object.entries<CourseCommand>({
    mkfs: { operands: [], brief: "Format the disk", failure: "mkfs failed" },
    open: {
      operands: ["<filename>", "<flag>"],
      brief: "Open a file: flag 1 reads, 2 writes, 3 does both",
      takesNoFlags: true,
      failure: "Error while opening file",
      run(mount, [path, flag], { screen }): void {
        if (!isInteger(flag)) throw wrongFlag(`'${flag}'`);
        const fd = open(mount, path, Number(flag));
        screen.print(`File handle is : ${fd}\n`);
      },
    },
    read: {
      operands: ["<fd>", "<size>"],
      brief: "Read from a descriptor",
      takesNoFlags: true,
      failure: "Read failed",
      refusal: ([, size], dialect) =>
        isInteger(size) && Number(size) > dialect.longestRead
          ? "Requested size too big"
          : undefined,
      run: (mount, [fd, size], shell) => printRead(mount, descriptor(fd), integer(size), shell),
    },
    write: {
      operands: ["<fd>", "<string>"],
      brief: "Write to a descriptor",
      takesNoFlags: true,
      success: "Done",
      failure: "Error while writing file",
      run: (mount, [fd, text], shell) => writeText(mount, descriptor(fd), text, shell),
    },
    lseek: {
      operands: ["<fd>", "<offset>"],
      brief: "Set a descriptor's offset",
      takesNoFlags: true,
      success: "OK",
      failure: "Problem with seeking",
      run: (mount, [fd, offset]) => lseek(mount, descriptor(fd), integer(offset)),
    },
    close: {
      operands: ["<fd>"],
      brief: "Close a descriptor",
      takesNoFlags: true,
      success: "OK",
      failure: "Problem with closing file",
      run: (mount, [fd]) => close(mount, descriptor(fd)),
    },
    mkdir: {
      operands: ["<dirname>"],
      brief: "Make a directory",
      success: "OK",
      failure: "Problem with making directory",
      run: (mount, [path]) => mkdir(mount, path),
    },
    rmdir: {
      operands: ["<dirname>"],
      brief: "Remove an empty directory",
      success: "OK",
      failure: "Problem with removing directory",
      run: (mount, [path]) => rmdir(mount, path),
    },
    cd: {
      operands: ["<dirname>"],
      brief: "Change the current directory",
      success: "OK",
      failure: "Problem with changing directory",
      run: (mount, [path], shell) => shell.changeDirectory(mount, path),
    },
    link: {
      operands: ["<src>", "<dest>"],
      brief: "Give a file another name",
      failure: "Problem with link",
      run: (mount, [oldPath, newPath]) => link(mount, oldPath, newPath),
    },
    unlink: {
      operands: ["<name>"],
      brief: "Remove a name",
      failure: "Problem with unlink",
      run: (mount, [path]) => unlink(mount, path),
    },
    stat: {
      operands: ["<name>"],
      brief: "Show a file's inode, type, links, size and blocks",
      failure: "Stat failed",
      run: (mount, [path], { screen }) => screen.print(courseStat(stat(mount, path))),
    },
    ls: {
      operands: [],
      optional: 1,
      brief: "List the current directory, or the one named",
      failure: "Problem with ls",
      run: (mount, [path = "."], shell) => printList(mount, path, shell),
    },
    cat: {
      operands: ["<filename>"],
      brief: "Print a file",
      failure: "Cat failed",
      run(mount, [path], { screen, dialect }): void {
        const inode = dialect.fileToCat(mount, path);
        for (const chunk of contentsOf(inode, path)) screen.write(dialect.shown(chunk));
        screen.print("\n");
      },
    },
    create: {
      operands: ["<filename>", "<size>"],
      brief: "Make a file of letters",
      failure: "Error creating file",
      run(mount, [path, size], { dialect }): void {
        requireCount(integer(size), "size", Infinity);
        dialect.create(mount, path, integer(size));
      },
    },
    exit: {
      operands: [],
      brief: "Leave the shell",
      takesNoFlags: true,
      runWithoutDisk(shell): void {
        shell.screen.print("Goodbye\n");
        shell.hasExited = true;
      },
    },
  }),
);

export function usageOf(name: string, command: CourseCommand): string {
  return [name, ...command.operands].join(" ");
}

export function clearScreen(screen: Screen): void {
  if (screen.isTerminal) screen.print(CLEAR_SCREEN);
}

function isInteger(word: string): boolean {
  return /^[+-]?\d+$/.test(word);
}

function integer(word: string): number {
  if (!isInteger(word)) throw invalid(`'${word}' is not a decimal integer`);
  return Number(word);
}

/** On the command line, `read` and `write` take a path here. */
function descriptor(word: string): number {
  if (isInteger(word)) return Number(word);
  throw new FsError("EINVAL", {
    reason: `'${word}' is not a descriptor`,
    advice: "`open` gives one",
  });
}

function printRead(
  mount: Mount,
  fd: number,
  size: number,
  { screen, dialect }: Surroundings,
): void {
  requireCount(size, "size", Infinity);
  const buffer = new Uint8Array(Math.min(size, READ_CHUNK));
  // The first read comes before the reply, since it is the one that can be refused.
  let count = read(mount, fd, buffer);
  screen.print("Data read in : ");
  let left = size;
  while (count > 0) {
    screen.write(dialect.shown(buffer.subarray(0, count)));
    left -= count;
    count = left === 0 ? 0 : read(mount, fd, buffer.subarray(0, left));
  }
  screen.print("\n");
}

function writeText(mount: Mount, fd: number, text: string, shell: Surroundings): void {
  const bytes = encode(text);
  const count = write(mount, fd, bytes);
  if (count < bytes.length) shell.noteShortWrite(`Only ${count} of ${bytes.length} bytes fit`);
}

function printList(mount: Mount, path: string, { screen }: Surroundings): void {
  for (const line of listingOf(mount, path, (name) => screen.name(name))) screen.print(line);
}
