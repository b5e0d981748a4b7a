import type { Output } from "./output.ts";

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
