/** What the last word of a command line could become. It all follows from the table of commands. */

import { ifPossible } from "../../core/base/error.ts";
import { folderOf, sortNames } from "../../core/base/text.ts";
import { changeDirectory } from "../../core/fs/current_directory.ts";
import type { Mount } from "../../core/fs/mount.ts";
import { followedIfPossible, resolveDirectory } from "../../core/fs/path.ts";
import { printable } from "../../images/host/quoting.ts";
import type { Partition } from "../../images/partitions/partitions.ts";
import { flagSpelled } from "./arguments.ts";
import { type Command, type Commands, type Flags, listedNames } from "./command.ts";
import { allFlags, COMMON_FLAGS } from "./common_flags.ts";

/** What the operands and values in usage lines stand for. */
const IN_IMAGE = ["PATH", "SRC", "DEST", "OLD", "NEW", "TARGET", "DIR", "WORD"];
const ON_HOST = ["HOST", "HOSTDEST", "TAR", "FILE", "SOURCE"];

interface Proposal {
  candidates: string[];
  /** A file of the host would do too. The user's shell is better at finding those. */
  takesHostFile: boolean;
}

/** The words before the last, understood as far as they go. */
interface Earlier {
  command: Command | undefined;
  flags: Flags;
  /** The values given to flags, by the flag. */
  values: Map<Flags[string], string>;
  /** With the command's name first. */
  operands: string[];
  /** The flag whose value the last word is. */
  waiting: Flags[string] | undefined;
  areFlagsOver: boolean;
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
  const earlier = understand(words.slice(0, -1), commands);
  const kinds = kindsOf(word, earlier);
  // Whatever is wrong with the image, a key press is not the time to say so.
  const paths = kinds.some((kind) => IN_IMAGE.includes(kind))
    ? ifPossible(() => pathsFor(word, earlier, images))
    : undefined;
  const candidates = [
    ...(kinds.includes("FLAG")
      ? [...Object.keys(earlier.flags), "help"].map((name) => `--${name}`)
      : []),
    ...(kinds.includes("COMMAND") ? listedNames(commands) : []),
    ...kinds.flatMap((kind) => kind.includes("|") ? kind.split("|") : []),
    ...(kinds.includes("P") ? partitionNames(earlier, images) : []),
    ...paths ?? [],
  ];
  return {
    // Control characters cannot be put on a command line safely.
    candidates: candidates.filter((text) => text.startsWith(word) && printable(text) === text),
    takesHostFile: kinds.some((kind) => ON_HOST.includes(kind)),
  };
}

function understand(words: string[], commands: Commands): Earlier {
  const values = new Map<Flags[string], string>();
  const operands: string[] = [];
  let command;
  let waiting;
  let flags: Flags = COMMON_FLAGS;
  let areFlagsOver = false;
  for (const word of words.flatMap((word) => /^(--[\w-]+)=(.*)/s.exec(word)?.slice(1) ?? [word])) {
    if (waiting) {
      values.set(waiting, word);
      waiting = undefined;
    } else if (word === "--") areFlagsOver = true;
    else if (/^-./.test(word) && !areFlagsOver) {
      const flag = flagSpelled(word, flags);
      waiting = flag?.value && flag;
    } else if (operands.push(word) === 1) {
      command = commands.get(word);
      flags = command ? allFlags(command) : flags;
    }
  }
  return { command, flags, values, operands, waiting, areFlagsOver };
}

/** After `A...`, the next word may be another A or the operand that follows. */
function kindsOf(word: string, { command, operands, waiting, areFlagsOver }: Earlier): string[] {
  if (waiting) return [waiting.value!.name];
  if (word.startsWith("-") && !areFlagsOver) return ["FLAG"];
  if (operands.length === 0) return ["COMMAND"];
  const expected = command?.operands ?? [];
  const at = operands.length - 1;
  const many = expected.findIndex((operand) => operand.includes("..."));
  const possible = many >= 0 && at > many ? expected.slice(many) : expected.slice(at, at + 1);
  return possible.map((operand) => operand.replace(/[[\].]/g, ""));
}

function partitionNames({ values }: Earlier, images: Images): string[] {
  const all = ifPossible(() => images.partitions(values.get(COMMON_FLAGS.image))) ?? [];
  return [...new Set(all.flatMap(({ number, name, label }) => [`${number}`, name, label]))]
    .filter((name) => name !== "");
}

function pathsFor(
  word: string,
  { command, values, waiting }: Earlier,
  images: Images,
): string[] {
  const mount = images.mount(values.get(COMMON_FLAGS.image), values.get(COMMON_FLAGS.partition));
  const { currentDirectory } = mount;
  const start = values.get(COMMON_FLAGS.directory);
  try {
    if (start !== undefined) changeDirectory(mount, start);
    const wantsDirectory = waiting === COMMON_FLAGS.directory || command?.takesDirectories;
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
  const names = [...mount.volume.directory(directory).names(), ...(start === ".." ? [".."] : [])]
    .filter((name) => start === "" ? !name.startsWith(".") : name.startsWith(start));
  return sortNames(names).map((name) =>
    folder + name + (followedIfPossible(mount, name, directory)?.isDirectory ? "/" : "")
  );
}
