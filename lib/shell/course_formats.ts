/** The course's layouts for `stat` and `ls`. People compare them byte for byte. */

import type { Stat } from "../fs/stat.ts";

const NAME_COLUMNS = 32;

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

export const LIST_HEADER = `${"Name".padEnd(NAME_COLUMNS)} Type Inode Size\n`;

export function listRow(name: string, stat: Stat): string {
  const padding = " ".repeat(Math.max(0, NAME_COLUMNS - [...name].length));
  const type = stat.type === "directory" ? "D" : "F";
  return `${name}${padding} ${type}    ${stat.inode}     ${stat.size}\n`;
}
