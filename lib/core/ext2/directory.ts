/** A directory: a file whose blocks hold entries, each a name with an inode number. */

import { damaged, type FsError } from "../base/error.ts";
import { HOLE } from "./block_map.ts";
import type { DirectoryRecord } from "./directory_block.ts";
import type { Inode } from "./inode.ts";

/** As much of an inode as an entry records. */
export type Target = Pick<Inode, "number" | "typeCode">;

/** Get one from `Volume.directory`. Link counts are the caller's business. */
export interface Directory {
  readonly inode: Inode;
  /** Whether it holds nothing but `.` and `..`. */
  readonly isEmpty: boolean;
  /** The inode number that a name stands for. */
  lookup(name: string): number | undefined;
  /** In no particular order, and without `.` and `..`. */
  names(): string[];
  /** The records of one of its blocks, counted from 0, the unused ones too. */
  recordsIn(index: number): DirectoryRecord[];
  /** The name must be new. */
  add(name: string, target: Target): void;
  /** Makes an existing name stand for another inode. */
  replace(name: string, target: Target): void;
  /** The name must exist. */
  remove(name: string): void;
}

export function isDotName(name: string): boolean {
  return name === "." || name === "..";
}

export function isPossibleName(name: string): boolean {
  return name !== "" && !name.includes("/") && !name.includes("\0");
}

/** In directory order, `.` and `..` included. */
export function* entriesOf(
  inode: Inode,
  directory: Directory = inode.volume.directory(inode),
): Generator<DirectoryRecord> {
  for (let index = 0; index < inode.size / inode.volume.geometry.blockSize; index++) {
    for (const record of directory.recordsIn(index)) if (record.inode !== 0) yield record;
  }
}

/** Gives a new directory its `.` and `..`. Each is a link, to itself and to its parent. */
export function startDirectory(inode: Inode, parent: Inode): void {
  const directory = inode.volume.directory(inode);
  directory.add(".", inode);
  directory.add("..", parent);
  inode.links++;
  parent.links++;
}

export function damagedDirectory({ number }: Inode, what: string): FsError {
  return damaged(`directory inode ${number} ${what}`);
}

/** Lengthens a directory by one block, which holds junk. Returns its number on the disk. */
export function appendBlock(inode: Inode): number {
  const { blockMap, volume: { geometry: { blockSize } } } = inode;
  const index = inode.size / blockSize;
  // Other tools may have given it blocks ahead of its size.
  const spare = blockMap.runAt(index, 1).start;
  const block = spare === HOLE ? blockMap.fillHole(index, 1).start : spare;
  inode.size += blockSize;
  return block;
}
