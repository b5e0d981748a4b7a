/** What both kinds of partition table come down to. ufs reads them, and never writes them. */
import { FsError } from "../../base/error.ts";

/** Bytes of the disk. */
export interface Range {
  offset: number;
  size: number;
}

export interface Slice extends Range {
  /** As Linux counts it. */
  number: number;
  /** GPT's name; "" in an MBR. */
  name: string;
  /** MBR's extended partition, which only holds the logical ones. */
  isContainer?: boolean;
}

export interface Table {
  sectorSize: number;
  slices: Slice[];
  /** Where the table itself lies. */
  own: Range[];
  warning?: string;
}

export function endOf({ offset, size }: Range): number {
  return offset + size;
}

export function badTable(what: string): FsError {
  return new FsError("EUCLEAN", {
    reason: `Bad partition table: ${what}`,
    advice: "`sfdisk --list FILE` shows it",
  });
}

/** No byte may belong to two things, or a write to one would damage the other. */
export function requireSound(table: Table, diskSize: number): Table {
  const parts = [
    ...table.slices.filter(({ isContainer }) => !isContainer)
      .map((slice) => ({ ...slice, title: `partition ${slice.number}` })),
    ...table.own.map((range) => ({ ...range, title: "the table itself" })),
  ].sort((a, b) => a.offset - b.offset);
  for (const [i, part] of parts.slice(1).entries()) {
    if (part.offset < endOf(parts[i])) throw badTable(`${part.title} overlaps ${parts[i].title}`);
  }
  const cut = table.slices.find((slice) => endOf(slice) > diskSize);
  if (!cut) return table;
  const missing = endOf(cut) - diskSize;
  throw badTable(`partition ${cut.number} ends ${missing} bytes past the end of the file`);
}
