/**
 * ext4's block map: extents, each a run of up to 32,768 blocks. An unwritten extent reads as a
 * hole, and filling that hole uses the blocks that it has set aside.
 */

import type { Run } from "../../../core/disk/block_set.ts";
import type { Disk } from "../../../core/disk/disk.ts";
import {
  type BlockMap,
  type BlockRole,
  HOLE,
  requireOwnable,
  takeBlocks,
} from "../../../core/ext2/block_map.ts";
import type { Ext4Inode } from "../inode.ts";
import { endOf, type Extent, LONGEST_EXTENT } from "./node.ts";
import { type ExtentPath, ExtentTree, INDEX_LIMIT, nextIndex } from "./tree.ts";

export class ExtentMap implements BlockMap {
  readonly tree: ExtentTree;

  constructor(readonly inode: Ext4Inode) {
    this.tree = new ExtentTree(inode);
  }

  get source(): Disk {
    return this.inode.volume.disk;
  }

  /** Without huge_file, the inode's count of sectors is the limit, less room for the tree. */
  get largestSize(): number {
    const { features, geometry: { blockSize } } = this.inode.volume;
    const blocks = features.has("huge_file") ? INDEX_LIMIT : INDEX_LIMIT * 512 / blockSize;
    return (blocks - 1) * blockSize;
  }

  runAt(index: number, most: number): Run {
    const path = this.tree.pathTo(index);
    const extent = this.#extentBefore(path);
    if (!extent || index >= endOf(extent)) {
      return { start: HOLE, count: Math.min(most, nextIndex(path) - index) };
    }
    const start = extent.start + index - extent.index;
    const count = Math.min(most, endOf(extent) - index);
    requireOwnable(this.inode, start, count);
    return { start: extent.isUnwritten ? HOLE : start, count };
  }

  blocksNeededAt(index: number): number {
    return 1 + newNodesNeeded(this.tree.pathTo(index));
  }

  fillHole(index: number, most: number): Run {
    const path = this.tree.pathTo(index);
    const before = this.#extentBefore(path);
    if (before && index < endOf(before)) return this.#markWritten(path, index, most);
    const nodes = newNodesNeeded(path);
    let wanted = Math.min(most, LONGEST_EXTENT);
    // The data must leave room for the nodes that it may need.
    while (nodes > 0 && wanted > 1 && !this.inode.volume.allocator.hasFreeBlocks(wanted + nodes)) {
      wanted >>>= 1;
    }
    const run = takeBlocks(this.inode, wanted);
    const { node, at } = path.at(-1)!;
    const extent = { index, start: run.start, count: run.count, isUnwritten: false };
    if (before && canJoin(before, extent)) {
      node.set(at, { ...before, count: before.count + run.count });
    } else {
      this.tree.insert(extent);
    }
    return run;
  }

  freeFrom(index: number): void {
    this.tree.cut(index);
  }

  forEachRun(visit: (run: Run, role: BlockRole, index: number) => void): void {
    this.tree.walk((entry, depth) => visit(entry, depth > 0 ? "pointers" : "data", entry.index));
  }

  /** The extent at which a path ends, if there is one at or before the block sought. */
  #extentBefore(path: ExtentPath): Extent | undefined {
    const { node, at } = path[path.length - 1];
    if (at < 0) return undefined;
    const extent = node.entry(at);
    if (extent.count === 0 || endOf(extent) > nextIndex(path)) {
      throw this.tree.damaged();
    }
    return extent;
  }

  /** Splits an unwritten extent into as many as three: unwritten, written, and unwritten again. */
  #markWritten(path: ExtentPath, index: number, most: number): Run {
    const { node, at } = path.at(-1)!;
    const whole = node.entry(at);
    const written = partOf(whole, index, Math.min(endOf(whole), index + most), false);
    const parts = [
      partOf(whole, whole.index, index, true),
      written,
      partOf(whole, endOf(written), endOf(whole), true),
    ].filter(({ count }) => count > 0);
    const previous = at > 0 ? node.entry(at - 1) : undefined;
    if (previous && canJoin(previous, written)) {
      node.set(at - 1, { ...previous, count: previous.count + written.count });
      parts.shift();
    }
    if (parts.length === 0) node.remove(at);
    else node.set(at, parts[0]);
    for (const extent of parts.slice(1)) this.tree.insert(extent);
    return written;
  }
}

function partOf(whole: Extent, from: number, to: number, isUnwritten: boolean): Extent {
  return { index: from, start: whole.start + from - whole.index, count: to - from, isUnwritten };
}

/** How many new nodes one more extent would take: one for each full node, from the leaf up. */
function newNodesNeeded(path: ExtentPath): number {
  return path.length - 1 - path.findLastIndex(({ node }) => !node.isFull);
}

function canJoin(a: Extent, b: Extent): boolean {
  return !a.isUnwritten && endOf(a) === b.index && a.start + a.count === b.start &&
    a.count + b.count <= LONGEST_EXTENT;
}
