/** What the last word of a command line could become. It all follows from the table of commands. */

import { ifPossible } from "../../core/base/error.ts";
import { folderOf, sortNames } from "../../core/base/text.ts";
import { changeDirectory } from "../../core/fs/current_directory.ts";
import type { Mount } from "../../core/fs/mount.ts";
import { followedIfPossible, resolveDirectory } from "../../core/fs/path.ts";
import { printable } from "../../images/host/quoting.ts";
import type { Partition } from "../../images/partitions/partitions.ts";
import { flagSpelled } from "./arguments.ts";
import { type Command, type Commands, type Flag, type Flags, listedNames } from "./command.ts";
import { allFlags, COMMON_FLAGS } from "./common_flags.ts";

/** What the operands and values in usage lines stand for. */
const IN_IMAGE = ["PATH", "SRC", "DEST", "OLD", "NEW", "TARGET", "DIR", "WORD"];
const ON_HOST = ["HOST", "HOSTDEST", "TAR", "FILE", "SOURCE"];

interface Proposal {
  candidates: string[];
  /** A file of the host would do too. The user's shell is better at finding those. */
  takesHostFile: boolean;
}

/** What the words before the last one say. */
interface LineSoFar {
  command?: Command;
  flags: Flags;
  /** The values given to flags, by the flag. */
  values: Map<Flag, string>;
  /** With the command's name first. */
  operands: string[];
  /** The flag whose value the last word is. */
  flagBefore?: Flag;
  areFlagsOver?: boolean;
}

/** Each gets the values of `--image` and `--partition`, as far as the line has them. */
export interface Images {
  mount(image?: string, partition?: string): Mount;
  partitions(image?: string): Partition[];
}

export function propose(
  words: string[],
  commands: Commands,
  images: Images,
): Proposal {
  const word = words.at(-1)!;
  const line = readLine(words.slice(0, -1), commands);
  const kinds = kindsOf(word, line);
  const candidates = candidatesFor(kinds, word, line, commands, images);
  return {
    // Control characters cannot be put on a command line safely.
    candidates: candidates.filter((text) => text.startsWith(word) && printable(text) === text),
    takesHostFile: kinds.some((kind) => ON_HOST.includes(kind)),
  };
}

function candidatesFor(
  kinds: string[],
  word: string,
  line: LineSoFar,
  commands: Commands,
  images: Images,
): string[] {
  if (kinds.includes("FLAG")) {
    return [...Object.keys(line.flags), "help"].map((name) => `--${name}`);
  }
  if (kinds.includes("COMMAND")) return listedNames(commands);
  if (kinds.includes("P")) return partitionNames(line, images);
  const choices = kinds.filter((kind) => kind.includes("|")).flatMap((kind) => kind.split("|"));
  if (!kinds.some((kind) => IN_IMAGE.includes(kind))) return choices;
  // Whatever is wrong with the image, a key press is not the time to say so.
  return choices.concat(ifPossible(() => pathsFor(word, line, images)) ?? []);
}

function readLine(words: string[], commands: Commands): LineSoFar {
  const line: LineSoFar = { flags: COMMON_FLAGS, values: new Map(), operands: [] };
  for (const word of words.flatMap(splitAtEquals)) {
    if (line.flagBefore) {
      line.values.set(line.flagBefore, word);
      line.flagBefore = undefined;
    } else if (word === "--") {
      line.areFlagsOver = true;
    } else if (/^-./.test(word) && !line.areFlagsOver) {
      const flag = flagSpelled(word, line.flags);
      line.flagBefore = flag?.value ? flag : undefined;
    } else {
      line.operands.push(word);
      line.command = commands.get(line.operands[0]);
      if (line.command) line.flags = allFlags(line.command);
    }
  }
  return line;
}

/** `--flag=value` becomes two words. */
function splitAtEquals(word: string): string[] {
  return /^(--[\w-]+)=(.*)/s.exec(word)?.slice(1) ?? [word];
}

/**
 * What the word may be, by the names in the usage line, such as PATH. After `A...`, it may be
 * another A or the operand that follows.
 */
function kindsOf(
  word: string,
  { command, operands, flagBefore, areFlagsOver }: LineSoFar,
): string[] {
  if (flagBefore) return [flagBefore.value!.name];
  if (word.startsWith("-") && !areFlagsOver) return ["FLAG"];
  if (operands.length === 0) return ["COMMAND"];
  if (command?.hasHostOperands) return ["HOST"];
  const expected = command?.operands ?? [];
  const at = operands.length - 1;
  const many = expected.findIndex((operand) => operand.includes("..."));
  const possible = many >= 0 && at > many ? expected.slice(many) : expected.slice(at, at + 1);
  return possible.map((operand) => operand.replace(/[[\].]/g, ""));
}

function partitionNames({ values }: LineSoFar, images: Images): string[] {
  const all = ifPossible(() => images.partitions(values.get(COMMON_FLAGS.image))) ?? [];
  return [...new Set(all.flatMap(({ number, name, label }) => [`${number}`, name, label]))]
    .filter((name) => name !== "");
}

function pathsFor(
  word: string,
  { command, values, flagBefore }: LineSoFar,
  images: Images,
): string[] {
  const mount = images.mount(values.get(COMMON_FLAGS.image), values.get(COMMON_FLAGS.partition));
  const { currentDirectory } = mount;
  const start = values.get(COMMON_FLAGS.directory);
  try {
    if (start !== undefined) changeDirectory(mount, start);
    const wantsDirectory = flagBefore === COMMON_FLAGS.directory || command?.takesDirectories;
    return pathsIn(mount, word).filter((path) => !wantsDirectory || path.endsWith("/"));
  } finally {
    mount.currentDirectory = currentDirectory;
  }
}

/** A directory gets its slash, so that typing can go on. */
function pathsIn(mount: Mount, word: string): string[] {
  const folder = folderOf(word);
  const start = word.slice(folder.length);
  const directory = resolveDirectory(mount, folder || ".");
  const names = mount.volume.directory(directory).names()
    .filter((name) => start === "" ? !name.startsWith(".") : name.startsWith(start));
  if (start === "..") names.push("..");
  return sortNames(names).map((name) =>
    folder + name + (followedIfPossible(mount, name, directory)?.isDirectory ? "/" : "")
  );
}
