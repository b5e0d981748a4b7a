/** The course's layout for `stat`. People compare it byte for byte. */

import type { Stat } from "../fs/stat.ts";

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
