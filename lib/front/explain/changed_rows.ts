/** Which rows of the structure a command changed, and what they were. */

import { ROOT_INODE } from "../../core/ext2/inode.ts";
import type { Volume } from "../../core/ext2/volume.ts";
import { baseName } from "../../core/fs/path.ts";
import { isInUse } from "./places.ts";
import { isInRun } from "./runs.ts";
import { bareRow, type Descriptor, type Piece, type Row, structureOf } from "./structure.ts";

const ROOT = { inode: ROOT_INODE, path: "/" };

export interface State {
  volume: Volume;
  descriptors: Descriptor[];
}

/** The row of a free inode has the type "free", and nothing else. */
export interface RowChange {
  was: Row;
  is: Row;
}

/** `names` are those in the command's paths, and `blocks` those that it changed. */
export function changedRows(
  before: State,
  after: State,
  names: string[],
  blocks: number[],
): RowChange[] {
  const oldRows = rowsOf(before, names);
  const newRows = rowsOf(after, names);
  const inodes = new Set([...newRows.keys(), ...oldRows.keys()]);
  const pairs = [...inodes].map((inode) => ({
    was: oldRows.get(inode) ?? unlistedRow(before.volume, inode),
    is: newRows.get(inode) ?? unlistedRow(after.volume, inode),
  }));
  return pairs.filter(({ was, is }) =>
    summaryOf(was, names) !== summaryOf(is, names) ||
    (is.type === "file" && is.pieces.some((piece) => holdsAny(piece, blocks)))
  );
}

function rowsOf({ volume, descriptors }: State, names: string[]): Map<number, Row> {
  const { rows } = structureOf(volume, ROOT, descriptors, names);
  return new Map(rows.map((row) => [row.inode, row]));
}

/** Either the inode is free, or the structure had no room for its name. */
function unlistedRow(volume: Volume, inode: number): Row {
  const row = bareRow(volume, inode);
  if (isInUse(volume, "inode", inode)) return row;
  return { ...row, type: "free", links: 0, size: 0, detail: "", pieces: [] };
}

/** Names that the command did not mention come and go with the room, so they are not compared. */
function summaryOf(row: Row, mentioned: string[]): string {
  const names = row.names.filter((path) => mentioned.includes(baseName(path)));
  const descriptors = row.descriptors.map(({ fd }) => fd);
  return JSON.stringify({ ...row, names: names.sort(), descriptors });
}

function holdsAny(piece: Piece, blocks: number[]): boolean {
  return isAmong(piece, blocks) || piece.children.some((child) => holdsAny(child, blocks));
}

/** Whether one of the piece's own blocks is among these. */
export function isAmong(piece: Piece, blocks: number[]): boolean {
  const hasBlocks = piece.kind === "data" || piece.kind === "pointers";
  return hasBlocks && blocks.some((block) => isInRun(block, piece));
}
