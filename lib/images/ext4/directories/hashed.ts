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
import { childOf, HashIndex, type IndexPath } from "./hash_index.ts";

/** Shrinking rebuilds the directory, so it waits until the entries fill no more than this share. */
const SPARSE = 1 / 4;

/** What reading the whole directory found. */
interface Listing {
  inodes: Map<string, number>;
  /** The size of all entries together. */
  bytes: number;
}

interface RecordLocation {
  blocks: BlockView;
  block: number;
  at: number;
}

export class HashedDirectory implements Directory {
  readonly index: HashIndex;
  readonly #leaves: BlockView;
  /** The blocks whose chain of records has been checked. */
  readonly #checked = new Set<number>();
  /** Made when first needed, and kept up to date from then on. */
  #cachedListing: Listing | undefined;
  /** Whether a removal has left a leaf nearly empty. */
  #hasThinLeaf = false;

  constructor(readonly inode: Ext4Inode) {
    const { blockSize, blockCount } = inode.volume.geometry;
    if (inode.size % blockSize !== 0 || inode.size > blockCount * blockSize) {
      throw damagedDirectory(inode, "has a wrong size");
    }
    this.index = new HashIndex(inode);
    this.#leaves = inode.volume.checksums.entryBlocks(inode);
  }

  /** Gives an index to a directory of one block, which holds these entries. */
  static from(inode: Ext4Inode, [dot, dotDot, ...others]: Entry[]): HashedDirectory {
    const directory = new HashedDirectory(inode);
    const leaf = directory.index.append();
    writeRecords(directory.#leaves.clear(directory.index.placeOf(leaf)), others);
    directory.index.start([dot, dotDot], leaf);
    inode.flags |= INODE_FLAGS.indexed;
    return directory;
  }

  get isEmpty(): boolean {
    return this.#listing.inodes.size === 0;
  }

  /** Whether it would fit in far fewer blocks. */
  get isSparse(): boolean {
    // Reading all blocks is slow, so it waits for a sign that it may be worth while.
    if (!this.#hasThinLeaf && !this.#cachedListing) return false;
    const { bytes } = this.#listing;
    const { blockSize } = this.#leaves;
    // A directory of up to four blocks shrinks only if all fits in one, with `.` and `..`.
    return bytes <= SPARSE * (this.inode.size - blockSize) &&
      (this.inode.size > 4 * blockSize || bytes + 2 * recordSize(2) <= blockSize);
  }

  lookup(name: string): number | undefined {
    if (this.#cachedListing && !isDotName(name)) return this.#cachedListing.inodes.get(name);
    const found = this.#find(name);
    return found && inodeAt(found.blocks.read(found.block), found.at);
  }

  names(): string[] {
    return [...this.#listing.inodes.keys()];
  }

  recordsIn(index: number): DirectoryRecord[] {
    const block = this.index.placeOf(index);
    const blocks = this.isIndexBlock(index) ? this.index.blocks : this.#leaves;
    return readRecords(this.#readChecked(blocks, block)).records;
  }

  /** Without checksums, an empty leaf looks like an index block. No harm: neither has any names. */
  isIndexBlock(index: number): boolean {
    const bytes = this.inode.volume.disk.read(this.index.placeOf(index));
    return index === 0 || (inodeAt(bytes, 0) === 0 && lengthAt(bytes, 0) === bytes.length);
  }

  add(name: string, { number, typeCode }: Target): void {
    const size = recordSize(byteLength(name));
    const block = this.#leafWithRoom(this.index.hash(name), size);
    insertRecord(this.#leaves.modify(block), { name, inode: number, typeCode });
    this.#updateListing(name, number, size);
    this.inode.touch();
  }

  replace(name: string, { number, typeCode }: Target): void {
    const { blocks, block, at } = this.#findExisting(name);
    pointRecord(blocks.modify(block), at, number, typeCode);
    if (!isDotName(name)) this.#updateListing(name, number, 0);
  }

  remove(name: string): void {
    const { blocks, block, at } = this.#findExisting(name);
    const bytes = blocks.modify(block);
    this.#updateListing(name, undefined, -usedAt(bytes, at));
    removeRecord(bytes, at);
    this.#hasThinLeaf ||= bytesUsed(bytes) <= SPARSE / 2 * bytes.length;
    this.inode.touch();
  }

  /** The leaf for this hash, which is split until `size` more bytes fit. */
  #leafWithRoom(hash: number, size: number): number {
    while (true) {
      const path = this.index.pathTo(hash);
      const block = this.index.placeOf(childOf(path));
      const bytes = this.#readChecked(this.#leaves, block);
      if (bytesUsed(bytes) + size <= this.#leaves.blockSize) return block;
      this.#split(path, block);
    }
  }

  #find(name: string): RecordLocation | undefined {
    if (isDotName(name)) return this.#findDot(name);
    const hash = this.index.hash(name);
    const path = this.index.pathTo(hash);
    do {
      const found = this.#findIn(this.#leaves, childOf(path), name);
      if (found) return found;
    } while (this.index.advance(path, hash));
  }

  /** `.` and `..` are not hashed. They lie in the root, before the index. */
  #findDot(name: string): RecordLocation {
    const found = this.#findIn(this.index.blocks, 0, name);
    if (!found) throw damagedDirectory(this.inode, "lacks '.' or '..'");
    return found;
  }

  #findIn(blocks: BlockView, index: number, name: string): RecordLocation | undefined {
    const block = this.index.placeOf(index);
    const at = findRecord(this.#readChecked(blocks, block), name);
    return at === NOT_FOUND ? undefined : { blocks, block, at };
  }

  #findExisting(name: string): RecordLocation {
    const found = this.#find(name);
    if (!found) throw this.index.damaged();
    return found;
  }

  /** The upper half of the hashes moves to a new block. */
  #split(path: IndexPath, block: number): void {
    const { records } = readRecords(this.#leaves.read(block));
    const kept = records
      .filter(({ inode }) => inode !== 0)
      .map((record) => ({ record, hash: this.index.hash(record.name) }))
      .sort((a, b) => a.hash - b.hash);
    const moved = kept.splice(kept.length >>> 1);
    const child = this.index.append();
    if (!fitsBetween(path, kept[0].hash, moved.at(-1)!.hash)) throw this.index.damaged();
    writeRecords(this.#leaves.modify(block), kept.map(({ record }) => record));
    writeRecords(this.#leaves.clear(this.index.placeOf(child)), moved.map(({ record }) => record));
    // If names of one hash are now in both blocks, the lowest bit tells a search to look in both.
    const isContinued = moved[0].hash === kept.at(-1)!.hash;
    this.index.insertAfter(path, { hash: moved[0].hash + Number(isContinued), child });
  }

  #readChecked(blocks: BlockView, block: number): Uint8Array {
    const bytes = blocks.read(block);
    if (this.#checked.has(block)) return bytes;
    if (endOfChain(bytes) !== bytes.length) {
      throw damagedDirectory(this.inode, `has a broken entry in block ${block}`);
    }
    this.#checked.add(block);
    return bytes;
  }

  get #listing(): Listing {
    return this.#cachedListing ??= this.#readListing();
  }

  #readListing(): Listing {
    const inodes = new Map<string, number>();
    let bytes = 0;
    for (let index = 1; index < this.index.blockCount; index++) {
      for (const { name, inode, used } of this.recordsIn(index)) {
        if (inode === 0) continue;
        if (!isPossibleName(name) || isDotName(name) || inodes.has(name)) {
          throw damagedDirectory(this.inode, `has an entry '${name}' that cannot be`);
        }
        inodes.set(name, inode);
        bytes += used;
      }
    }
    return { inodes, bytes };
  }

  #updateListing(name: string, inode: number | undefined, bytes: number): void {
    if (!this.#cachedListing) return;
    if (inode === undefined) this.#cachedListing.inodes.delete(name);
    else this.#cachedListing.inodes.set(name, inode);
    this.#cachedListing.bytes += bytes;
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
