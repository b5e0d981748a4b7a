/** The course's commands and their replies, which are a protocol: keep them byte for byte. */

import type { Runner } from "../../front/console/runner.ts";
import type { Dialect } from "../../front/shell/dialect.ts";
import { KiB } from "../base/bytes.ts";
import { FsError, invalid } from "../base/error.ts";
import { requireCount } from "../base/size.ts";
import { encode } from "../base/text.ts";
import { close, lseek, open, read, write } from "../fs/descriptors.ts";
import { readFile } from "../fs/files.ts";
import type { Mount } from "../fs/mount.ts";
import { link, mkdir, rmdir, unlink } from "../fs/names.ts";
import { stat } from "../fs/stat.ts";
import { courseStat } from "./formats.ts";
import { listingOf } from "./listing.ts";

const READ_CHUNK = 64 * KiB;

/** What a command has to work with, beside the file system. */
export interface Surroundings {
  readonly runner: Runner;
  readonly dialect: Dialect;
  /** Says on standard error something that the reply cannot. */
  explain(text: string): void;
}

export interface CourseCommand {
  /** The words after the command's name, as its usage reply shows them. */
  operands: string[];
  /** How many more words may follow. */
  optional?: number;
  brief: string;
  /** It has no one-shot twin to hand a flag to. */
  takesNoFlags?: boolean;
  success?: string;
  failure: string;
  /** A reply that is given without a look at the disk. */
  refusal?(words: string[], dialect: Dialect): string | undefined;
  /** The shell itself runs `mkfs` and `exit`. */
  run?(mount: Mount, words: string[], shell: Surroundings): void;
}

export const COURSE_COMMANDS: ReadonlyMap<string, CourseCommand> = new Map(
  Object.entries<CourseCommand>({
    mkfs: { operands: [], brief: "Format the disk", failure: "mkfs failed" },
    open: {
      operands: ["<filename>", "<flag>"],
      brief: "Open a file: flag 1 reads, 2 writes, 3 does both",
      takesNoFlags: true,
      failure: "Error while opening file",
      run: (mount, [path, flag], { runner }) =>
        runner.output.line(`File handle is : ${open(mount, path, integer(flag))}`),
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
      run: (_, [path], { runner }) => runner.session.changeDirectory(path),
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
      run: (mount, [path], { runner }) => runner.output.print(courseStat(stat(mount, path))),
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
      run(mount, [path], { runner: { output }, dialect }): void {
        for (const chunk of readFile(mount, path)) output.write(dialect.shown(chunk));
        output.print("\n");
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
    exit: { operands: [], brief: "Leave the shell", takesNoFlags: true, failure: "" },
  }),
);

export function usageOf(name: string, command: CourseCommand): string {
  return [name, ...command.operands].join(" ");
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
  { runner, dialect }: Surroundings,
): void {
  requireCount(size, "size", Infinity);
  const buffer = new Uint8Array(Math.min(size, READ_CHUNK));
  // The first read comes before the reply, since it is the one that can be refused.
  let count = read(mount, fd, buffer);
  runner.output.print("Data read in : ");
  for (let left = size - count; count > 0; left -= count) {
    runner.output.write(dialect.shown(buffer.subarray(0, count)));
    count = left === 0 ? 0 : read(mount, fd, buffer.subarray(0, left));
  }
  runner.output.print("\n");
}

function writeText(mount: Mount, fd: number, text: string, shell: Surroundings): void {
  const bytes = encode(text), count = write(mount, fd, bytes);
  if (count === bytes.length) return;
  const reason = `Only ${count} of ${bytes.length} bytes fit`;
  if (shell.runner.setting === "atomic") throw new FsError("ENOSPC", { reason });
  shell.explain(`write: ${reason}`);
}

function printList(mount: Mount, path: string, { runner: { output } }: Surroundings): void {
  for (const line of listingOf(mount, path, (name) => output.name(name))) output.print(line);
}
