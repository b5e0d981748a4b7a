/** A directory's hash index: a shallow tree that leads from a name's hash to its block. */

import { FsError } from "../../../core/base/error.ts";
import type { BlockView } from "../../../core/disk/struct.ts";
import { HOLE } from "../../../core/ext2/block_map.ts";
import { appendBlock, damagedDirectory } from "../../../core/ext2/directory.ts";
import { type Entry, makeEmpty, writeRecords } from "../../../core/ext2/directory_block.ts";
import { changeEverySuperblock } from "../backups.ts";
import type { Ext4Inode } from "../inode.ts";
import { HASH_NAMES, type NameHash, nameHash, SIGNED_HASH, UNSIGNED_HASH } from "./hash.ts";
import { HEADER_LENGTH, type IndexEntry, IndexHeader, IndexNode } from "./index_node.ts";

/** A node on the way down, and the entry of it that was followed. Linux calls it `dx_frame`. */
interface IndexFrame {
  node: IndexNode;
  at: number;
}

/** The way from the root to one block of entries. */
export type IndexPath = IndexFrame[];

/** The child that the path follows at a level. At the last, that is the block of entries. */
export function childOf(path: IndexPath, level = path.length - 1): number {
  return path[level].node.childAt(path[level].at);
}

export class HashIndex {
  readonly blocks: BlockView;
  readonly header: InstanceType<typeof IndexHeader>;
  #hash: NameHash | undefined;
  /** A cache: for each block of the directory, its number on the disk. */
  readonly #places: number[] = [];

  constructor(readonly inode: Ext4Inode) {
    this.blocks = inode.volume.checksums.indexBlocks(inode);
    this.header = new IndexHeader(this.blocks, this.placeOf(0));
  }

  /** How many blocks the directory has. */
  get blockCount(): number {
    return this.inode.size / this.blocks.blockSize;
  }

  get hash(): NameHash {
    return this.#hash ??= this.#hashFromHeader();
  }

  /** Turns the directory's first block into the root of an index that has one child. */
  start(dots: Entry[], child: number): void {
    const { volume } = this.inode;
    // tune2fs sets neither flag. Linux on ARM would then hash unsigned, where we hash signed.
    if (!(volume.superblock.flags & (SIGNED_HASH | UNSIGNED_HASH))) {
      changeEverySuperblock(volume, (superblock) => {
        superblock.flags |= SIGNED_HASH;
      });
    }
    writeRecords(this.blocks.clear(this.placeOf(0)), dots);
    this.header.hashVersion = volume.superblock.defaultHash;
    this.header.length = HEADER_LENGTH;
    this.#nodeAt(0).setEntries([{ hash: 0, child }]);
  }

  /** The block of the disk that holds a block of the directory. */
  placeOf(index: number): number {
    this.#places[index] ??= this.#findPlace(index);
    return this.#places[index];
  }

  node(index: number): IndexNode {
    const node = this.#nodeAt(index);
    const { count, limit } = node;
    if (limit !== node.room || count === 0 || count > limit) throw this.damaged();
    return node;
  }

  /** To the first block that could hold a name of this hash. */
  pathTo(hash: number): IndexPath {
    const path: IndexPath = [];
    let child = 0;
    for (let level = this.header.levels; level >= 0; level--) {
      const node = this.node(child);
      path.push({ node, at: node.search(hash) });
      child = this.#checkedChild(path);
    }
    return path;
  }

  /** Moves the path on to the next block, if names of this hash continue there. */
  advance(path: IndexPath, hash: number): boolean {
    const level = path.findLastIndex(({ node, at }) => at + 1 < node.count);
    if (level < 0) return false;
    const frame = path[level];
    // The lowest bit only marks the continuation.
    if (frame.node.hashAt(frame.at + 1) >>> 1 !== hash >>> 1) return false;
    frame.at++;
    for (let below = level + 1; below < path.length; below++) {
      path[below] = { node: this.node(this.#checkedChild(path, below - 1)), at: 0 };
    }
    return this.#checkedChild(path) > 0;
  }

  /** Adds an entry where the path ends. A full node splits, and its parent gets an entry too. */
  insertAfter(path: IndexPath, entry: IndexEntry): void {
    const { node, at } = path.pop()!;
    if (node.count < node.limit) return node.insert(at + 1, entry);
    const entries = node.entries().toSpliced(at + 1, 0, entry);
    if (path.length === 0) return this.#deepen(node, entries);
    const moved = entries.splice(entries.length >>> 1);
    node.setEntries(entries);
    this.insertAfter(path, { hash: moved[0].hash, child: this.#newNode(moved) });
  }

  /** Lengthens the directory by a block, and returns that block's index. */
  append(): number {
    const index = this.blockCount;
    this.#places[index] = appendBlock(this.inode);
    return index;
  }

  damaged(): FsError {
    return damagedDirectory(this.inode, "has a broken hash index");
  }

  #hashFromHeader(): NameHash {
    const { zero, hashVersion, length, levels, flags } = this.header;
    const isValid = zero === 0 && hashVersion < HASH_NAMES.length && length === HEADER_LENGTH &&
      levels <= this.#mostLevels && (flags & 1) === 0;
    if (!isValid) throw this.damaged();
    return nameHash(this.inode.volume.superblock, hashVersion);
  }

  get #mostLevels(): number {
    return this.inode.volume.features.has("large_dir") ? 2 : 1;
  }

  /** The root cannot split, so its entries move down a level. */
  #deepen(root: IndexNode, entries: IndexEntry[]): void {
    if (this.header.levels === this.#mostLevels) {
      throw new FsError("ENOSPC", {
        reason: "No space left in the directory: its hash index is full",
      });
    }
    root.setEntries([{ hash: 0, child: this.#newNode(entries) }]);
    this.header.levels++;
  }

  #newNode(entries: IndexEntry[]): number {
    const index = this.append();
    makeEmpty(this.blocks.clear(this.placeOf(index)));
    this.#nodeAt(index).setEntries(entries);
    return index;
  }

  #nodeAt(index: number): IndexNode {
    return new IndexNode(
      this.blocks,
      this.placeOf(index),
      index === 0,
      this.inode.volume.checksums.isOn,
    );
  }

  /** Only a damaged index leads back to the root. */
  #checkedChild(path: IndexPath, level?: number): number {
    const child = childOf(path, level);
    if (child === 0) throw this.damaged();
    return child;
  }

  #findPlace(index: number): number {
    if (index >= this.blockCount) throw this.damaged();
    // Encryption hides the names, but not the index.
    const { start } = this.inode.storedMap.runAt(index, 1);
    if (start === HOLE) throw damagedDirectory(this.inode, "has a hole");
    return start;
  }
}
