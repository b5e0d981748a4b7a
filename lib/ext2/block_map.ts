/**
 * Finds a file's blocks. It speaks in runs, so that callers move data in long pieces and need not
 * know about pointers. `index` counts blocks from the start of the file.
 */

import { getU32, isZero, setU32 } from "../base/bytes.ts";
import { damaged } from "../base/error.ts";
import type { Run } from "../disk/block_set.ts";
import type { Inode } from "./inode.ts";
import {
  childSlot,
  DIRECT_POINTERS,
  POINTER_SIZE,
  pointerIn,
  rootSlot,
  setPointer,
  type Slot,
  walkPointers,
} from "./pointer_tree.ts";

/** The `start` of a run that is not on the disk. */
export const HOLE = 0;

/** The run, or the hole, that begins at `index`: at least one block and at most `most`. */
export function runAt(inode: Inode, index: number, most: number): Run {
  const slot = descend(inode, index);
  if (slot.depth > 0) {
    return { start: HOLE, count: Math.min(most, slot.firstIndex + slot.span - index) };
  }
  const pointers = inode.volume.disk.read(slot.block);
  const start = getU32(pointers, slot.offset), step = start === HOLE ? 0 : 1;
  const limit = Math.min(most, slotsFrom(inode, slot));
  let count = 1;
  while (
    count < limit && getU32(pointers, slot.offset + count * POINTER_SIZE) === start + count * step
  ) count++;
  if (start !== HOLE) requireOwnable(inode, start, count, "data");
  return { start, count };
}

/** How many free blocks it takes to put one block in the hole at `index`. */
export function blocksNeededAt(inode: Inode, index: number): number {
  return descend(inode, index).depth + 1;
}

/** Gives blocks to a hole that `runAt` found: at least one, at most `most`. They hold old junk. */
export function fillHole(inode: Inode, index: number, most: number): Run {
  const { volume } = inode;
  let slot = descend(inode, index);
  while (slot.depth > 0) {
    const { start: block } = take(inode, 1, "pointers");
    volume.disk.clear(block);
    setPointer(volume, slot, block);
    slot = childSlot(volume, slot, block, index);
  }
  const run = take(inode, Math.min(most, slotsFrom(inode, slot)), "data");
  const pointers = volume.disk.modify(slot.block);
  for (let i = 0; i < run.count; i++) {
    setU32(pointers, slot.offset + i * POINTER_SIZE, run.start + i);
  }
  return run;
}

/** Frees the file's blocks from `index` on, and the pointer blocks that this leaves empty. */
export function freeFrom(inode: Inode, index: number): void {
  const { volume } = inode;
  const pending = { start: 0, count: 0 };
  const freePending = (): void => {
    if (pending.count === 0) return;
    if (pending.count > inode.blockCount) {
      throw damaged(`inode ${inode.number} miscounts its blocks`);
    }
    volume.allocator.freeBlocks(pending.start, pending.count);
    inode.blockCount -= pending.count;
    pending.count = 0;
  };
  const free = (block: number, slot: Slot): void => {
    if (block !== pending.start + pending.count) freePending();
    if (pending.count++ === 0) pending.start = block;
    setPointer(volume, slot, HOLE);
  };
  walkPointers(inode, {
    enter(block: number, slot: Slot): number {
      requireOwnable(inode, block, 1, slot.depth === 0 ? "data" : "pointers");
      if (slot.depth === 0) free(block, slot);
      return block;
    },
    leave(block: number, slot: Slot): void {
      if (isZero(volume.disk.read(block))) free(block, slot);
    },
  }, index);
  freePending();
}

/** Visits every block of the inode, a pointer block before those it points at. */
export function forEachBlock(inode: Inode, visit: (block: number, slot: Slot) => void): void {
  let left = inode.volume.geometry.blockCount;
  walkPointers(inode, {
    enter(block: number, slot: Slot): number {
      if (left-- === 0) throw damaged(`the pointers of inode ${inode.number} go round in a circle`);
      requireOwnable(inode, block, 1, slot.depth === 0 ? "data" : "pointers");
      visit(block, slot);
      return block;
    },
  });
}

/** Follows the pointers towards block `index`, as far as they exist. */
function descend(inode: Inode, index: number): Slot {
  let slot = rootSlot(inode, index);
  if (!slot) throw damaged(`inode ${inode.number} is larger than a file can be`);
  while (slot.depth > 0) {
    const block = pointerIn(inode.volume, slot);
    if (block === HOLE) break;
    requireOwnable(inode, block, 1, "pointers");
    slot = childSlot(inode.volume, slot, block, index);
  }
  return slot;
}

/** How many data pointers lie side by side from this slot on. */
function slotsFrom(inode: Inode, slot: Slot): number {
  if (slot.firstIndex < DIRECT_POINTERS) return DIRECT_POINTERS - slot.firstIndex;
  return (inode.volume.geometry.blockSize - slot.offset) / POINTER_SIZE;
}

export type BlockRole = "data" | "pointers";

function take(inode: Inode, most: number, role: BlockRole): Run {
  const run = inode.volume.allocator.allocateBlocks(most);
  inode.blockCount += run.count;
  inode.volume.observer?.sawBlocks(inode, run.start, run.count, role);
  return run;
}

function requireOwnable(inode: Inode, start: number, count: number, role: BlockRole): void {
  if (!inode.volume.isDataRun(start, count)) {
    throw damaged(`inode ${inode.number} points at block ${start}, which no file can own`);
  }
  inode.volume.observer?.sawBlocks(inode, start, count, role);
}
