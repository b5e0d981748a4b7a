/** After a removal, a directory's entries move together, and the blocks that this empties go. */

import { MiB } from "../base/bytes.ts";
import type { Catalog } from "./catalog.ts";
import { isDotName } from "./directory.ts";
import {
  appendRecord,
  type DirectoryRecord,
  firstRecord,
  insertRecord,
  lastRecord,
  recordAt,
  recordSize,
  usedAt,
} from "./directory_block.ts";
import { addSize, blocksIn, pack, type Sizes } from "./directory_packing.ts";

/** Up to this many blocks, the entries keep their order if they can. Beyond, that costs too much. */
const SMALL_BLOCKS = 16;

/** Up to this many bytes of entries, another order is tried. No more fit on the course's disk. */
const MOST_REPACKED = MiB;

/** The bytes of the entries `.` and `..`. */
const DOTS = recordSize(1) + recordSize(2);

export function shrink(catalog: Catalog): void {
  const { inode, length: oldLength } = catalog;
  slideTogether(catalog);
  while (wouldRepackingHelp(catalog)) {
    repack(catalog);
    slideTogether(catalog);
  }
  if (catalog.length === oldLength) return;
  inode.blockMap.freeFrom(catalog.length);
  inode.size = catalog.length * inode.volume.geometry.blockSize;
}

/**
 * Moves entries towards the start until no block has room for the first entry of the next. They
 * then lie one after another, in as few blocks as their order allows. Only the loose blocks need a
 * look, so the cost follows the number of removals and not the size of the directory.
 */
function slideTogether(catalog: Catalog): void {
  catalog.dropEmptyEnd();
  // A Set's loop also reaches the blocks that become loose on the way.
  for (const index of catalog.loose) {
    if (catalog.length > SMALL_BLOCKS) fillFromEnd(catalog, index);
    fillFromNext(catalog, index);
    catalog.loose.delete(index);
  }
}

function fillFromNext(catalog: Catalog, index: number): void {
  const next = index + 1;
  while (next < catalog.length && !catalog.isEmpty(next)) {
    if (!moveIfFits(catalog, next, firstRecord(catalog.read(next)), index, appendRecord)) return;
  }
}

function fillFromEnd(catalog: Catalog, index: number): void {
  while (catalog.length - 1 > index) {
    const last = catalog.length - 1;
    if (!moveIfFits(catalog, last, lastRecord(catalog.read(last)), index, insertRecord)) return;
  }
}

function moveIfFits(
  catalog: Catalog,
  from: number,
  at: number,
  to: number,
  place: typeof insertRecord,
): boolean {
  if (usedAt(catalog.read(from), at) > catalog.room[to]) return false;
  const record = recordAt(catalog.read(from), at);
  const oldFirst = catalog.isEmpty(to) ? undefined : firstRecord(catalog.read(to));
  catalog.put(to, record, record.used, place);
  // A new first entry may fit in the block before.
  if (to > 0 && firstRecord(catalog.read(to)) !== oldFirst) catalog.loose.add(to - 1);
  catalog.takeOut(from, at);
  catalog.dropEmptyEnd();
  return true;
}

function wouldRepackingHelp(catalog: Catalog): boolean {
  if (!catalog.hasBlockOfRoom || catalog.usedBytes > MOST_REPACKED) return false;
  const { blockSize } = catalog.blocks;
  const sizes = new Map(catalog.sizes);
  // `.` and `..` have the same size. They stay in the first block, so the packing leaves them out.
  addSize(sizes, recordSize(1), -2);
  return blocksIn(pack(sizes, blockSize - DOTS, blockSize)) < catalog.length;
}

/**
 * Frees a block by putting entries in another order. A few blocks are usually enough for that: the
 * last, and those with the most room. If they are not, twice as many are tried, and in the end all.
 */
function repack(catalog: Catalog): void {
  const last = catalog.length - 1;
  const byRoom = [...catalog.room.keys()].slice(0, last);
  byRoom.sort((a, b) => catalog.room[b] - catalog.room[a]);
  for (let count = SMALL_BLOCKS;; count *= 2) {
    const chosen = byRoom.slice(0, count).sort((a, b) => a - b);
    if (repackAmong(catalog, [...chosen, last]) || count >= last) return;
  }
}

/** Does nothing, and returns false, unless that empties one of these blocks. */
function repackAmong(catalog: Catalog, indexes: number[]): boolean {
  const { blockSize } = catalog.blocks;
  const entries = indexes.flatMap((index) => catalog.entriesIn(index));
  const dots = entries.filter(({ name }) => isDotName(name));
  // Each list has its first entry last, so that `pop` gives them in their old order.
  const bySize = new Map<number, DirectoryRecord[]>();
  for (const entry of entries.filter(({ name }) => !isDotName(name)).reverse()) {
    if (!bySize.has(entry.used)) bySize.set(entry.used, []);
    bySize.get(entry.used)!.push(entry);
  }
  const sizes = new Map([...bySize].map(([size, { length }]) => [size, length]));
  const packing = pack(sizes, dots.length > 0 ? blockSize - DOTS : blockSize, blockSize);
  if (blocksIn(packing) >= indexes.length) return false;

  for (const index of indexes) catalog.takeOutAll(index);
  for (const dot of dots) catalog.put(0, dot, dot.used, appendRecord);
  const sizesOfBlocks = packing.flatMap(({ blocks, sizes }) => Array<Sizes>(blocks).fill(sizes));
  for (const [i, sizes] of sizesOfBlocks.entries()) {
    for (const [size, count] of sizes) {
      for (let n = 0; n < count; n++) {
        catalog.put(indexes[i], bySize.get(size)!.pop()!, size, insertRecord);
      }
    }
  }
  return true;
}
