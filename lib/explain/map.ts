/** What each part of the disk holds, for `ufs map`. */

import { forEachPiece } from "../base/device.ts";
import type { Steps } from "../base/steps.ts";
import type { Run } from "../disk/block_set.ts";
import { forEachClearRun } from "../ext2/bitmap.ts";
import type { Region } from "../ext2/group.ts";
import type { Inode } from "../ext2/inode.ts";
import type { Volume } from "../ext2/volume.ts";
import { walkTree } from "../fs/tree.ts";

/** "other" is in use, but by nothing in the tree: the boot block, attributes, ext3's journal. */
export type Use = Region["what"] | "directory" | "file data" | "pointers" | "other" | "free";

/** What the file that was asked about has in a block. */
export type Part = "inode" | "data" | "pointers";

/** A stretch of the disk: how many of its blocks have each use. */
export interface Cell {
  uses: Map<Use, number>;
  parts: Set<Part>;
}

export class DiskMap {
  readonly cells: Cell[];
  readonly totals = new Map<Use, number>();

  constructor(readonly volume: Volume, readonly blocksPerCell: number) {
    const length = Math.ceil(volume.geometry.blockCount / blocksPerCell);
    this.cells = Array.from({ length }, () => ({ uses: new Map(), parts: new Set() }));
  }

  /** Every block starts as "other", until a bitmap, a descriptor or an inode says what it is. */
  *survey(): Steps {
    const { volume } = this, root = volume.root(), shared = new Set<number>();
    this.#count("other", 0, volume.geometry.blockCount, 1);
    for (let group = 0; group < volume.geometry.groupCount; group++) {
      for (const { what, start, count } of volume.regions(group)) this.#assign(what, start, count);
      this.#assignFree(group);
      yield;
    }
    this.#assignOwned(root);
    for (const { inode } of walkTree(root, "/")) {
      if (!shared.has(inode.number)) this.#assignOwned(inode);
      if (inode.links > 1) shared.add(inode.number);
      yield;
    }
  }

  /** Makes one file's blocks stand out. */
  mark(inode: Inode): void {
    const add = ({ start, count }: Run, part: Part) =>
      forEachPiece(start, count, this.blocksPerCell, (cell) => this.cells[cell].parts.add(part));
    add({ start: inode.block, count: 1 }, "inode");
    if (inode.hasBlocks) inode.blockMap.forEachRun(add);
  }

  #assignFree(group: number): void {
    const { disk, geometry } = this.volume,
      bitmap = disk.read(this.volume.group(group).blockBitmap);
    const base = geometry.groupStart(group), bits = geometry.groupEnd(group) - base;
    forEachClearRun(bitmap, 0, bits, (bit, count) => this.#assign("free", base + bit, count));
  }

  #assignOwned(inode: Inode): void {
    if (!inode.hasBlocks) return;
    const contents = inode.isDirectory ? "directory" : "file data";
    inode.blockMap.forEachRun(({ start, count }, role) =>
      this.#assign(role === "data" ? contents : role, start, count)
    );
  }

  #assign(use: Use, start: number, count: number): void {
    this.#count("other", start, count, -1);
    this.#count(use, start, count, 1);
  }

  #count(use: Use, start: number, count: number, sign: 1 | -1): void {
    const add = (counts: Map<Use, number>, blocks: number) =>
      counts.set(use, (counts.get(use) ?? 0) + sign * blocks);
    add(this.totals, count);
    forEachPiece(start, count, this.blocksPerCell, (cell, _offset, _done, blocks) => {
      add(this.cells[cell].uses, blocks);
    });
  }
}
