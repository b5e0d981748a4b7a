/** After a removal, a directory's entries move together, and the blocks that this empties go. */

import type { Catalog } from "./catalog.ts";
import {
  appendRecord,
  firstRecord,
  insertRecord,
  lastRecord,
  recordAt,
  usedAt,
} from "./directory_block.ts";
import { pack } from "./directory_packing.ts";

/**
 * Up to this many blocks, shrinking keeps the order of the entries if it can, and repacks them if
 * that frees a block. Beyond, both cost too much.
 */
const SMALL_BLOCKS = 16;

/**
 * Moves entries towards the start until no block has room for the first entry of the next. They
 * then lie one after another, in as few blocks as their order allows. Only the loose blocks need a
 * look, so the cost follows the number of removals and not the size of the directory.
 */
export function shrink(catalog: Catalog): void {
  const { inode, length: oldLength } = catalog;
  catalog.dropEmptyEnd();
  // A Set's loop also reaches the blocks that become loose on the way.
  for (const index of catalog.loose) {
    if (catalog.length > SMALL_BLOCKS) fillFromEnd(catalog, index);
    fillFromNext(catalog, index);
    catalog.loose.delete(index);
  }
  if (catalog.length <= SMALL_BLOCKS && catalog.hasBlockOfRoom) repack(catalog);
  if (catalog.length === oldLength) return;
  inode.blockMap.freeFrom(catalog.length);
  inode.size = catalog.length * inode.volume.geometry.blockSize;
}

function fillFromNext(catalog: Catalog, index: number): void {
  const next = index + 1;
  while (next < catalog.length && !catalog.isEmpty(next)) {
    if (!moveIfFits(catalog, next, firstRecord(catalog.read(next)), index, appendRecord)) return;
  }
}

function fillFromEnd(catalog: Catalog, index: number): void {
  for (let last; (last = catalog.length - 1) > index;) {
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

/** The bytes would fit in fewer blocks, but not in this order. Another order may do it. */
function repack(catalog: Catalog): void {
  const records = catalog.room.flatMap((_, index) => catalog.recordsIn(index));
  const [dot, dotDot, ...others] = records.filter(({ inode }) => inode !== 0);
  const packed = pack([dot, dotDot], others, catalog.blocks.blockSize);
  if (packed.length >= catalog.length) return;
  for (let index = 0; index < catalog.length; index++) {
    catalog.takeOutAll(index);
    for (const record of packed[index] ?? []) catalog.put(index, record, record.used, appendRecord);
  }
  catalog.dropEmptyEnd();
}
