/** How modes, times and tables are shown. */

import type { FileType } from "../ext2/inode.ts";
import type { Stat } from "../fs/stat.ts";
import type { Output } from "../shell/output.ts";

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
  const triples = [6, 3, 0].map((shift, i) => {
    const bits = mode >> shift, isSpecial = mode & (0o4000 >> i);
    const execute = isSpecial ? (bits & 1 ? "sst" : "SST")[i] : bits & 1 ? "x" : "-";
    return (bits & 4 ? "r" : "-") + (bits & 2 ? "w" : "-") + execute;
  });
  return TYPES[type].letter + triples.join("");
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

/** `alignment` has an "l" or an "r" for each column. The last column is not padded on the right. */
export function printTable(
  output: Output,
  alignment: string,
  rows: (string | number)[][],
  gap = " ",
): void {
  const widths = [...alignment].map((_, i) =>
    rows.reduce((widest, row) => Math.max(widest, String(row[i]).length), 0)
  );
  for (const row of rows) {
    const cells = row.map((cell, i) =>
      alignment[i] === "r"
        ? `${cell}`.padStart(widths[i])
        : `${cell}`.padEnd(i === row.length - 1 ? 0 : widths[i])
    );
    output.line(cells.join(gap));
  }
}

export const JSON_FLAG = { brief: "Print JSON" };
