/** How names, modes, times and trees are shown. */

import { KiB } from "../../core/base/bytes.ts";
import type { Steps } from "../../core/base/steps.ts";
import { statLine } from "../../core/course/formats.ts";
import type { FileType } from "../../core/ext2/inode.ts";
import type { Stat } from "../../core/fs/stat.ts";
import { printableJson } from "../../images/host/quoting.ts";
import type { Output } from "../console/output.ts";
import type { Fields } from "../explain/description.ts";

const TYPES: Record<FileType, { letter: string; colour?: string }> = {
  file: { letter: "-" },
  directory: { letter: "d", colour: "1;34" },
  symlink: { letter: "l", colour: "1;36" },
  char: { letter: "c", colour: "1;33" },
  block: { letter: "b", colour: "1;33" },
  fifo: { letter: "p", colour: "33" },
  socket: { letter: "s", colour: "1;35" },
};
const EXECUTABLE_COLOUR = "1;32";

/** As in `drwxr-xr-x`. */
export function modeText({ type, mode }: Pick<Stat, "type" | "mode">): string {
  const letters = [..."rwxrwxrwx"].map((letter, i) => mode & (0o400 >> i) ? letter : "-");
  // Setuid, setgid and the sticky bit each take the place of an x: in capitals, if it is not set.
  if (mode & 0o4000) letters[2] = mode & 0o100 ? "s" : "S";
  if (mode & 0o2000) letters[5] = mode & 0o010 ? "s" : "S";
  if (mode & 0o1000) letters[8] = mode & 0o001 ? "t" : "T";
  return TYPES[type].letter + letters.join("");
}

/** Always UTC, so that a listing is the same on every machine. */
export function timeText(seconds: number): string {
  return new Date(seconds * 1000).toISOString().slice(0, 19).replace("T", " ");
}

export function colouredName(output: Output, { name, type, mode }: Stat): string {
  const colour = type === "file" && mode & 0o111 ? EXECUTABLE_COLOUR : TYPES[type].colour;
  return output.paint(output.name(name), colour);
}

/** The name, and for a symlink where it points. */
export function nameAndTarget(output: Output, stat: Stat): string {
  const target = stat.target === undefined ? "" : ` -> ${output.name(stat.target)}`;
  return colouredName(output, stat) + target;
}

export type Details = Omit<Stat, "name" | "inode" | "links" | "size" | "blocks">;

/** What `stat` shows beyond the course's five lines. */
export function moreDetails(output: Output, file: Details): Fields {
  return {
    Mode: `${file.mode.toString(8).padStart(4, "0")} (${modeText(file)})`,
    Owner: `${file.uid}:${file.gid}`,
    Accessed: `${timeText(file.atime)} UTC`,
    Modified: `${timeText(file.mtime)} UTC`,
    Changed: `${timeText(file.ctime)} UTC`,
    Target: file.target === undefined ? undefined : output.name(file.target),
    Device: file.major === undefined ? undefined : `${file.major}, ${file.minor}`,
  };
}

export function printFields(output: Output, fields: Fields): void {
  for (const [label, value] of Object.entries(fields)) {
    if (value !== undefined) output.print(statLine(label, value));
  }
}

/** The lines of a drawn tree: before an item, and before the items below it. */
export function branch(isLast: boolean): { here: string; below: string } {
  return isLast ? { here: "└── ", below: "    " } : { here: "├── ", below: "│   " };
}

export const JSON_FLAG = { brief: "Print JSON" };
export const HUMAN_FLAG = { brief: "Show sizes as 1.5K, 20M and so on", short: "h" };

/** As coreutils' `-h`: rounded up, with one decimal below 10. */
export function shortSize(bytes: number): string {
  if (bytes < KiB) return `${bytes}`;
  let amount = bytes / KiB;
  let unit = 0;
  while (Math.ceil(amount) >= KiB) {
    amount /= KiB;
    unit++;
  }
  const tenths = Math.ceil(amount * 10) / 10;
  return (tenths < 10 ? tenths.toFixed(1) : Math.ceil(amount)) + "KMGTP"[unit];
}

/** Prints an object to a line, so that a long list never becomes one huge string. */
export function* printJsonArray(output: Output, items: Iterable<unknown>): Steps {
  let before = "[";
  for (const item of items) {
    yield output.print(before + printableJson(item));
    before = ",\n ";
  }
  output.line(before === "[" ? "[]" : "]");
}
