/**
 * One node of an extent tree: a header and sorted entries, 12 bytes each. The root lies in the
 * inode, in place of the pointers, and every other node fills a block.
 */

import { getU16, getU32, join, setU16, setU32 } from "../../../core/base/bytes.ts";
import type { Run } from "../../../core/disk/block_set.ts";
import { struct, u16 } from "../../../core/disk/struct.ts";

export const EXTENT_MAGIC = 0xf30a;
const ENTRY_SIZE = 12;
/** A length above this marks an unwritten extent. */
export const LONGEST_EXTENT = 32768;

/** In a leaf, a run of the file. Above, `start` is the node for the blocks from `index` on. */
export interface Extent extends Run {
  index: number;
  /** Its blocks are set aside, but read as zeros. */
  isUnwritten: boolean;
}

export function capacityOf(bytes: number): number {
  return Math.floor(bytes / ENTRY_SIZE) - 1;
}

export class ExtentNode extends struct({
  magic: u16(0),
  count: u16(2),
  capacity: u16(4),
  /** 0 in a leaf. */
  depth: u16(6),
}) {
  get isFull(): boolean {
    return this.count >= this.capacity;
  }

  /** Makes it an empty node. `bytes` is its block, ready for a change. */
  start(bytes: Uint8Array, size: number, depth: number): this {
    const { offset } = this;
    bytes.fill(0, offset, offset + size);
    this.magic = EXTENT_MAGIC;
    this.capacity = capacityOf(size);
    this.depth = depth;
    return this;
  }

  indexAt(at: number): number {
    return getU32(this.blocks.read(this.block), this.#place(at));
  }

  /** The last entry that starts at or before `index`, or -1. */
  search(index: number): number {
    const bytes = this.blocks.read(this.block);
    let low = 0;
    let high = this.count;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (getU32(bytes, this.#place(middle)) <= index) low = middle + 1;
      else high = middle;
    }
    return low - 1;
  }

  entry(at: number, depth: number = this.depth): Extent {
    const bytes = this.blocks.read(this.block);
    const place = this.#place(at);
    const index = getU32(bytes, place);
    if (depth > 0) {
      const start = join(getU32(bytes, place + 4), getU16(bytes, place + 8));
      return { index, start, count: 1, isUnwritten: false };
    }
    const start = join(getU32(bytes, place + 8), getU16(bytes, place + 6));
    const length = getU16(bytes, place + 4);
    const isUnwritten = length > LONGEST_EXTENT;
    return { index, start, count: isUnwritten ? length - LONGEST_EXTENT : length, isUnwritten };
  }

  entries(from = 0): Extent[] {
    const entries: Extent[] = [];
    for (let at = from, { count } = this; at < count; at++) entries.push(this.entry(at));
    return entries;
  }

  set(at: number, { index, start, count, isUnwritten }: Extent): void {
    const isLeaf = this.depth === 0;
    const bytes = this.blocks.modify(this.block);
    const place = this.#place(at);
    setU32(bytes, place, index);
    setU32(bytes, place + (isLeaf ? 8 : 4), start);
    setU16(bytes, place + (isLeaf ? 6 : 8), Math.floor(start / 2 ** 32));
    setU16(
      bytes,
      place + (isLeaf ? 4 : 10),
      isLeaf ? count + (isUnwritten ? LONGEST_EXTENT : 0) : 0,
    );
  }

  /** The node must have room. */
  insert(at: number, entry: Extent): void {
    const end = this.#place(this.count++);
    this.blocks.modify(this.block).copyWithin(this.#place(at + 1), this.#place(at), end);
    this.set(at, entry);
  }

  append(entries: Extent[]): void {
    for (const entry of entries) this.insert(this.count, entry);
  }

  remove(at: number, count = 1): void {
    const end = this.#place(this.count);
    this.count -= count;
    this.blocks.modify(this.block).copyWithin(this.#place(at), this.#place(at + count), end)
      .fill(0, end - count * ENTRY_SIZE, end);
  }

  #place(at: number): number {
    return this.offset + (at + 1) * ENTRY_SIZE;
  }
}
