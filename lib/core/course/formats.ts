/** The course's layouts for `stat` and `ls`. People compare them byte for byte. */

import { withErrorPath } from "../base/error.ts";
import type { Mount } from "../fs/mount.ts";
import { resolve } from "../fs/path.ts";
import { list, type Stat, stat } from "../fs/stat.ts";

export function statLine(label: string, value: string | number): string {
  return `    ${label.padEnd(17)}: ${value}\n`;
}

/** The course knows two types; whatever is not a directory is a file. */
export function courseStat(stat: Stat): string {
  return statLine("Inode No", stat.inode) +
    statLine("Type", stat.type === "directory" ? "DIRECTORY" : "FILE") +
    statLine("Link Count", stat.links) +
    statLine("Size", stat.size) +
    statLine("Blocks allocated", stat.blocks);
}

const NAME_COLUMNS = 32;
const HEADER = `${"Name".padEnd(NAME_COLUMNS)} Type Inode Size\n`;

/** The lines for a directory's entries, or for one file. `shown` makes a name fit to print. */
export function listingOf(mount: Mount, path: string, shown: (name: string) => string): string[] {
  const inode = resolve(mount, path);
  const rows = inode.isDirectory
    ? withErrorPath(path, () => [...list(inode)])
    : [{ ...stat(mount, path), name: path }];
  return [HEADER, ...rows.map((row) => lineOf(shown(row.name), row))];
}

function lineOf(name: string, stat: Stat): string {
  const padding = " ".repeat(Math.max(0, NAME_COLUMNS - [...name].length));
  const type = stat.type === "directory" ? "D" : "F";
  return `${name}${padding} ${type}    ${stat.inode}     ${stat.size}\n`;
}
