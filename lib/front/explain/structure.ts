/** How descriptors and names lead to inodes, and inodes to blocks. It works on a damaged disk too. */

import { isZero } from "../../core/base/bytes.ts";
import { ifPossible } from "../../core/base/error.ts";
import { decode } from "../../core/base/text.ts";
import type { Run } from "../../core/disk/block_set.ts";
import { entriesOf, isDotName } from "../../core/ext2/directory.ts";
import type { Entry } from "../../core/ext2/directory_block.ts";
import { readData } from "../../core/ext2/file_data.ts";
import type { FileType, Inode } from "../../core/ext2/inode.ts";
import { readTarget } from "../../core/ext2/symlink.ts";
import type { Volume } from "../../core/ext2/volume.ts";
import { joinPath } from "../../core/fs/path.ts";
import type { PointerNode } from "./block_tree.ts";
import { descriptionOf } from "./description.ts";

const MOST_NAMES = 30;
const MOST_PIECES = 6;
const PREVIEW_SIZE = 12;

export interface Descriptor {
  fd: number;
  inode: number;
  offset: number;
  mode: "read only" | "write only" | "read and write";
}

/** A stretch of a file, or a block of pointers with what it leads to. */
export interface Piece extends Run {
  kind: "data" | "pointers" | "hole" | "more";
  children: Piece[];
  /** The bytes of the file that data or a hole stands for. */
  bytes?: Run;
}

/** One inode, with all that leads to it and all that it leads to. */
export interface Row {
  inode: number;
  type: FileType | "free";
  links: number;
  size: number;
  /** The start of a file's contents, a symlink's target, or where a directory's `..` leads. */
  detail: string;
  names: string[];
  descriptors: Descriptor[];
  pieces: Piece[];
}

export interface Structure {
  rows: Row[];
  /** How many names there was no room for, in the directories that are shown. */
  leftOut: number;
}

/** The tree below a directory, as far as fits. Names among `wanted` are the last to be left out. */
export function structureOf(
  volume: Volume,
  top: { inode: number; path: string },
  descriptors: Descriptor[] = [],
  wanted: string[] = [],
): Structure {
  const rows = new Map<number, Row>();
  const waiting = [top];
  const rowOf = (inode: number): Row => {
    if (!rows.has(inode)) rows.set(inode, bareRow(volume, inode));
    return rows.get(inode)!;
  };
  let room = MOST_NAMES;
  let leftOut = 0;
  rowOf(top.inode).names.push(top.path);
  for (const { inode: number, path } of waiting) {
    const entries = namedEntries(volume, number);
    const shown = entries.filter(({ name }, i) => i < room || wanted.includes(name));
    room -= entries.length;
    leftOut += entries.length - shown.length;
    for (const { name, inode } of shown) {
      const isNew = !rows.has(inode);
      const row = rowOf(inode);
      row.names.push(joinPath(path, name));
      if (isNew && row.type === "directory") waiting.push({ inode, path: joinPath(path, name) });
    }
  }
  for (const descriptor of descriptors) rowOf(descriptor.inode).descriptors.push(descriptor);
  return { rows: [...rows.values()], leftOut };
}

function namedEntries(volume: Volume, directory: number): Entry[] {
  const entries = ifPossible(() => [...entriesOf(volume.inode(directory))]) ?? [];
  return entries.filter(({ name }) => !isDotName(name));
}

/** A row without the names and descriptors that lead to it. */
export function bareRow(volume: Volume, number: number): Row {
  const inode = volume.inode(number);
  return {
    inode: number,
    type: inode.type ?? "free",
    links: inode.links,
    size: inode.size,
    detail: ifPossible(() => detailOf(inode)) ?? "",
    pieces: ifPossible(() => piecesOf(inode)) ?? [],
    names: [],
    descriptors: [],
  };
}

function detailOf(inode: Inode): string {
  if (inode.type === "symlink") return `to ${readTarget(inode)}`;
  if (inode.isDirectory) return `.. is inode ${inode.volume.directory(inode).lookup("..")}`;
  if (inode.type !== "file" || inode.size === 0) return "";
  const bytes = new Uint8Array(PREVIEW_SIZE);
  const start = bytes.subarray(0, readData(inode, 0, bytes));
  return isZero(start) ? "" : `"${decode(start)}${inode.size > PREVIEW_SIZE ? "…" : ""}"`;
}

function piecesOf(inode: Inode): Piece[] {
  const nodes = inode.type && descriptionOf(inode.volume).blockTree(inode);
  if (!nodes) return [];
  const seen = { end: 0 };
  const pieces = withHoles(inode, nodes, seen);
  const missing = Math.ceil(inode.size / inode.volume.geometry.blockSize) - seen.end;
  return missing > 0 ? [...pieces, hole(inode, seen.end, missing)] : pieces;
}

/** `seen.end` is the block of the file that the nodes so far reach up to. */
function withHoles(inode: Inode, nodes: PointerNode[], seen: { end: number }): Piece[] {
  const pieces: Piece[] = [];
  for (const { start, count, depth, firstIndex, children } of nodes) {
    if (firstIndex > seen.end) pieces.push(hole(inode, seen.end, firstIndex - seen.end));
    seen.end = Math.max(seen.end, firstIndex + (depth === 0 ? count : 0));
    if (depth === 0) {
      const bytes = bytesIn(inode, firstIndex, count);
      pieces.push({ kind: "data", start, count, children: [], bytes });
    } else {
      pieces.push({
        kind: "pointers",
        start,
        count: 1,
        children: withHoles(inode, children, seen),
      });
    }
  }
  if (pieces.length <= MOST_PIECES) return pieces;
  const count = pieces.length - MOST_PIECES;
  return [...pieces.slice(0, MOST_PIECES), { kind: "more", start: 0, count, children: [] }];
}

function hole(inode: Inode, start: number, count: number): Piece {
  return { kind: "hole", start, count, children: [], bytes: bytesIn(inode, start, count) };
}

/** The bytes in `count` blocks of the file, from its block `index` on. Past its end there are none. */
function bytesIn({ size, volume }: Inode, index: number, count: number): Run | undefined {
  const start = index * volume.geometry.blockSize;
  const end = Math.min(size, (index + count) * volume.geometry.blockSize);
  return end > start ? { start, count: end - start } : undefined;
}
