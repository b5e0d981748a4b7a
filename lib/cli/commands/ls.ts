import { about } from "../../base/error.ts";
import { sortNames } from "../../base/text.ts";
import type { Output } from "../../console/output.ts";
import { printTable } from "../../console/table.ts";
import type { Inode } from "../../ext2/inode.ts";
import type { Mount } from "../../fs/mount.ts";
import { followedIfPossible, joinPath, lookup, resolve } from "../../fs/path.ts";
import { type Stat, stat, statOf } from "../../fs/stat.ts";
import { command } from "../command.ts";
import { JSON_FLAG, modeText, nameAndTarget, timeText } from "../formats.ts";
import { printColumns } from "../views/columns.ts";

/**
 * The files named on the command line, or the contents of one directory. Details are read as they
 * are needed, since those of a million files would not fit in memory.
 */
interface Listing {
  title?: string;
  names: string[];
  statOf(name: string): Stat;
}

export const ls = command({
  brief: "List directories, sorted by name",
  operands: ["[PATH...]"],
  flags: {
    long: { brief: "Show mode, links, owner, size and time (UTC)", short: "l" },
    all: { brief: "Include names that start with a dot", short: "a" },
    json: JSON_FLAG,
  },
  example: "ufs ls -l /docs",
  async run({ runner, output }, paths, { long, all, json }): Promise<void> {
    let listings: Listing[] = [];
    await runner.read((mount) => {
      listings = gather(mount, paths.length > 0 ? paths : ["."], all, long || json);
    });
    if (json) return printJsonArray(output, listings);
    for (const [i, listing] of listings.entries()) {
      const { title, names } = listing;
      if (title && paths.length > 1) output.line(`${i > 0 ? "\n" : ""}${output.name(title)}:`);
      if (long) printLong(output, listing);
      else if (!output.isTerminal) names.forEach((name) => output.line(name));
      else await printColumns(output, names, listing.statOf);
    }
  },
});

function gather(mount: Mount, paths: string[], all: boolean, showsLinks: boolean): Listing[] {
  const files: string[] = [], directories: Listing[] = [];
  for (const path of sortNames([...paths])) {
    const named = resolve(mount, path, "keep");
    const isFollowed = named.type === "symlink" && !showsLinks;
    const inode = isFollowed ? followedIfPossible(mount, path) ?? named : named;
    if (inode.isDirectory) directories.push(contentsOf(inode, path, all));
    else files.push(path);
  }
  if (files.length === 0) return directories;
  return [
    { names: files, statOf: (path) => ({ ...stat(mount, path), name: path }) },
    ...directories,
  ];
}

function contentsOf(directory: Inode, path: string, all: boolean): Listing {
  const names = about(path, () => directory.volume.directory(directory).names());
  const shown = all ? [".", ".."].concat(names) : names.filter((name) => !name.startsWith("."));
  return {
    title: path,
    names: sortNames(shown),
    statOf: (name) => about(joinPath(path, name), () => statOf(lookup(directory, name)!, name)),
  };
}

function printLong(output: Output, listing: Listing): void {
  printTable(output, "lrrrrll", {
    *[Symbol.iterator](): Generator<(string | number)[]> {
      for (const name of listing.names) yield longRow(output, listing.statOf(name));
    },
  });
}

function longRow(output: Output, file: Stat): (string | number)[] {
  const { links, uid, gid, major, minor, mtime } = file;
  const size = major === undefined ? file.size : `${major}, ${minor}`;
  return [modeText(file), links, uid, gid, size, timeText(mtime), nameAndTarget(output, file)];
}

/** An object to a line, and never one huge string. */
function printJsonArray(output: Output, listings: Listing[]): void {
  let before = "[";
  for (const { names, statOf } of listings) {
    for (const name of names) {
      output.print(before + JSON.stringify(statOf(name)));
      before = ",\n ";
    }
  }
  output.line(before === "[" ? "[]" : "]");
}
