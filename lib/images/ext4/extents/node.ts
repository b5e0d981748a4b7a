/**
 * One node of an extent tree: a header and sorted entries, 12 bytes each. The root lies in the
 * inode, in place of the pointers, and every other node fills a block. The entries are:
 *
 *     in a leaf:  | index: 4 | length: 2 | start, high: 2 | start, low: 4 |
 *     above:      | index: 4 | start, low: 4 | start, high: 2 | unused: 2 |
 */

import { getU16, getU32, join, setU16, setU32 } from "../../../core/base/bytes.ts";
import type { Run } from "../../../core/disk/block_set.ts";
import { struct, u16 } from "../../../core/disk/struct.ts";
import { countUpTo } from "../binary_search.ts";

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

/** The index of the first block after the extent. */
export function endOf({ index, count }: Extent): number {
  return index + count;
}

/** How many entries a node of this size holds. The header takes the room of one. */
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
    bytes.fill(0, this.offset, this.offset + size);
    this.magic = EXTENT_MAGIC;
    this.capacity = capacityOf(size);
    this.depth = depth;
    return this;
  }

  indexAt(at: number): number {
    return getU32(this.blocks.read(this.block), this.#offsetOf(at));
  }

  /** The last entry that starts at or before `index`, or -1. */
  search(index: number): number {
    const bytes = this.blocks.read(this.block);
    return countUpTo(index, bytes, this.#offsetOf(0), ENTRY_SIZE, this.count) - 1;
  }

  /** fsck gives a `depth` where it does not trust the header's. */
  entry(at: number, depth: number = this.depth): Extent {
    const bytes = this.blocks.read(this.block);
    const offset = this.#offsetOf(at);
    const index = getU32(bytes, offset);
    if (depth > 0) {
      const start = join(getU32(bytes, offset + 4), getU16(bytes, offset + 8));
      return { index, start, count: 1, isUnwritten: false };
    }
    const start = join(getU32(bytes, offset + 8), getU16(bytes, offset + 6));
    const length = getU16(bytes, offset + 4);
    const isUnwritten = length > LONGEST_EXTENT;
    return { index, start, count: isUnwritten ? length - LONGEST_EXTENT : length, isUnwritten };
  }

  entries(from = 0): Extent[] {
    const entries: Extent[] = [];
    for (let at = from; at < this.count; at++) entries.push(this.entry(at));
    return entries;
  }

  set(at: number, { index, start, count, isUnwritten }: Extent): void {
    const bytes = this.blocks.modify(this.block);
    const offset = this.#offsetOf(at);
    const startHigh = Math.floor(start / 2 ** 32);
    setU32(bytes, offset, index);
    if (this.depth === 0) {
      setU16(bytes, offset + 4, isUnwritten ? count + LONGEST_EXTENT : count);
      setU16(bytes, offset + 6, startHigh);
      setU32(bytes, offset + 8, start);
    } else {
      setU32(bytes, offset + 4, start);
      // Four bytes, so that the unused two become zeros.
      setU32(bytes, offset + 8, startHigh);
    }
  }

  /** The node must have room. */
  insert(at: number, entry: Extent): void {
    const bytes = this.blocks.modify(this.block);
    bytes.copyWithin(this.#offsetOf(at + 1), this.#offsetOf(at), this.#offsetOf(this.count));
    this.count++;
    this.set(at, entry);
  }

  append(entries: Extent[]): void {
    for (const entry of entries) this.insert(this.count, entry);
  }

  remove(at: number, count = 1): void {
    const end = this.#offsetOf(this.count);
    const bytes = this.blocks.modify(this.block);
    bytes.copyWithin(this.#offsetOf(at), this.#offsetOf(at + count), end);
    bytes.fill(0, end - count * ENTRY_SIZE, end);
    this.count -= count;
  }

  #offsetOf(at: number): number {
    return this.offset + (at + 1) * ENTRY_SIZE;
  }
}
