/** The table of all subcommands. CONTRIBUTING.md says how to add one. */

import { findCommand, parse } from "./arguments.ts";
import { type Command, command, type Commands, type Flag } from "./command.ts";
import * as completions from "./commands/completions.ts";
import * as contents from "./commands/contents.ts";
import * as details from "./commands/details.ts";
import * as editing from "./commands/editing.ts";
import { fsck } from "./commands/fsck.ts";
import * as inside from "./commands/inside.ts";
import { ls } from "./commands/ls.ts";
import * as making from "./commands/making.ts";
import { mkfs } from "./commands/mkfs.ts";
import { mount } from "./commands/mount.ts";
import * as names from "./commands/names.ts";
import * as searching from "./commands/searching.ts";
import * as shell from "./commands/shell.ts";
import * as transfer from "./commands/transfer.ts";
import { tree } from "./commands/tree.ts";
import * as tuning from "./commands/tuning.ts";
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

/** In the order of `ufs --help`. */
const SECTIONS: Record<string, Record<string, Command>> = {
  "THE COURSE'S COMMANDS": {
    mkfs,
    write: contents.write,
    read: contents.read,
    cat: contents.cat,
    create: contents.create,
    ls,
    stat: details.stat,
    mkdir: names.mkdir,
    rmdir: names.rmdir,
    link: names.link,
    unlink: names.unlink,
    cd: names.cd,
    pwd: names.pwd,
    shell: shell.shell,
    open: shell.descriptorCommand,
    lseek: shell.descriptorCommand,
    close: shell.descriptorCommand,
  },
  "FILES": {
    rm: editing.rm,
    mv: editing.mv,
    cp: transfer.cp,
    ln: making.ln,
    symlink: editing.symlink,
    truncate: editing.truncate,
    touch: making.touch,
    mknod: making.mknod,
    chmod: editing.chmod,
    chown: editing.chown,
    xattr,
  },
  "SEARCHING": {
    tree,
    find: searching.find,
    du: searching.du,
    readlink: searching.readlink,
  },
  "IN AND OUT": {
    put: transfer.put,
    get: transfer.get,
    import: transfer.importCommand,
    export: transfer.exportCommand,
    mount,
  },
  "THE WHOLE DISK": {
    df: details.df,
    partitions: details.partitions,
    resize: tuning.resize,
    trim: tuning.trim,
    tune: tuning.tune,
    fsck,
  },
  "SEEING INSIDE": {
    map: inside.map,
    inspect: inside.inspect,
    completions: completions.completions,
    help,
    __complete: completions.complete,
  },
};

export const COMMANDS: Commands = new Map(
  Object.values(SECTIONS).flatMap((section) => Object.entries(section)),
);

async function helpFor(name: string): Promise<string> {
  const found = findCommand(COMMANDS, name, `${name}: `);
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
