/** `ufs ls`. */

import { withErrorPath } from "../../../core/base/error.ts";
import { finish } from "../../../core/base/steps.ts";
import { sortNames } from "../../../core/base/text.ts";
import type { Inode } from "../../../core/ext2/inode.ts";
import type { Mount } from "../../../core/fs/mount.ts";
import { followedIfPossible, joinPath, lookup, resolve } from "../../../core/fs/path.ts";
import { type Stat, stat, statOf } from "../../../core/fs/stat.ts";
import { walkTree } from "../../../images/edit/tree.ts";
import type { Output } from "../../console/output.ts";
import { printTable } from "../../console/table.ts";
import { command } from "../command.ts";
import {
  HUMAN_FLAG,
  JSON_FLAG,
  modeText,
  nameAndTarget,
  printJsonArray,
  shortSize,
  timeText,
} from "../formats.ts";
import { GLOB_FLAG, patterns } from "../patterns.ts";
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
    self: { brief: "List a directory itself, not its contents", short: "d" },
    recursive: { brief: "List the directories below too", short: "R" },
    "one-per-line": { brief: "One name to a line, on a terminal too", short: "1" },
    "human-readable": HUMAN_FLAG,
    glob: GLOB_FLAG,
    json: JSON_FLAG,
  },
  example: "ufs ls -l /docs",
  otherMeaningOfI: "show inode numbers; `ls --json` and `stat` do",
  async run({ runner, output, warn }, given, flags): Promise<void> {
    const expand = await patterns(warn, given.length > 0 ? given : ["."], flags.glob);
    let listings: Iterable<Listing> = [];
    let hasTitles = flags.recursive;
    let gap = "";
    await runner.read((mount) => {
      const paths = expand(mount);
      listings = listingsOf(mount, paths, flags);
      hasTitles ||= paths.length > 1;
    });
    if (flags.json) return finish(printJsonArray(output, statsIn(listings, flags.recursive)));
    for (const listing of listings) {
      if (listing.title && hasTitles) output.line(`${gap}${output.name(listing.title)}:`);
      gap = "\n";
      if (flags.long) printLong(output, listing, flags["human-readable"]);
      else if (output.isTerminal && !flags["one-per-line"]) {
        await printColumns(output, listing.names, listing.statOf);
      } else listing.names.forEach((name) => output.line(output.name(name)));
    }
  },
});

type Switches = Record<"all" | "long" | "json" | "self" | "recursive", boolean>;

function* listingsOf(mount: Mount, paths: string[], flags: Switches): Generator<Listing> {
  const files: string[] = [];
  const directories: [Inode, string][] = [];
  for (const path of sortNames([...paths])) {
    const named = resolve(mount, path, "keep");
    const isFollowed = named.type === "symlink" && !flags.long && !flags.json;
    const inode = isFollowed ? followedIfPossible(mount, path) ?? named : named;
    if (inode.isDirectory && !flags.self) directories.push([inode, path]);
    else files.push(path);
  }
  if (files.length > 0) {
    yield { names: files, statOf: (path) => ({ ...stat(mount, path), name: path }) };
  }
  for (const [top, topPath] of directories) {
    yield contentsOf(top, topPath, flags.all);
    if (!flags.recursive) continue;
    for (const { inode, path } of walkTree(top, topPath)) {
      const isShown = inode.isDirectory && (flags.all || !/(^|\/)\./.test(path));
      if (isShown) yield contentsOf(inode, joinPath(topPath, path), flags.all);
    }
  }
}

function contentsOf(directory: Inode, path: string, all: boolean): Listing {
  const names = withErrorPath(path, () => directory.volume.directory(directory).names());
  const shown = all ? [".", ".."].concat(names) : names.filter((name) => !name.startsWith("."));
  return {
    title: path,
    names: sortNames(shown),
    statOf: (name) =>
      withErrorPath(joinPath(path, name), () => statOf(lookup(directory, name)!, name)),
  };
}

function printLong(output: Output, listing: Listing, isShort: boolean): void {
  // The table goes through its rows twice, and each time they are read afresh.
  printTable(output, "lrrrrll", {
    *[Symbol.iterator](): Generator<(string | number)[]> {
      for (const name of listing.names) yield longRow(output, listing.statOf(name), isShort);
    },
  });
}

function longRow(output: Output, file: Stat, isShort: boolean): (string | number)[] {
  const { links, uid, gid, major, minor, mtime } = file;
  const bytes = isShort ? shortSize(file.size) : file.size;
  // A device has no size, so its two numbers stand there.
  const size = major === undefined ? bytes : `${major}, ${minor}`;
  return [modeText(file), links, uid, gid, size, timeText(mtime), nameAndTarget(output, file)];
}

/** Where several levels are listed, a name alone would not say which file it is. */
function* statsIn(
  listings: Iterable<Listing>,
  hasPaths: boolean,
): Generator<Stat & { path?: string }> {
  for (const { title = "", names, statOf } of listings) {
    for (const name of names) {
      yield hasPaths ? { path: joinPath(title, name), ...statOf(name) } : statOf(name);
    }
  }
}
