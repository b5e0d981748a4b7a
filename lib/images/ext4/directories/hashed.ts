/** A directory with a hash index. Finding, adding and removing a name each read a few blocks. */

import { byteLength } from "../../../core/base/text.ts";
import type { BlockView } from "../../../core/disk/struct.ts";
import {
  damagedDirectory,
  type Directory,
  isDotName,
  isPossibleName,
  type Target,
} from "../../../core/ext2/directory.ts";
import {
  type DirectoryRecord,
  endOfChain,
  type Entry,
  findRecord,
  inodeAt,
  insertRecord,
  lengthAt,
  NOT_FOUND,
  pointRecord,
  readRecords,
  recordSize,
  removeRecord,
  usedAt,
  writeRecords,
} from "../../../core/ext2/directory_block.ts";
import type { Ext4Inode } from "../inode.ts";
import { INODE_FLAGS } from "../inode_flags.ts";
import { HashIndex, type IndexPath, leafOf } from "./hash_index.ts";

/** Shrinking rebuilds the directory, so it waits until the entries fill no more than this share. */
const SPARSE = 1 / 4;

export class HashedDirectory implements Directory {
  readonly index: HashIndex;
  readonly #leaves: BlockView;
  /** The blocks whose chain of records was found whole. */
  readonly #checked = new Set<number>();
  /** Once all of it has been read: what each name stands for, and the bytes of all entries. */
  #all: { inodes: Map<string, number>; bytes: number } | undefined;
  #isThin = false;

  constructor(readonly inode: Ext4Inode) {
    const { blockSize, blockCount } = inode.volume.geometry;
    const count = inode.size / blockSize;
    if (!Number.isInteger(count) || count > blockCount) {
      throw damagedDirectory(inode, "has a wrong size");
    }
    this.index = new HashIndex(inode);
    this.#leaves = inode.volume.checksums.entryBlocks(inode);
  }

