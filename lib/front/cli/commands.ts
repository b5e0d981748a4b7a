/** The table of all subcommands. */

import { findCommand, parse } from "./arguments.ts";
import { type Command, command, type Commands, type Flag, UsageError } from "./command.ts";
import { completeCommand, completions } from "./commands/completions.ts";
import { cat, create, read, write } from "./commands/contents.ts";
import { df, partitions, stat } from "./commands/details.ts";
import { chmod, chown, mv, rm, symlink, truncate } from "./commands/editing.ts";
import { fsck } from "./commands/fsck.ts";
import { inspect, map } from "./commands/inside.ts";
import { ls } from "./commands/ls.ts";
import { ln, mknod, touch } from "./commands/making.ts";
import { mkfs } from "./commands/mkfs.ts";
import { cd, link, mkdir, pwd, rmdir, unlink } from "./commands/names.ts";
import { du, find, readlink } from "./commands/searching.ts";
import { descriptorCommand, shellCommand } from "./commands/shell.ts";
import { cp, exportCommand, get, importCommand, put } from "./commands/transfer.ts";
import { tree } from "./commands/tree.ts";
import { resize, trim, tune } from "./commands/tuning.ts";
import { xattr } from "./commands/xattr.ts";
import { COMMON_FLAGS } from "./common_flags.ts";

const help = command({
  brief: "List the commands, or explain one",
  operands: ["[COMMAND]"],
  example: "ufs help write",
  async run({ output }, [name]): Promise<void> {
    output.print(name === undefined ? overview() : await helpFor(name));
  },
});

const SECTIONS: Record<string, Record<string, Command>> = {
  "THE COURSE'S COMMANDS": {
    ...{ mkfs, write, read, cat, create, ls, stat, mkdir, rmdir, link, unlink, cd, pwd },
    shell: shellCommand(() => COMMANDS),
    ...{ open: descriptorCommand, lseek: descriptorCommand, close: descriptorCommand },
  },
  "FILES": { rm, mv, cp, ln, symlink, truncate, touch, mknod, chmod, chown, xattr },
  "SEARCHING": { tree, find, du, readlink },
  "IN AND OUT": { put, get, import: importCommand, export: exportCommand },
  "THE WHOLE DISK": { df, partitions, resize, trim, tune, fsck },
  "SEEING INSIDE": { map, inspect, completions, help, __complete: completeCommand(() => COMMANDS) },
};

export const COMMANDS: Commands = new Map(
  Object.values(SECTIONS).flatMap((section) => Object.entries(section)),
);

async function helpFor(name: string): Promise<string> {
  const found = await findCommand(COMMANDS, name).catch((error) => {
    throw new UsageError(`${name}: ${error.message}`);
  });
  return String(await parse(name, found, ["--help"]));
}

export function overview(): string {
  const sections = Object.entries(SECTIONS).map(([title, commands]) => {
    const shown = Object.entries(commands).filter(([, { isHidden }]) => !isHidden);
    return [title, ...shown.map(([name, { brief }]) => `  ${name.padEnd(12)} ${brief}`)].join("\n");
  });
  const flags = Object.entries<Flag>(COMMON_FLAGS).map(([name, { short, value, brief }]) => {
    const spelling = `${short ? `-${short},` : "   "} --${name} ${value?.name ?? ""}`;
    return `  ${spelling.padEnd(20)} ${brief}`;
  });
  return [
    "ufs: a Unix file system (ext2, ext3 or ext4) in an image file",
    "USAGE\n  ufs [FLAGS] COMMAND ...\n  ufs COMMAND --help\n  ufs --version",
    ...sections,
    ["FLAGS FOR EVERY COMMAND", ...flags].join("\n"),
    'EXAMPLE\n  ufs mkfs && ufs write f "text" && ufs cat f\n',
  ].join("\n\n");
}
