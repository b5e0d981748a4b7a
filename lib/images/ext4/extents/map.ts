/**
 * ext4's block map: extents, each a run of up to 32,768 blocks. An unwritten extent passes for a
 * hole, and filling that hole takes the blocks that were set aside.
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
import { type Extent, LONGEST_EXTENT } from "./node.ts";
import { ExtentTree, INDEX_LIMIT, nextIndex, type Step } from "./tree.ts";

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
    const left = extent ? extent.index + extent.count - index : 0;
    if (left <= 0) return { start: HOLE, count: Math.min(most, nextIndex(path) - index) };
    const start = extent!.start + index - extent!.index;
    const count = Math.min(most, left);
    requireOwnable(this.inode, start, count);
    return { start: extent!.isUnwritten ? HOLE : start, count };
  }

  blocksNeededAt(index: number): number {
    return 1 + splitsOn(this.tree.pathTo(index));
  }

  fillHole(index: number, most: number): Run {
    const path = this.tree.pathTo(index);
    const before = this.#extentBefore(path);
    if (before && index < before.index + before.count) return this.#markWritten(path, index, most);
    const splits = splitsOn(path);
    const { allocator } = this.inode.volume;
    let wanted = Math.min(most, LONGEST_EXTENT);
    // The data must leave room for the nodes that it may need.
    while (splits > 0 && wanted > 1 && !allocator.hasFreeBlocks(wanted + splits)) wanted >>>= 1;
    const run = takeBlocks(this.inode, wanted);
    const { node, at } = path.at(-1)!;
    const extent = { index, start: run.start, count: run.count, isUnwritten: false };
    if (before && canJoin(before, extent)) {
      node.set(at, { ...before, count: before.count + run.count });
    } else this.tree.insert(extent);
    return run;
  }

  freeFrom(index: number): void {
    this.tree.cut(index);
  }

  forEachRun(visit: (run: Run, role: BlockRole, index: number) => void): void {
    this.tree.walk((entry, depth) => visit(entry, depth > 0 ? "pointers" : "data", entry.index));
  }

  /** The extent at which a path ends, if there is one at or before the block sought. */
  #extentBefore(path: Step[]): Extent | undefined {
    const { node, at } = path[path.length - 1];
    if (at < 0) return undefined;
    const extent = node.entry(at);
    if (extent.count === 0 || extent.index + extent.count > nextIndex(path)) {
      throw this.tree.damaged();
    }
    return extent;
  }

  /** The unwritten extent falls into as many as three. */
  #markWritten(path: Step[], index: number, most: number): Run {
    const { node, at } = path.at(-1)!;
    const whole = node.entry(at);
    const part = (from: number, to: number, isUnwritten: boolean): Extent => ({
      index: from,
      start: whole.start + from - whole.index,
      count: to - from,
      isUnwritten,
    });
    const end = whole.index + whole.count;
    const stop = Math.min(end, index + most);
    const written = part(index, stop, false);
    const previous = at > 0 && node.entry(at - 1);
    const parts = [part(whole.index, index, true), written, part(stop, end, true)]
      .filter(({ count }) => count > 0);
    if (previous && canJoin(previous, written)) {
      node.set(at - 1, { ...previous, count: previous.count + parts.shift()!.count });
    }
    if (parts.length === 0) node.remove(at);
    else node.set(at, parts.shift()!);
    for (const extent of parts) this.tree.insert(extent);
    return written;
  }
}

/** How many new nodes one more extent would take. */
function splitsOn(path: Step[]): number {
  return path.length - 1 - path.findLastIndex(({ node }) => !node.isFull);
}

function canJoin(a: Extent, b: Extent): boolean {
  return !a.isUnwritten && a.index + a.count === b.index && a.start + a.count === b.start &&
    a.count + b.count <= LONGEST_EXTENT;
}