  /** Gives an index to a directory of one block, which holds these entries. */
  static from(inode: Ext4Inode, [dot, dotDot, ...others]: Entry[]): HashedDirectory {
    const directory = new HashedDirectory(inode);
    const { index } = directory;
    const leaf = index.append();
    writeRecords(directory.#leaves.clear(index.placeOf(leaf)), others);
    index.start([dot, dotDot], leaf);
    inode.flags |= INODE_FLAGS.indexed;
    return directory;
  }

  get isEmpty(): boolean {
    return this.#readAll().inodes.size === 0;
  }

  /** Whether it would fit in far fewer blocks. Only a block that is nearly empty prompts a count. */
  get isSparse(): boolean {
    if (!this.#isThin && !this.#all) return false;
    const { bytes } = this.#readAll();
    const { blockSize } = this.#leaves;
    // An index takes a block, so below that size only a directory without one is smaller.
    return bytes <= SPARSE * (this.inode.size - blockSize) &&
      (this.inode.size > 4 * blockSize || bytes + 2 * recordSize(2) <= blockSize);
  }

  lookup(name: string): number | undefined {
    if (this.#all && !isDotName(name)) return this.#all.inodes.get(name);
    const found = this.#find(name);
    return found && inodeAt(found.blocks.read(found.block), found.at);
  }

  names(): string[] {
    return [...this.#readAll().inodes.keys()];
  }

  recordsIn(index: number): DirectoryRecord[] {
    const block = this.index.placeOf(index);
    return readRecords(
      this.#whole(this.isIndexBlock(index) ? this.index.blocks : this.#leaves, block),
    ).records;
  }

  /** Without checksums an empty leaf looks the same, and may be read the same. */
  isIndexBlock(index: number): boolean {
    const bytes = this.inode.volume.disk.read(this.index.placeOf(index));
    return index === 0 || (inodeAt(bytes, 0) === 0 && lengthAt(bytes, 0) === bytes.length);
  }

  add(name: string, { number, typeCode }: Target): void {
    const { index } = this;
    const hash = index.hash(name);
    const size = recordSize(byteLength(name));
    for (;;) {
      const path = index.pathTo(hash);
      const block = index.placeOf(leafOf(path));
      if (bytesUsed(this.#whole(this.#leaves, block)) + size <= this.#leaves.blockSize) {
        insertRecord(this.#leaves.modify(block), { name, inode: number, typeCode });
        break;
      }
      this.#split(path, block);
    }
    this.#note(name, number, size);
    this.inode.touch();
  }

  replace(name: string, { number, typeCode }: Target): void {
    const { blocks, block, at } = this.#findExisting(name);
    pointRecord(blocks.modify(block), at, number, typeCode);
    if (!isDotName(name)) this.#note(name, number, 0);
  }

  remove(name: string): void {
    const { blocks, block, at } = this.#findExisting(name);
    const bytes = blocks.modify(block);
    this.#note(name, undefined, -usedAt(bytes, at));
    removeRecord(bytes, at);
    this.#isThin ||= bytesUsed(bytes) <= SPARSE / 2 * bytes.length;
    this.inode.touch();
  }

  #find(name: string): { blocks: BlockView; block: number; at: number } | undefined {
    const { index } = this;
    if (isDotName(name)) {
      const { blocks } = index;
      const block = index.placeOf(0);
      const at = findRecord(this.#whole(blocks, block), name);
      if (at === NOT_FOUND) throw damagedDirectory(this.inode, "lacks '.' or '..'");
      return { blocks, block, at };
    }
    const hash = index.hash(name);
    const path = index.pathTo(hash);
    const blocks = this.#leaves;
    do {
      const block = index.placeOf(leafOf(path));
      const at = findRecord(this.#whole(blocks, block), name);
      if (at !== NOT_FOUND) return { blocks, block, at };
    } while (index.advance(path, hash));
  }

  #findExisting(name: string): { blocks: BlockView; block: number; at: number } {
    const found = this.#find(name);
    if (!found) throw this.index.damaged();
    return found;
  }

  /** The upper half of the hashes moves to a new block. */
  #split(path: IndexPath, block: number): void {
    const { index } = this;
    const kept = readRecords(this.#leaves.read(block)).records.filter(({ inode }) => inode !== 0)
      .map((entry) => ({ entry, hash: index.hash(entry.name) })).sort((a, b) => a.hash - b.hash);
    const moved = kept.splice(kept.length >>> 1);
    const child = index.append();
    if (!fitsBetween(path, kept[0].hash, moved.at(-1)!.hash)) throw index.damaged();
    writeRecords(this.#leaves.modify(block), kept.map(({ entry }) => entry));
    writeRecords(this.#leaves.clear(index.placeOf(child)), moved.map(({ entry }) => entry));
    const { hash } = moved[0];
    index.insertAfter(path, { hash: hash + Number(hash === kept.at(-1)!.hash), child });
  }

  #whole(blocks: BlockView, block: number): Uint8Array {
    const bytes = blocks.read(block);
    if (this.#checked.has(block)) return bytes;
    if (endOfChain(bytes) !== bytes.length) {
      throw damagedDirectory(this.inode, `has a broken entry in block ${block}`);
    }
    this.#checked.add(block);
    return bytes;
  }

  #readAll(): { inodes: Map<string, number>; bytes: number } {
    if (this.#all) return this.#all;
    const inodes = new Map<string, number>();
    const count = this.inode.size / this.index.blocks.blockSize;
    let bytes = 0;
    for (let index = 1; index < count; index++) {
      for (const { name, inode, used } of this.recordsIn(index)) {
        if (inode === 0) continue;
        if (!isPossibleName(name) || isDotName(name) || inodes.has(name)) {
          throw damagedDirectory(this.inode, `has an entry '${name}' that cannot be`);
        }
        inodes.set(name, inode);
        bytes += used;
      }
    }
    return this.#all = { inodes, bytes };
  }

  #note(name: string, inode: number | undefined, bytes: number): void {
    if (!this.#all) return;
    if (inode === undefined) this.#all.inodes.delete(name);
    else this.#all.inodes.set(name, inode);
    this.#all.bytes += bytes;
  }
}

function bytesUsed(block: Uint8Array): number {
  let total = 0;
  for (let at = 0; at < block.length; at += lengthAt(block, at)) total += usedAt(block, at);
  return total;
}

/** Whether the index sends these hashes to the path's block. If not, a split would never end. */
function fitsBetween(path: IndexPath, lowest: number, highest: number): boolean {
  return path.every(({ node, at }) =>
    node.hashAt(at) <= lowest + 1 && (at + 1 === node.count || highest <= node.hashAt(at + 1))
  );
}
