/** What each part of the disk holds, for `ufs map`. */

import { forEachPiece } from "../../core/base/device.ts";
import { ifPossible } from "../../core/base/error.ts";
import type { Steps } from "../../core/base/steps.ts";
import { BlockSet, type Run } from "../../core/disk/block_set.ts";
import { forEachClearRun } from "../../core/ext2/bitmap.ts";
import type { Region } from "../../core/ext2/group.ts";
import type { Inode } from "../../core/ext2/inode.ts";
import type { Volume } from "../../core/ext2/volume.ts";
import { walkTree } from "../../images/edit/tree.ts";
import { bitmapOf, isUninitialised } from "../../images/ext4/bitmaps.ts";
import { Ext4Inode } from "../../images/ext4/inode.ts";
import { Ext4Volume } from "../../images/ext4/volume.ts";
import {
  ext4Regions,
  forEachOwned,
  inodesInUse,
  type OwnedUse,
  reservedInodes,
} from "./ext4_parts.ts";
import { hasStoredMap } from "./inspect.ts";
import { forEachBlockOf, readableInodes } from "./places.ts";

/** "other" is in use, but by no inode: the boot block, the rest of a cluster. */
export type Use = Region["what"] | OwnedUse | "room to grow" | "uninitialised" | "other" | "free";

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
    const { volume } = this;
    this.#count("other", 0, volume.geometry.blockCount, 1);
    if (volume instanceof Ext4Volume) return yield* this.#surveyExt4(volume);
    const root = volume.root();
    const shared = new Set<number>();
    for (let group = 0; group < volume.geometry.groupCount; group++) {
      this.#assignGroup(group);
      yield;
    }
    this.#assignOwned(root);
    for (const { inode } of walkTree(root, "/")) {
      if (!shared.has(inode.number)) this.#assignOwned(inode);
      if (inode.links > 1) shared.add(inode.number);
      yield;
    }
    this.#assignOrphans();
  }

  /** The same for a disk whose names may lead nowhere. What cannot be read stays "other". */
  *surveyDespiteDamage(): Steps {
    const { volume } = this;
    this.#count("other", 0, volume.geometry.blockCount, 1);
    for (let group = 0; group < volume.geometry.groupCount; group++) {
      ifPossible(() => this.#assignGroup(group));
    }
    for (const inode of readableInodes(volume)) {
      ifPossible(() => this.#assignOwned(inode));
      yield;
    }
  }

  /** Makes one file's blocks stand out. */
  mark(inode: Inode): void {
    const add = ({ start, count }: Run, part: Part) =>
      forEachPiece(start, count, this.blocksPerCell, (cell) => this.cells[cell].parts.add(part));
    add({ start: inode.block, count: 1 }, "inode");
    if (!hasStoredMap(inode)) return;
    (inode instanceof Ext4Inode ? inode.storedMap : inode.blockMap).forEachRun(add);
  }

  *#surveyExt4(volume: Ext4Volume): Steps {
    const jobs = reservedInodes(volume);
    const seen = new BlockSet();
    const isAllShared = volume.features.has("shared_blocks");
    const assign = ({ start, count }: Run, use: Use): void => {
      if (!isAllShared && use !== "attributes") return this.#assign(use, start, count);
      for (let block = start; block < start + count; block++) {
        if (!seen.has(block)) this.#assign(use, block, 1);
      }
      seen.add(start, count);
    };
    for (let group = 0; group < volume.geometry.groupCount; group++) {
      this.#assignExt4Group(volume, group);
      for (const inode of inodesInUse(volume, group)) {
        forEachOwned(inode, jobs.get(inode.number), assign);
        yield;
      }
      yield;
    }
  }

  #assignGroup(group: number): void {
    const { volume } = this;
    if (volume instanceof Ext4Volume) return this.#assignExt4Group(volume, group);
    for (const { what, start, count } of volume.regions(group)) this.#assign(what, start, count);
    this.#assignFree(group);
  }

  #assignExt4Group(volume: Ext4Volume, number: number): void {
    const { geometry } = volume;
    const group = volume.group(number);
    const unit = geometry.blocksPerCluster;
    for (const { what, start, count } of ext4Regions(volume, number)) {
      this.#assign(what, start, count);
    }
    const use = isUninitialised(volume, group, "block") ? "uninitialised" : "free";
    const base = geometry.groupStart(number);
    const blocks = geometry.groupEnd(number) - base;
    forEachClearRun(bitmapOf(volume, group, "block"), 0, Math.ceil(blocks / unit), (bit, count) => {
      this.#assign(use, base + bit * unit, Math.min(count * unit, blocks - bit * unit));
    });
  }

  #assignFree(group: number): void {
    const { disk, geometry } = this.volume;
    const bitmap = disk.read(this.volume.group(group).blockBitmap);
    const base = geometry.groupStart(group);
    const bits = geometry.groupEnd(group) - base;
    forEachClearRun(bitmap, 0, bits, (bit, count) => this.#assign("free", base + bit, count));
  }

  /** No name leads to a file that is only open. The list may go round in a circle. */
  #assignOrphans(): void {
    const { volume } = this;
    const numbers = new Set([volume.superblock.firstOrphan]);
    for (const number of numbers) {
      if (number === 0) return;
      const inode = volume.inode(number);
      if (!inode.isLinked) this.#assignOwned(inode);
      numbers.add(inode.dtime);
    }
  }

  #assignOwned(inode: Inode): void {
    forEachBlockOf(inode, ({ start, count }, use) => this.#assign(use, start, count));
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

export function commonestUse({ uses }: Cell): Use {
  return [...uses].reduce((most, use) => use[1] > most[1] ? use : most)[0];
}
