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

interface Step {
  node: IndexNode;
  at: number;
}

/** The way from the root to one block of entries. */
export type IndexPath = Step[];

export function leafOf(path: IndexPath): number {
  const { node, at } = path[path.length - 1];
  return node.childAt(at);
}

export class HashIndex {
  readonly blocks: BlockView;
  readonly header: InstanceType<typeof IndexHeader>;
  #hash: NameHash | undefined;
  /** The number on the disk of each block that was needed so far. */
  readonly #places: number[] = [];

  constructor(readonly inode: Ext4Inode) {
    this.blocks = inode.volume.checksums.indexBlocks(inode);
    this.header = new IndexHeader(this.blocks, this.placeOf(0));
  }

  get hash(): NameHash {
    if (this.#hash) return this.#hash;
    const { zero, hashVersion, length, levels, flags } = this.header;
    const isWhole = zero === 0 && hashVersion < HASH_NAMES.length && length === HEADER_LENGTH &&
      levels <= this.#mostLevels && (flags & 1) === 0;
    if (!isWhole) throw this.damaged();
    return this.#hash = nameHash(this.inode.volume.superblock, hashVersion);
  }

  /** Turns the directory's first block into the root of an index that has one child. */
  start(dots: Entry[], child: number): void {
    const { volume } = this.inode;
    // tune2fs leaves the sign open, and Linux on ARM would then choose the other one.
    if (!(volume.superblock.flags & (SIGNED_HASH | UNSIGNED_HASH))) {
      changeEverySuperblock(volume, (superblock) => superblock.flags |= SIGNED_HASH);
    }
    writeRecords(this.blocks.clear(this.placeOf(0)), dots);
    this.header.hashVersion = volume.superblock.defaultHash;
    this.header.length = HEADER_LENGTH;
    this.#nodeAt(0).setEntries([{ hash: 0, child }]);
  }

  placeOf(index: number): number {
    return this.#places[index] ??= this.#findPlace(index);
  }

  node(index: number): IndexNode {
    const node = this.#nodeAt(index);
    const { count, limit } = node;
    if (limit !== node.room || count === 0 || count > limit) throw this.damaged();
    return node;
  }

  /** To the first block that could hold a name of this hash. */
  pathTo(hash: number): IndexPath {
    const root = this.node(0);
    const path = [{ node: root, at: root.search(hash) }];
    for (let levels = this.header.levels; levels > 0; levels--) {
      const node = this.node(this.#below(path));
      path.push({ node, at: node.search(hash) });
    }
    this.#below(path);
    return path;
  }

  /** Moves the path on to the next block, if names of this hash go on there. */
  advance(path: IndexPath, hash: number): boolean {
    const level = path.findLastIndex(({ node, at }) => at + 1 < node.count);
    const { length } = path;
    if (level < 0 || path[level].node.hashAt(path[level].at + 1) >>> 1 !== hash >>> 1) return false;
    path[level].at++;
    path.length = level + 1;
    while (path.length < length) path.push({ node: this.node(this.#below(path)), at: 0 });
    return this.#below(path) > 0;
  }

  /** Adds an entry behind the path's last. A full node splits, and its parent gets an entry too. */
  insertAfter(path: IndexPath, entry: IndexEntry): void {
    const { node, at } = path.pop()!;
    if (node.count < node.limit) return node.insert(at + 1, entry);
    const entries = node.entries().toSpliced(at + 1, 0, entry);
    if (path.length === 0) return this.#deepen(node, entries);
    const moved = entries.splice(entries.length >>> 1);
    node.setEntries(entries);
    this.insertAfter(path, { hash: moved[0].hash, child: this.#newNode(moved) });
  }

  /** Lengthens the directory by a block, and returns the index of that. */
  append(): number {
    const index = this.inode.size / this.blocks.blockSize;
    this.#places[index] = appendBlock(this.inode);
    return index;
  }

  damaged(): FsError {
    return damagedDirectory(this.inode, "has a broken hash index");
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

  /** The child that the path has chosen. That can never be the root. */
  #below(path: IndexPath): number {
    const child = leafOf(path);
    if (child === 0) throw this.damaged();
    return child;
  }

  #findPlace(index: number): number {
    const { inode } = this;
    if (index * this.blocks.blockSize >= inode.size) throw this.damaged();
    // Encryption hides the names, but not the index.
    const { start } = inode.storedMap.runAt(index, 1);
    if (start === HOLE) throw damagedDirectory(inode, "has a hole");
    return start;
  }
}
