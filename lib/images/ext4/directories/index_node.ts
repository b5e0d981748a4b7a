/**
 * One block of a directory's hash index. It hides in the slack of a record, so that a program that
 * knows no index sees an ordinary block:
 *
 *     root:   | . | .. | header | limit, count | child | hash, child | hash, child | ...
 *     others: | an unused record | limit, count | child | hash, child | ...
 *
 * A child is a block of the directory, counted from 0, which holds the hashes from its entry's up
 * to the next entry's.
 */

import { getU32, setU32 } from "../../../core/base/bytes.ts";
import { type BlockView, struct, u16, u32, u8 } from "../../../core/disk/struct.ts";
import { lengthAt } from "../../../core/ext2/directory_block.ts";
import { countUpTo } from "../binary_search.ts";

/** Where the entries start, in the root and in other nodes. */
const ROOT_ENTRIES = 32;
const NODE_ENTRIES = 8;
const ENTRY_SIZE = 8;
const DOT_LENGTH = 12;
export const HEADER_LENGTH = 8;

export const IndexHeader = struct({
  zero: u32(24),
  hashVersion: u8(28),
  length: u8(29),
  /** How many levels of nodes lie between the root and the blocks of entries. */
  levels: u8(30),
  flags: u8(31),
});

/** Only the root starts with a record as short as that of `.`. */
export function indexEntriesAt(bytes: Uint8Array): number {
  return lengthAt(bytes, 0) === DOT_LENGTH ? ROOT_ENTRIES : NODE_ENTRIES;
}

export interface IndexEntry {
  hash: number;
  child: number;
}

export class IndexNode extends struct({ limit: u16(0), count: u16(2) }) {
  /** How many entries it has room for. A checksum takes the place of one. */
  readonly room: number;

  constructor(blocks: BlockView, block: number, isRoot: boolean, hasChecksum: boolean) {
    super(blocks, block, isRoot ? ROOT_ENTRIES : NODE_ENTRIES);
    this.room = (blocks.blockSize - this.offset) / ENTRY_SIZE - Number(hasChecksum);
  }

  /** Where in the block an entry starts. */
  placeOf(at: number): number {
    return this.offset + at * ENTRY_SIZE;
  }

  /** The first entry has no hash: the limit and the count are in its place. */
  hashAt(at: number): number {
    return at === 0 ? 0 : getU32(this.blocks.read(this.block), this.placeOf(at));
  }

  /** Linux reserves the top four bits. */
  childAt(at: number): number {
    return getU32(this.blocks.read(this.block), this.placeOf(at) + 4) & 0x0fffffff;
  }

  /** The last entry whose hash is not above this one. */
  search(hash: number): number {
    const bytes = this.blocks.read(this.block);
    return countUpTo(hash, bytes, this.placeOf(1), ENTRY_SIZE, this.count - 1);
  }

  entries(): IndexEntry[] {
    return Array.from(
      { length: this.count },
      (_, at) => ({ hash: this.hashAt(at), child: this.childAt(at) }),
    );
  }

  setEntries(entries: IndexEntry[]): void {
    const bytes = this.blocks.modify(this.block).fill(0, this.offset);
    entries.forEach((entry, at) => this.#put(bytes, at, entry));
    // These come last, since they overwrite the first entry's hash.
    this.limit = this.room;
    this.count = entries.length;
  }

  /** The node must have room, and `at` must not be 0. */
  insert(at: number, entry: IndexEntry): void {
    const bytes = this.blocks.modify(this.block);
    bytes.copyWithin(this.placeOf(at + 1), this.placeOf(at), this.placeOf(this.count));
    this.#put(bytes, at, entry);
    this.count++;
  }

  #put(bytes: Uint8Array, at: number, { hash, child }: IndexEntry): void {
    setU32(bytes, this.placeOf(at), hash);
    setU32(bytes, this.placeOf(at) + 4, child);
  }
}
