/**
 * Finding the way through an extent tree, and changing its shape. The invariants:
 *
 * 1. Extents are in the file's order, and none overlaps another.
 * 2. An entry above the leaves has the index of the first entry of its node.
 * 3. Only the root may be empty, and every leaf is at the same depth.
 */

import { damaged, type FsError } from "../../../core/base/error.ts";
import type { BlockView } from "../../../core/disk/struct.ts";
import { releaseBlocks, requireOwnable, takeBlocks } from "../../../core/ext2/block_map.ts";
import { POINTER_AREA_SIZE } from "../../../core/ext2/inode.ts";
import type { Ext4Inode } from "../inode.ts";
import { INODE_FLAGS } from "../inode_flags.ts";
import { capacityOf, type Extent, EXTENT_MAGIC, ExtentNode } from "./node.ts";

export const DEEPEST = 5;
/** A file's blocks are counted in 32 bits. */
export const INDEX_LIMIT = 2 ** 32;

/** A node on the way down, and its last entry that starts at or before the block sought, or -1. */
export interface Step {
  node: ExtentNode;
  at: number;
}

export class ExtentTree {
  readonly root: ExtentNode;
  #blocks: BlockView | undefined;

  constructor(readonly inode: Ext4Inode) {
    this.root = new ExtentNode(inode.blocks, inode.block, inode.pointersOffset);
  }

  get blocks(): BlockView {
    return this.#blocks ??= this.inode.volume.checksums.extentBlocks(this.inode);
  }

  startEmpty(depth = 0): void {
    const { inode } = this;
    this.root.start(inode.blocks.modify(inode.block), POINTER_AREA_SIZE, depth);
    inode.flags |= INODE_FLAGS.extents;
  }

  /** From the root to the leaf that has, or would have, block `index`. */
  pathTo(index: number): Step[] {
    const path: Step[] = [];
    for (let node = this.#checkedRoot();;) {
      const at = node.search(index);
      if (node.depth === 0) return path.push({ node, at }), path;
      path.push({ node, at: Math.max(0, at) });
      node = this.child(node, Math.max(0, at));
    }
  }

  child(parent: ExtentNode, at: number): ExtentNode {
    const { start } = parent.entry(at);
    requireOwnable(this.inode, start, 1);
    const node = new ExtentNode(this.blocks, start);
    return this.#checked(node, this.blocks.blockSize, node.depth === parent.depth - 1);
  }

  /** Visits every entry, with the depth of its node. One above the leaves comes before its node. */
  walk(visit: (entry: Extent, depth: number) => void): void {
    let end = 0;
    const walkNode = (node: ExtentNode): void => {
      for (const [at, entry] of node.entries().entries()) {
        if (entry.index < end || entry.count === 0) throw this.damaged();
        if (node.depth === 0) requireOwnable(this.inode, entry.start, entry.count);
        const child = node.depth > 0 && this.child(node, at);
        if (child && child.count === 0) throw this.damaged();
        visit(entry, node.depth);
        if (child) walkNode(child);
        else end = entry.index + entry.count;
      }
    };
    walkNode(this.#checkedRoot());
  }

  /** The extent must lie in a hole. */
  insert(extent: Extent): void {
    const path = this.pathTo(extent.index);
    for (let level = path.length - 1, isFirst = path[level].at < 0; isFirst && level-- > 0;) {
      const { node, at } = path[level];
      node.set(at, { ...node.entry(at), index: extent.index });
      isFirst = at === 0;
    }
    this.#insertAfter(path, extent, nextIndex(path) === INDEX_LIMIT);
  }

  /** Frees the blocks from `index` on, and the nodes that are no longer needed. */
  cut(index: number): void {
    const root = this.#checkedRoot();
    this.#cutNode(root, index);
    if (root.count === 0) root.depth = 0;
    while (root.depth > 0 && root.count === 1) {
      const only = this.child(root, 0);
      const entries = only.entries();
      if (entries.length > root.capacity) return;
      this.startEmpty(only.depth);
      root.append(entries);
      releaseBlocks(this.inode, only.block, 1);
    }
  }

  damaged(): FsError {
    return damaged(`the extent tree of inode ${this.inode.number} is broken`);
  }

  /** Puts the entry behind the last step's. A full node splits, and its parent gets an entry too. */
  #insertAfter(path: Step[], entry: Extent, isAtEnd: boolean): void {
    const { node, at } = path.pop()!;
    const place = at + 1;
    if (!node.isFull) return node.insert(place, entry);
    const other = this.#newNode(node.depth);
    // A file that grows at its end leaves its nodes full.
    const kept = path.length === 0 ? 0 : isAtEnd ? place : node.count >>> 1;
    other.append(node.entries(kept));
    node.remove(kept, node.count - kept);
    if (place <= kept && kept > 0 && !isAtEnd) node.insert(place, entry);
    else other.insert(place - kept, entry);
    const link = { index: other.indexAt(0), start: other.block, count: 1, isUnwritten: false };
    if (path.length > 0) return this.#insertAfter(path, link, isAtEnd);
    // The root cannot split. All that it held has moved down, and the tree is one level deeper.
    node.depth++;
    node.insert(0, link);
  }

  #newNode(depth: number): ExtentNode {
    const { blocks } = this;
    const { start } = takeBlocks(this.inode, 1);
    return new ExtentNode(blocks, start).start(blocks.clear(start), blocks.blockSize, depth);
  }

  #cutNode(node: ExtentNode, index: number): void {
    for (let at = node.count - 1; at >= 0; at--) {
      const entry = node.entry(at);
      const kept = node.depth > 0 ? this.#cutChild(node, at, index) : index - entry.index;
      if (kept >= entry.count) return;
      const from = Math.max(0, kept);
      requireOwnable(this.inode, entry.start, entry.count);
      releaseBlocks(this.inode, entry.start + from, entry.count - from);
      if (from > 0) return node.set(at, { ...entry, count: from });
      node.remove(at);
    }
  }

  /** Returns how many entries the child has left. */
  #cutChild(parent: ExtentNode, at: number, index: number): number {
    const child = this.child(parent, at);
    this.#cutNode(child, index);
    return child.count;
  }

  #checkedRoot(): ExtentNode {
    return this.#checked(this.root, POINTER_AREA_SIZE, this.root.depth <= DEEPEST);
  }

  #checked(node: ExtentNode, size: number, hasRightDepth: boolean): ExtentNode {
    const { magic, count, capacity, depth } = node;
    const isWhole = magic === EXTENT_MAGIC && hasRightDepth && count <= capacity &&
      capacity > 0 && capacity <= capacityOf(size) && (count > 0 || depth === 0);
    if (!isWhole) throw this.damaged();
    return node;
  }
}

/** Where the extent after the path's begins. */
export function nextIndex(path: Step[]): number {
  for (let level = path.length - 1; level >= 0; level--) {
    const { node, at } = path[level];
    if (at + 1 < node.count) return node.indexAt(at + 1);
  }
  return INDEX_LIMIT;
}
