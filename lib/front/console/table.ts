/** Prints rows in aligned columns. */

import type { Output } from "./output.ts";

/**
 * `alignment` has an "l" or an "r" for each column. The last column is not padded on the right.
 * The rows are gone through twice.
 */
export function printTable(
  output: Output,
  alignment: string,
  rows: Iterable<(string | number)[]>,
  gap = " ",
): void {
  const widths = [...alignment].map(() => 0);
  for (const row of rows) {
    row.forEach((cell, i) => {
      widths[i] = Math.max(widths[i], `${cell}`.length);
    });
  }
  for (const row of rows) {
    const cells = row.map((cell, i) => {
      if (alignment[i] === "r") return `${cell}`.padStart(widths[i]);
      return i === row.length - 1 ? `${cell}` : `${cell}`.padEnd(widths[i]);
    });
    output.line(cells.join(gap));
  }
}
