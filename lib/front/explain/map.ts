/** What each part of the disk holds, for `ufs map`. */

import { forEachPiece } from "../../core/base/device.ts";
import { ifPossible } from "../../core/base/error.ts";
import type { Steps } from "../../core/base/steps.ts";
import type { Run } from "../../core/disk/block_set.ts";
import { forEachClearRun } from "../../core/ext2/bitmap.ts";
import type { Inode } from "../../core/ext2/inode.ts";
import type { Volume } from "../../core/ext2/volume.ts";
import { descriptionOf, type Metadata, type OwnedUse } from "./description.ts";
import { bitsOf, forEachBlockOf, readableInodes } from "./places.ts";

/** "other" is in use, but by no inode: the boot block, the rest of a cluster. */
export type Use = Metadata["what"] | OwnedUse | "uninitialised" | "other" | "free";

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

  /** Every block starts as "other", until a bitmap, a descriptor or an inode says what it is. */
  constructor(readonly volume: Volume, readonly blocksPerCell: number) {
    const length = Math.ceil(volume.geometry.blockCount / blocksPerCell);
    this.cells = Array.from({ length }, () => ({ uses: new Map(), parts: new Set() }));
    this.#count("other", 0, volume.geometry.blockCount, 1);
  }

  /** Finds the use of every block. */
  survey(): Steps {
    return descriptionOf(this.volume).survey((group) => this.#assignGroup(group), this.#assign);
  }

  /** The same for a disk whose names may lead nowhere. What cannot be read stays "other". */
  *surveyDespiteDamage(): Steps {
    for (let group = 0; group < this.volume.geometry.groupCount; group++) {
      ifPossible(() => this.#assignGroup(group));
    }
    for (const inode of readableInodes(this.volume)) {
      ifPossible(() => forEachBlockOf(inode, this.#assign));
      yield;
    }
  }

  /** Makes one file's blocks stand out. */
  mark(inode: Inode): void {
    const add = ({ start, count }: Run, part: Part) =>
      forEachPiece(start, count, this.blocksPerCell, (cell) => this.cells[cell].parts.add(part));
    add({ start: inode.block, count: 1 }, "inode");
    descriptionOf(this.volume).storedMap(inode)?.forEachRun(add);
  }

  /** Assigns a group's structures and its free blocks. */
  #assignGroup(group: number): void {
    const description = descriptionOf(this.volume);
    for (const region of description.regions(group)) this.#assign(region, region.what);
    const use = description.isUninitialised(group, "block") ? "uninitialised" : "free";
    const { bitmap, count, first, unit } = bitsOf(this.volume, group, "block");
    const end = this.volume.geometry.groupEnd(group);
    forEachClearRun(bitmap, 0, count, (bit, length) => {
      const start = first + bit * unit;
      // The disk may end in the middle of its last cluster.
      this.#assign({ start, count: Math.min(length * unit, end - start) }, use);
    });
  }

  readonly #assign = ({ start, count }: Run, use: Use): void => {
    this.#count("other", start, count, -1);
    this.#count(use, start, count, 1);
  };

  #count(use: Use, start: number, count: number, sign: 1 | -1): void {
    const add = (counts: Map<Use, number>, blocks: number) =>
      counts.set(use, (counts.get(use) ?? 0) + sign * blocks);
    add(this.totals, count);
    forEachPiece(start, count, this.blocksPerCell, (cell, _offset, _done, blocks) => {
      add(this.cells[cell].uses, blocks);
    });
  }
}

/** The smallest power of two that fits the disk into so many cells. */
export function blocksPerCell({ geometry }: Volume, cells: number): number {
  return 2 ** Math.max(0, Math.ceil(Math.log2(geometry.blockCount / cells)));
}

export function commonestUse({ uses }: Cell): Use {
  return [...uses].reduce((most, use) => use[1] > most[1] ? use : most)[0];
}
