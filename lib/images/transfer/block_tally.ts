/** Upper bounds on the blocks that files and directories need. */

import { byteLength } from "../../core/base/text.ts";
import { LARGEST_RECORD, recordSize } from "../../core/ext2/directory_block.ts";
import { POINTER_AREA_SIZE } from "../../core/ext2/inode.ts";
import {
  DIRECT_POINTERS,
  largestFileSize,
  POINTER_SIZE,
  pointerBlocksFor,
} from "../../core/ext2/pointer_tree.ts";
import type { Feature } from "../ext4/features.ts";
import type { Member } from "../tar/member.ts";

const EXTENTS_IN_INODE = 4;
const EXTENT_SIZE = 12;
/** The groups' own structures cut a file's blocks into runs, of this length or more. */
const SHORTEST_RUN = 1024;
const INDEX_ENTRY_SIZE = 8;
/** The most that a header and a checksum take of a block: an index's root has `.` and `..` too. */
const NODE_OVERHEAD = 40;
const ENTRY_TAIL_SIZE = 12;

/** The blocks that a tree needs at one block size. */
export class BlockTally {
  blocks = 0;
  needsLargerBlocks = false;
  readonly #pointersPerBlock: number;
  readonly #largestFile: number;
  readonly #hasExtents: boolean;
  readonly #hasIndexes: boolean;
  /** In the file being scanned: the last data block and pointer block counted, and the extents. */
  #lastBlock = -1;
  #lastTable = -1;
  #extents = 0;

  constructor(readonly blockSize: number, features: Feature[]) {
    this.#hasExtents = features.includes("extent");
    this.#hasIndexes = features.includes("dir_index");
    this.#pointersPerBlock = blockSize / POINTER_SIZE;
    this.#largestFile = largestFileSize(blockSize);
  }

  /** With `isScanned`, `addData` follows for each part of the data. Otherwise it has no holes. */
  addMember({ type, size, target }: Member, isScanned: boolean): void {
    const targetSize = type === "symlink" ? byteLength(target!) : 0;
    const count = Math.ceil(size / this.blockSize);
    this.needsLargerBlocks ||= targetSize >= this.blockSize || size > this.#largestFile;
    this.#lastBlock = -1;
    this.#lastTable = -1;
    this.#extents = 1;
    if (targetSize >= POINTER_AREA_SIZE) this.blocks++;
    if (!isScanned) {
      this.#addDense(count);
    } else if (!this.#hasExtents && count > DIRECT_POINTERS + this.#pointersPerBlock) {
      // `addData` counts the lowest level of pointer blocks. This is the most that can be above it.
      this.blocks += Math.ceil(count / this.#pointersPerBlock ** 2) + 2;
    }
  }

  addData(position: number, length: number): void {
    const first = Math.floor(position / this.blockSize);
    const last = Math.floor((position + length - 1) / this.blockSize);
    const tableOf = (index: number) =>
      Math.floor((index - DIRECT_POINTERS) / this.#pointersPerBlock);
    this.blocks += last - Math.max(first - 1, this.#lastBlock);
    if (this.#hasExtents) {
      // The extent tree is counted anew. A hole starts an extent, and so does the end of a run.
      this.blocks -= this.#extentBlocks(this.#extents);
      this.#extents += Number(first > this.#lastBlock + 1) + (last - first) / SHORTEST_RUN;
      this.blocks += this.#extentBlocks(this.#extents);
    } else {
      this.blocks += tableOf(last) - Math.max(tableOf(first) - 1, this.#lastTable);
    }
    this.#lastBlock = last;
    this.#lastTable = tableOf(last);
  }

  addDirectory(entryBytes: number): void {
    const { blockSize } = this;
    // `.` and `..` are added.
    const bytes = entryBytes + 2 * recordSize(2);
    const room = blockSize - ENTRY_TAIL_SIZE;
    // A plain directory starts a new block only when each of its blocks has less room than one entry.
    if (!this.#hasIndexes) return this.#addDense(Math.ceil(bytes / (blockSize - LARGEST_RECORD)));
    if (bytes <= room) return this.#addDense(1);
    // With an index, a block that is that full splits in halves.
    const leaves = Math.ceil(2 * bytes / (room - LARGEST_RECORD));
    const count = leaves + this.#treeBlocks(leaves, INDEX_ENTRY_SIZE);
    // An index has at most two levels.
    this.needsLargerBlocks ||= leaves > 2 * this.#halfNode(INDEX_ENTRY_SIZE) ** 2;
    // The blocks of its files lie between its own, so each may be an extent.
    this.#addDense(count, count);
  }

  #addDense(count: number, extents = 1 + Math.ceil(count / SHORTEST_RUN)): void {
    this.blocks += count +
      (this.#hasExtents ? this.#extentBlocks(extents) : pointerBlocksFor(count, this.blockSize));
  }

  #extentBlocks(extents: number): number {
    return extents > EXTENTS_IN_INODE - 1 ? this.#treeBlocks(extents, EXTENT_SIZE) : 0;
  }

  /** The nodes of a tree in which each is at least half full. */
  #treeBlocks(entries: number, entrySize: number): number {
    const nodes = Math.ceil(entries / this.#halfNode(entrySize));
    return nodes > 1 ? nodes + this.#treeBlocks(nodes, entrySize) : nodes;
  }

  #halfNode(entrySize: number): number {
    return Math.floor((this.blockSize - NODE_OVERHEAD) / entrySize / 2);
  }
}
