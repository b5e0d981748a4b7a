/** A partition table in a form that serves for both MBR and GPT, and the checks that both need. */
import { SECTOR_SIZE } from "../../core/base/device.ts";
import { FsError } from "../../core/base/error.ts";

export const SECTOR_SIZES = [SECTOR_SIZE, 4096];

/** A range of bytes on the disk. */
export interface Range {
  offset: number;
  size: number;
}

/** A partition as the table describes it, without a look at what it holds. */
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
  /** The error that a write must get, if the partitions may really lie elsewhere. */
  doubt?: FsError;
}

export function endOf({ offset, size }: Range): number {
  return offset + size;
}

export function dataSlices({ slices }: Table): Slice[] {
  return slices.filter(({ isContainer }) => !isContainer);
}

export function badTable(what: string): FsError {
  return new FsError("EUCLEAN", {
    reason: `Bad partition table: ${what}`,
    advice: ({ file }) => `\`sfdisk --list ${file}\` shows it`,
  });
}

/** No byte may belong to two things, or a write to one would damage the other. */
export function requireSound(table: Table): Table {
  const parts = [
    ...dataSlices(table).map((slice) => ({ ...slice, title: `partition ${slice.number}` })),
    ...table.own.map((range) => ({ ...range, title: "the table itself" })),
  ].sort((a, b) => a.offset - b.offset);
  for (let i = 1; i < parts.length; i++) {
    if (parts[i].offset < endOf(parts[i - 1])) {
      throw badTable(`${parts[i].title} overlaps ${parts[i - 1].title}`);
    }
  }
  return table;
}

/** Tools such as genimage do not pad the last partition. If more is missing, the file was cut. */
export function requireEnough(table: Table, diskSize: number): Table {
  const cut = table.slices.filter((slice) => endOf(slice) > diskSize);
  if (cut.length === 0) return table;
  const [first, second] = cut.filter(({ isContainer }) => !isContainer);
  if (second) throw cutShort(table, first, diskSize);
  return withWarning(table, `Its ${pastEnd(first ?? cut[0], diskSize)}`);
}

export function cutShort({ slices, own }: Table, slice: Slice, diskSize: number): FsError {
  const length = Math.max(...[...slices, ...own].map(endOf));
  return new FsError("EUCLEAN", {
    reason: `Cut short: ${pastEnd(slice, diskSize)}`,
    advice: ({ file, ufs }) =>
      `copy it again, or fill it up with zeros by \`truncate -s ${length} ${file}\` ` +
      `and see what was lost with \`${ufs("fsck")}\``,
  });
}

function pastEnd(slice: Slice, diskSize: number): string {
  return `partition ${slice.number} ends ${endOf(slice) - diskSize} bytes past the end of the file`;
}

export function withWarning(table: Table, text: string): Table {
  return { ...table, warning: table.warning ? `${table.warning}. ${text}` : text };
}
