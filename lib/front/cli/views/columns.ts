/** `ls` on a terminal: names in as many columns as fit, sorted downwards. */

import { isAscii } from "../../../core/base/text.ts";
import type { Stat } from "../../../core/fs/stat.ts";
import type { Output } from "../../console/output.ts";
import { colouredName } from "../formats.ts";

const GAP = 2;

export async function printColumns(
  output: Output,
  names: string[],
  statOf: (name: string) => Stat,
): Promise<void> {
  const widths = await widthsOf(names.map((name) => output.name(name)));
  const { rows, columnWidths } = layOut(widths, output.size.columns);
  for (let row = 0; row < rows; row++) {
    let line = "";
    for (let i = row; i < names.length; i += rows) {
      const column = Math.floor(i / rows);
      const padding = i + rows < names.length ? columnWidths[column] - widths[i] + GAP : 0;
      line += colouredName(output, statOf(names[i])) + " ".repeat(padding);
    }
    output.line(line);
  }
}

/** East Asian letters take two cells, and accents none. */
async function widthsOf(names: string[]): Promise<number[]> {
  if (names.every(isAscii)) return names.map((name) => name.length);
  const { eastAsianWidth } = await import("get-east-asian-width");
  return names.map((name) =>
    [...name.replace(/[\p{Mn}\p{Cf}]/gu, "")]
      .reduce((width, letter) => width + eastAsianWidth(letter.codePointAt(0)!), 0)
  );
}

/** Tries fewer and fewer columns, until they fit. */
function layOut(widths: number[], room: number): { rows: number; columnWidths: number[] } {
  const mostColumns = Math.min(widths.length, Math.ceil(room / (1 + GAP)));
  for (let columns = mostColumns;; columns--) {
    const rows = Math.ceil(widths.length / Math.max(1, columns));
    const columnWidths: number[] = [];
    widths.forEach((width, i) => {
      const column = Math.floor(i / rows);
      columnWidths[column] = Math.max(columnWidths[column] ?? 0, width);
    });
    const total = columnWidths.reduce((sum, width) => sum + width + GAP, -GAP);
    if (total <= room || columns <= 1) return { rows, columnWidths };
  }
}
