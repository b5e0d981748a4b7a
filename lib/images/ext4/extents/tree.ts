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
import { capacityOf, endOf, type Extent, EXTENT_MAGIC, ExtentNode } from "./node.ts";

export const DEEPEST = 5;
/** A file's blocks are counted in 32 bits. */
export const INDEX_LIMIT = 2 ** 32;

/** A node on the way down, and its last entry that starts at or before the block sought, or -1. */
interface ExtentPosition {
  node: ExtentNode;
  at: number;
}

/** The way from the root to a leaf, like Linux's `ext4_ext_path`. */
export type ExtentPath = ExtentPosition[];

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
    this.root.start(this.inode.blocks.modify(this.inode.block), POINTER_AREA_SIZE, depth);
    this.inode.flags |= INODE_FLAGS.extents;
  }

  /** From the root to the leaf that has, or would have, block `index`. */
  pathTo(index: number): ExtentPath {
    const path: ExtentPath = [];
    let node = this.#checkedRoot();
    while (node.depth > 0) {
      // A block before the first extent belongs in the first leaf.
      const at = Math.max(0, node.search(index));
      path.push({ node, at });
      node = this.child(node, at);
    }
    path.push({ node, at: node.search(index) });
    return path;
  }

  child(parent: ExtentNode, at: number): ExtentNode {
    const { start } = parent.entry(at);
    requireOwnable(this.inode, start, 1);
    const node = new ExtentNode(this.blocks, start);
    return this.#checked(node, this.blocks.blockSize, node.depth === parent.depth - 1);
  }

  /** Visits every entry, with the depth of its node. An entry comes before those below it. */
  walk(visit: (entry: Extent, depth: number) => void): void {
    let end = 0;
    const walkNode = (node: ExtentNode): void => {
      for (const [at, entry] of node.entries().entries()) {
        if (entry.index < end || entry.count === 0) throw this.damaged();
        if (node.depth === 0) {
          requireOwnable(this.inode, entry.start, entry.count);
          visit(entry, node.depth);
          end = endOf(entry);
        } else {
          const child = this.child(node, at);
          if (child.count === 0) throw this.damaged();
          visit(entry, node.depth);
          walkNode(child);
        }
      }
    };
    walkNode(this.#checkedRoot());
  }

  /** The extent must lie in a hole. */
  insert(extent: Extent): void {
    const path = this.pathTo(extent.index);
    const isFirstInLeaf = path.at(-1)!.at < 0;
    if (isFirstInLeaf) correctIndexes(path, extent.index);
    this.#insertAfter(path, extent, nextIndex(path) === INDEX_LIMIT);
  }

  /** Frees the blocks from `index` on, and the nodes that are no longer needed. */
  cut(index: number): void {
    const root = this.#checkedRoot();
    this.#cutNode(root, index);
    if (root.count === 0) root.depth = 0;
    // The tree gets shallower while the root has room for the entries of its only child.
    while (root.depth > 0 && root.count === 1) {
      const only = this.child(root, 0);
      if (only.count > root.capacity) return;
      this.startEmpty(only.depth);
      root.append(only.entries());
      releaseBlocks(this.inode, only.block, 1);
    }
  }

  damaged(): FsError {
    return damaged(`the extent tree of inode ${this.inode.number} is broken`);
  }

  /** Puts the entry where the path ends. A full node splits, and its parent gets an entry too. */
  #insertAfter(path: ExtentPath, entry: Extent, isAtEnd: boolean): void {
    const { node, at } = path.pop()!;
    const newAt = at + 1;
    if (!node.isFull) return node.insert(newAt, entry);

    // A node splits in half, unless the file grows at its end: then the node stays full.
    const splitAt = isAtEnd ? newAt : node.count >>> 1;
    // The root cannot split. All that it holds moves down, and the tree gets one level deeper.
    const kept = node === this.root ? 0 : splitAt;
    const other = this.#newNode(node.depth);
    other.append(node.entries(kept));
    node.remove(kept, node.count - kept);
    if (newAt <= kept && kept > 0 && !isAtEnd) node.insert(newAt, entry);
    else other.insert(newAt - kept, entry);

    const link = { index: other.indexAt(0), start: other.block, count: 1, isUnwritten: false };
    if (node !== this.root) return this.#insertAfter(path, link, isAtEnd);
    node.depth++;
    node.insert(0, link);
  }

  #newNode(depth: number): ExtentNode {
    const { start } = takeBlocks(this.inode, 1);
    const node = new ExtentNode(this.blocks, start);
    return node.start(this.blocks.clear(start), this.blocks.blockSize, depth);
  }

  #cutNode(node: ExtentNode, index: number): void {
    for (let at = node.count - 1; at >= 0; at--) {
      const entry = node.entry(at);
      // An entry above the leaves counts as one block, which is kept while the child has entries.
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
    const isValid = magic === EXTENT_MAGIC && hasRightDepth && count <= capacity &&
      capacity > 0 && capacity <= capacityOf(size) && (count > 0 || depth === 0);
    if (!isValid) throw this.damaged();
    return node;
  }
}

/** Keeps invariant 2 when the path's leaf gets a new first extent, at `index`. */
function correctIndexes(path: ExtentPath, index: number): void {
  for (const { node, at } of path.slice(0, -1).reverse()) {
    node.set(at, { ...node.entry(at), index });
    if (at > 0) break;
  }
}

/** Where the extent after the path's begins. */
export function nextIndex(path: ExtentPath): number {
  for (let level = path.length - 1; level >= 0; level--) {
    const { node, at } = path[level];
    if (at + 1 < node.count) return node.indexAt(at + 1);
  }
  return INDEX_LIMIT;
}
