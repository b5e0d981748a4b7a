/**
 * What is kept in memory about a directory, so that it is read only once: which block holds each
 * name, and how much room each block has. Blocks count from 0, the directory's first.
 */

import type { FsError } from "../base/error.ts";
import type { BlockView } from "../disk/struct.ts";
import { HOLE } from "./block_map.ts";
import { appendBlock, damagedDirectory, isPossibleName } from "./directory.ts";
import {
  type DirectoryRecord,
  type Entry,
  firstRecord,
  type insertRecord,
  LARGEST_RECORD,
  makeEmpty,
  readRecords,
  removeRecord,
  usedAt,
} from "./directory_block.ts";
import { addSize, type Sizes } from "./directory_packing.ts";
import type { Inode } from "./inode.ts";

export class Catalog {
  readonly blockOf = new Map<string, number>();
  /** For each block, its free bytes. */
  readonly room: number[] = [];
  /** Blocks that may have room for the first entry of the next block. Shrinking looks only there. */
  readonly loose = new Set<number>();
  /** How many entries there are of each size. */
  readonly sizes: Sizes = new Map();
  /** For each block, its number on the disk. */
  readonly #diskBlocks: number[] = [];
  #totalRoom = 0;
  /** Element `size / 4` is the first block that may have room for a record of that size. */
  readonly #firstWithRoom: number[] = new Array(LARGEST_RECORD / 4 + 1).fill(0);

  constructor(readonly inode: Inode, readonly blocks: BlockView) {
    const { blockSize, blockCount } = inode.volume.geometry;
    const count = inode.size / blockSize;
    if (!Number.isInteger(count) || count > blockCount) throw this.#damaged("has a wrong size");
    for (let index = 0; index < count; index++) this.#learnBlock(index);
    if (inode.isLinked && !(this.blockOf.get(".") === 0 && this.blockOf.get("..") === 0)) {
      throw this.#damaged("lacks '.' or '..'");
    }
  }

  get length(): number {
    return this.room.length;
  }

  get hasBlockOfRoom(): boolean {
    return this.#totalRoom >= this.blocks.blockSize;
  }

  get usedBytes(): number {
    return this.length * this.blocks.blockSize - this.#totalRoom;
  }

  isEmpty(index: number): boolean {
    return this.room[index] === this.blocks.blockSize;
  }

  read(index: number): Uint8Array {
    return this.blocks.read(this.#diskBlocks[index]);
  }

  modify(index: number): Uint8Array {
    return this.blocks.modify(this.#diskBlocks[index]);
  }

  recordsIn(index: number): DirectoryRecord[] {
    const { records, isWhole } = readRecords(this.read(index));
    if (!isWhole) throw this.#damaged(`has a broken entry in block ${this.#diskBlocks[index]}`);
    return records;
  }

  /** The records that are in use. */
  entriesIn(index: number): DirectoryRecord[] {
    return this.recordsIn(index).filter(({ inode }) => inode !== 0);
  }

  firstWithRoom(size: number): number | undefined {
    let index = this.#firstWithRoom[size / 4];
    while (index < this.length && this.room[index] < size) index++;
    this.#firstWithRoom[size / 4] = index;
    return index < this.length ? index : undefined;
  }

  /** The block must have room for the entry's `size`. `place` chooses where in it the entry goes. */
  put(index: number, entry: Entry, size: number, place: typeof insertRecord): void {
    place(this.modify(index), entry);
    this.blockOf.set(entry.name, index);
    this.#addRoom(index, -size);
    addSize(this.sizes, size, 1);
  }

  takeOut(index: number, at: number): void {
    const block = this.modify(index);
    const size = usedAt(block, at);
    if (index > 0 && at === firstRecord(block)) this.loose.add(index - 1);
    this.loose.add(index);
    removeRecord(block, at);
    this.#gainRoom(index, size);
    addSize(this.sizes, size, -1);
  }

  takeOutAll(index: number): void {
    for (const { used } of this.entriesIn(index)) addSize(this.sizes, used, -1);
    this.loose.add(index);
    makeEmpty(this.modify(index));
    this.#gainRoom(index, this.blocks.blockSize - this.room[index]);
  }

  /** Adds an empty block, and returns its index. */
  grow(): number {
    const block = appendBlock(this.inode);
    makeEmpty(this.blocks.clear(block));
    return this.#noteBlock(block);
  }

  /** Forgets the empty blocks at the end. The caller frees them. */
  dropEmptyEnd(): void {
    while (this.isEmpty(this.length - 1)) {
      this.#diskBlocks.pop();
      this.#totalRoom -= this.room.pop()!;
    }
  }

  #learnBlock(index: number): void {
    const block = this.inode.blockMap.runAt(index, 1).start;
    if (block === HOLE) throw this.#damaged("has a hole");
    this.#noteBlock(block);
    this.loose.add(index);
    for (const { name, used } of this.entriesIn(index)) {
      if (!isPossibleName(name)) throw this.#damaged("has an entry with an impossible name");
      if (this.blockOf.has(name)) throw this.#damaged(`has two entries named '${name}'`);
      this.blockOf.set(name, index);
      this.#addRoom(index, -used);
      addSize(this.sizes, used, 1);
    }
  }

  #noteBlock(block: number): number {
    this.#diskBlocks.push(block);
    this.room.push(0);
    this.#addRoom(this.length - 1, this.blocks.blockSize);
    return this.length - 1;
  }

  #gainRoom(index: number, bytes: number): void {
    this.#addRoom(index, bytes);
    for (let words = 0; words < this.#firstWithRoom.length; words++) {
      if (this.#firstWithRoom[words] > index) this.#firstWithRoom[words] = index;
    }
  }

  #addRoom(index: number, bytes: number): void {
    this.room[index] += bytes;
    this.#totalRoom += bytes;
  }

  #damaged(what: string): FsError {
    return damagedDirectory(this.inode, what);
  }
}
