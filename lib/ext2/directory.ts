/**
 * A directory: a file of blocks of entries.
 *
 * It is read once, into an index in memory that says which block holds each name and how full each
 * block is. After that, finding, adding and removing a name each look at one block.
 */

import { damaged, type FsError } from "../base/error.ts";
import { byteLength } from "../base/text.ts";
import { fillHole, freeFrom, HOLE, runAt } from "./block_map.ts";
import {
  appendRecord,
  type DirectoryRecord,
  findRecord,
  firstRecord,
  inodeAt,
  insertRecord,
  LARGEST_RECORD,
  lastRecord,
  makeEmpty,
  pointRecord,
  readRecords,
  recordAt,
  recordSize,
  removeRecord,
  usedAt,
} from "./directory_block.ts";
import { pack } from "./directory_packing.ts";
import { INDEXED_FLAG, type Inode } from "./inode.ts";

/**
 * Up to this many blocks, shrinking keeps the order of the entries if it can, and repacks them if
 * that frees a block. Beyond, both cost too much.
 */
const SMALL_BLOCKS = 16;

export function isDotName(name: string): boolean {
  return name === "." || name === "..";
}

export function isPossibleName(name: string): boolean {
  return name !== "" && !name.includes("/") && !name.includes("\0");
}

export class Directory {
  /** Which block of the directory, counted from 0, holds each name. */
  readonly #blockOf = new Map<string, number>();
  /** For each block of the directory: its number on the disk, and its free bytes. */
  readonly #blocks: number[] = [];
  readonly #room: number[] = [];
  #totalRoom = 0;
  /** For each record size, in words: no block before this one has room for it. */
  readonly #firstWithRoom: number[] = new Array(LARGEST_RECORD / 4 + 1).fill(0);
  /** Blocks that may have room for the first entry of the next block. */
  readonly #loose = new Set<number>();

