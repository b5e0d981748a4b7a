/** Commands that show what is there. */

import { about } from "../../base/error.ts";
import { formatSize } from "../../base/size.ts";
import { sortByName } from "../../base/text.ts";
import type { Mount } from "../../fs/mount.ts";
import { followedIfPossible, resolve } from "../../fs/path.ts";
import { list, type Stat, stat as statPath, statOf, usage } from "../../fs/stat.ts";
import { courseStat } from "../../shell/course_formats.ts";
import type { Output } from "../../shell/output.ts";
import { printTable } from "../../shell/table.ts";
import { command } from "../command.ts";
import {
  colouredName,
  JSON_FLAG,
  modeText,
  moreDetails,
  nameAndTarget,
  printFields,
  timeText,
} from "../formats.ts";

/** The files named on the command line, or the contents of one directory. */
interface Listing {
  title?: string;
  files: Stat[];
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
    if (json) return printJsonArray(output, listings.flatMap(({ files }) => files));
    for (const [i, { title, files }] of listings.entries()) {
      if (title && paths.length > 1) output.line(`${i > 0 ? "\n" : ""}${output.name(title)}:`);
      if (long) printTable(output, "lrrrrll", files.map((file) => longRow(output, file)));
      else if (output.isTerminal) {
        await (await import("../views/columns.ts")).printColumns(output, files);
      } else for (const file of files) output.line(colouredName(output, file));
    }
  },
});

function gather(mount: Mount, paths: string[], all: boolean, showsLinks: boolean): Listing[] {
  const files: Stat[] = [], directories: Listing[] = [];
  for (const path of sortByName([...paths], (path) => path)) {
    const named = resolve(mount, path, "keep");
    const inode = showsLinks ? named : followedIfPossible(mount, path) ?? named;
    about(path, () => {
      if (!inode.isDirectory) return files.push(statOf(named, path));
      const shown = [...list(inode)].filter(({ name }) => all || !name.startsWith("."));
      directories.push({ title: path, files: sortByName(shown, ({ name }) => name) });
    });
  }
  return files.length > 0 ? [{ files }, ...directories] : directories;
}

function longRow(output: Output, file: Stat): (string | number)[] {
  const size = file.major === undefined ? file.size : `${file.major}, ${file.minor}`;
  return [
    modeText(file),
    file.links,
    file.uid,
    file.gid,
    size,
    timeText(file.mtime),
    nameAndTarget(output, file),
  ];
}

/** An object to a line, and never one huge string. */
function printJsonArray(output: Output, files: Stat[]): void {
  output.print("[");
  files.forEach((file, i) => output.print((i > 0 ? ",\n " : "") + JSON.stringify(file)));
  output.line("]");
}

export const stat = command({
  brief: "Show a file's details",
  operands: ["PATH"],
  flags: { json: JSON_FLAG },
  example: "ufs stat notes --json",
  run: ({ runner, output }, [path], { json }) =>
    runner.read((mount) => {
      const file = statPath(mount, path);
      if (json) return output.line(JSON.stringify(file));
      output.print(courseStat(file));
      printFields(output, moreDetails(output, file));
    }),
});

export const df = command({
  brief: "Show used and free space",
  operands: [],
  flags: { json: JSON_FLAG },
  example: "ufs df",
  run: ({ runner, output }, _, { json }) =>
    runner.read((mount) => {
      const disk = usage(mount);
      if (json) return output.line(JSON.stringify(disk));
      const row = (title: string, total: number, free: number, show: (n: number) => string) => [
        title,
        ...[total, total - free, free].map((amount) => show(amount)),
        `${Math.ceil(100 * (total - free) / total)}%`,
      ];
      printTable(output, "lrrrr", [
        ["", "Total", "Used", "Free", "Use"],
        row("Space", disk.blocks, disk.freeBlocks, (blocks) => formatSize(blocks * disk.blockSize)),
        row(`Blocks of ${formatSize(disk.blockSize)}`, disk.blocks, disk.freeBlocks, String),
        row("Inodes", disk.inodes, disk.freeInodes, String),
      ], "  ");
    }),
});
