/** What both kinds of partition table come down to.  */
import { FsError } from "../../core/base/error.ts";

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
  /** Linux's PARTUUID, and the type as sfdisk spells it. */
  uuid: string;
  type: string;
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
    advice: ({ file }) => `\`sfdisk --list ${file}\` shows it`,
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
  const cut = table.slices.filter((slice) => endOf(slice) > diskSize);
  if (cut.length === 0) return table;
  // Tools such as genimage do not pad the last partition. If more is missing, the file was cut.
  const [first, second] = cut.filter(({ isContainer }) => !isContainer);
  if (second) throw badTable(pastEnd(first, diskSize));
  return withWarning(table, `Its ${pastEnd(first ?? cut[0], diskSize)}`);
}

export function pastEnd(slice: Slice, diskSize: number): string {
  return `partition ${slice.number} ends ${endOf(slice) - diskSize} bytes past the end of the file`;
}

export function withWarning(table: Table, text: string): Table {
  return { ...table, warning: table.warning ? `${table.warning}. ${text}` : text };
}