  /** Use `Volume.directory`, which keeps the index for the next time. */
  constructor(readonly inode: Inode) {
    const { blockSize, blockCount } = inode.volume.geometry, count = inode.size / blockSize;
    if (!Number.isInteger(count) || count > blockCount) throw this.#damaged("has a wrong size");
    for (let index = 0; index < count; index++) this.#learnBlock(index);
    if (inode.links > 0 && !(this.#blockOf.get(".") === 0 && this.#blockOf.get("..") === 0)) {
      throw this.#damaged("lacks '.' or '..'");
    }
  }

  /** How many entries there are, `.` and `..` included. */
  get size(): number {
    return this.#blockOf.size;
  }

  /** The inode number that a name stands for. */
  lookup(name: string): number | undefined {
    const index = this.#blockOf.get(name);
    if (index === undefined) return undefined;
    const block = this.#read(index), number = inodeAt(block, findRecord(block, name));
    this.inode.volume.observer?.sawName(this.inode, name, number);
    return number;
  }

  /** In no particular order, and without `.` and `..`. */
  names(): string[] {
    return [...this.#blockOf.keys()].filter((name) => !isDotName(name));
  }

  /** In directory order, `.` and `..` included. */
  *entries(): Generator<DirectoryRecord> {
    for (let index = 0; index < this.#blocks.length; index++) {
      for (const record of this.recordsIn(index)) if (record.inode !== 0) yield record;
    }
  }

  recordsIn(index: number): DirectoryRecord[] {
    const { records, isWhole } = readRecords(this.#read(index));
    if (!isWhole) throw this.#damaged(`has a broken entry in block ${this.#blocks[index]}`);
    return records;
  }

  /** The name must be new. Link counts are the caller's business. */
  add(name: string, target: Inode): void {
    const size = recordSize(byteLength(name));
    let index = this.#firstWithRoom[size / 4];
    while (index < this.#blocks.length && this.#room[index] < size) index++;
    if (index === this.#blocks.length) this.#grow();
    this.#firstWithRoom[size / 4] = index;
    const typeCode = this.inode.volume.typeCodeOf(target);
    insertRecord(this.#modify(index), { name, inode: target.number, typeCode });
    this.#noteEntry(index, name, size);
    this.#noteChange();
    this.inode.volume.observer?.sawName(this.inode, name, target.number);
  }

  /** Makes an existing name stand for another inode. */
  replace(name: string, target: Inode): void {
    const typeCode = this.inode.volume.typeCodeOf(target);
    const block = this.#modify(this.#blockOf.get(name)!);
    pointRecord(block, findRecord(block, name), target.number, typeCode);
  }

  /** The name must exist. */
  remove(name: string): void {
    const index = this.#blockOf.get(name)!;
    this.#takeOut(index, findRecord(this.#read(index), name));
    this.#blockOf.delete(name);
    this.#noteChange();
    if (this.#hasBlockOfRoom) this.#shrink();
  }

  /**
   * Moves entries towards the start until no block has room for the first entry of the next. They
   * then lie one after another, in as few blocks as their order allows. Only the loose blocks need
   * a look, so the cost follows the number of removals and not the size of the directory.
   */
  #shrink(): void {
    const oldCount = this.#blocks.length;
    this.#dropEmptyEnd();
    // A Set's loop also reaches the blocks that become loose on the way.
    for (const index of this.#loose) {
      if (this.#blocks.length > SMALL_BLOCKS) this.#fillFromEnd(index);
      this.#fillFromNext(index);
      this.#loose.delete(index);
    }
    if (this.#blocks.length <= SMALL_BLOCKS && this.#hasBlockOfRoom) this.#repack();
    if (this.#blocks.length === oldCount) return;
    freeFrom(this.inode, this.#blocks.length);
    this.inode.size = this.#blocks.length * this.inode.volume.geometry.blockSize;
  }

  /** The bytes would fit in fewer blocks, but not in this order. Another order may do it. */
  #repack(): void {
    const { blockSize } = this.inode.volume.geometry, records = [...this.entries()];
    const dots = records.filter(({ name }) => isDotName(name));
    const packed = pack(dots, records.filter(({ name }) => !isDotName(name)), blockSize);
    if (packed.length >= this.#blocks.length) return;
    for (let index = 0; index < this.#blocks.length; index++) {
      this.#addRoom(index, blockSize - this.#room[index]);
      makeEmpty(this.#modify(index));
      for (const record of packed[index] ?? []) {
        appendRecord(this.#modify(index), record);
        this.#noteEntry(index, record.name, record.used);
      }
    }
    this.#firstWithRoom.fill(0);
    this.#dropEmptyEnd();
  }

  #fillFromEnd(index: number): void {
    for (let last; (last = this.#blocks.length - 1) > index;) {
      if (!this.#moveIfFits(last, lastRecord(this.#read(last)), index, insertRecord)) return;
    }
  }

  #fillFromNext(index: number): void {
    const next = index + 1;
    while (next < this.#blocks.length && !this.#isEmpty(next)) {
      if (!this.#moveIfFits(next, firstRecord(this.#read(next)), index, appendRecord)) return;
    }
  }

  #moveIfFits(from: number, at: number, to: number, place: typeof insertRecord): boolean {
    if (usedAt(this.#read(from), at) > this.#room[to]) return false;
    const record = recordAt(this.#read(from), at);
    const oldFirst = this.#isEmpty(to) ? undefined : firstRecord(this.#read(to));
    place(this.#modify(to), record);
    // A new first entry may fit in the block before.
    if (to > 0 && firstRecord(this.#read(to)) !== oldFirst) this.#loose.add(to - 1);
    this.#noteEntry(to, record.name, record.used);
    this.#takeOut(from, at);
    this.#dropEmptyEnd();
    return true;
  }

  #takeOut(index: number, at: number): void {
    const block = this.#modify(index), size = usedAt(block, at);
    if (index > 0 && at === firstRecord(block)) this.#loose.add(index - 1);
    this.#loose.add(index);
    removeRecord(block, at);
    this.#addRoom(index, size);
    for (let words = 0; words < this.#firstWithRoom.length; words++) {
      if (this.#firstWithRoom[words] > index) this.#firstWithRoom[words] = index;
    }
  }

  #dropEmptyEnd(): void {
    while (this.#isEmpty(this.#blocks.length - 1)) {
      this.#blocks.pop();
      this.#totalRoom -= this.#room.pop()!;
    }
  }

  #grow(): void {
    const { inode } = this, { disk } = inode.volume, index = this.#blocks.length;
    const spare = runAt(inode, index, 1).start;
    const block = spare === HOLE ? fillHole(inode, index, 1).start : spare;
    makeEmpty(disk.clear(block));
    inode.size += disk.blockSize;
    this.#noteBlock(block);
  }

  #learnBlock(index: number): void {
    const block = runAt(this.inode, index, 1).start;
    if (block === HOLE) throw this.#damaged("has a hole");
    this.#noteBlock(block);
    this.#loose.add(index);
    for (const { name, inode, used } of this.recordsIn(index)) {
      if (inode === 0) continue;
      if (!isPossibleName(name)) throw this.#damaged("has an entry with an impossible name");
      if (this.#blockOf.has(name)) throw this.#damaged(`has two entries named '${name}'`);
      this.#noteEntry(index, name, used);
    }
  }

  #noteBlock(block: number): void {
    this.#blocks.push(block);
    this.#addRoom(this.#room.push(0) - 1, this.inode.volume.geometry.blockSize);
  }

  #noteEntry(index: number, name: string, size: number): void {
    this.#blockOf.set(name, index);
    this.#addRoom(index, -size);
  }

  #addRoom(index: number, bytes: number): void {
    this.#room[index] += bytes;
    this.#totalRoom += bytes;
  }

  /**
   * Linux may have hidden a hash index in the slack of the blocks. We do not keep it up, so we take
   * the flag off; what is left is a plain directory.
   */
  #noteChange(): void {
    if (this.inode.flags & INDEXED_FLAG) this.inode.flags &= ~INDEXED_FLAG;
    this.inode.touch();
  }

  get #hasBlockOfRoom(): boolean {
    return this.#totalRoom >= this.inode.volume.geometry.blockSize;
  }

  #isEmpty(index: number): boolean {
    return this.#room[index] === this.inode.volume.geometry.blockSize;
  }

  #read(index: number): Uint8Array {
    return this.inode.volume.disk.read(this.#blocks[index]);
  }

  #modify(index: number): Uint8Array {
    return this.inode.volume.disk.modify(this.#blocks[index]);
  }

  #damaged(what: string): FsError {
    return damaged(`directory inode ${this.inode.number} ${what}`);
  }
}

/** Gives a new directory its `.` and `..`. Each is a link, to itself and to its parent. */
export function startDirectory(inode: Inode, parent: Inode): void {
  const directory = inode.volume.directory(inode);
  directory.add(".", inode);
  directory.add("..", parent);
  inode.links++;
  parent.links++;
}
