/**
 * The shape of an inode's pointers. Twelve point at data blocks. The next points at a block of
 * pointers, the next at a block of those, and the last goes three deep. A zero pointer is a hole.
 */

import { getU32, setU32 } from "../base/bytes.ts";
import { SECTOR_SIZE } from "../base/device.ts";
import { HOLE } from "./block_map.ts";
import type { Inode } from "./inode.ts";
import type { Volume } from "./volume.ts";

export const DIRECT_POINTERS = 12;
export const POINTER_SIZE = 4;
const DEEPEST = 3;

/** The place of one pointer, in the inode or in a pointer block, and what it stands for. */
export interface Slot {
  block: number;
  offset: number;
  /** 0 if it points at data, 1 if at a block of pointers to data, and so on. */
  depth: number;
  /** It leads to this many blocks of the file, from `firstIndex` on. */
  span: number;
  firstIndex: number;
}

export function pointerIn(inode: Inode, slot: Slot): number {
  return getU32(readPointers(inode, slot), slot.offset);
}

/** The block that holds the slot. */
export function readPointers(inode: Inode, { block }: Slot): Uint8Array {
  return inode.volume.pointerBlocks.read(block, inode);
}

export function setPointer(inode: Inode, slot: Slot, pointer: number): void {
  setU32(modifyPointers(inode, slot), slot.offset, pointer);
}

/** The block that holds the slot, ready for a change. */
export function modifyPointers(inode: Inode, { block }: Slot): Uint8Array {
  const isInInode = block === inode.block;
  const view = isInInode ? inode.blocks : inode.volume.pointerBlocks;
  return view.modify(block, inode);
}

/** The inode's own slot that leads to block `index` of the file; none past the last. */
export function rootSlot(inode: Inode, index: number): Slot | undefined {
  const { block } = inode;
  const perBlock = inode.volume.geometry.blockSize / POINTER_SIZE;
  if (index < DIRECT_POINTERS) {
    const offset = inode.pointersOffset + index * POINTER_SIZE;
    return { block, offset, depth: 0, span: 1, firstIndex: index };
  }
  let firstIndex = DIRECT_POINTERS;
  let span = perBlock;
  for (let depth = 1; depth <= DEEPEST; depth++) {
    const offset = inode.pointersOffset + (DIRECT_POINTERS + depth - 1) * POINTER_SIZE;
    if (index < firstIndex + span) return { block, offset, depth, span, firstIndex };
    firstIndex += span;
    span *= perBlock;
  }
}

/** The slot that leads to block `index`, in the pointer block that `parent` points at. */
export function childSlot(volume: Volume, parent: Slot, block: number, index: number): Slot {
  const span = parent.span / (volume.geometry.blockSize / POINTER_SIZE);
  const place = Math.floor((index - parent.firstIndex) / span);
  const firstIndex = parent.firstIndex + place * span;
  return { block, offset: place * POINTER_SIZE, depth: parent.depth - 1, span, firstIndex };
}

interface PointerVisitor {
  /** Called for each pointer that is not zero. Returns the block to look into, or 0 for none. */
  enter(pointer: number, slot: Slot): number;
  /** Called for a pointer block that was looked into, after its pointers. */
  leave?(pointer: number, slot: Slot): void;
}

/** Visits the pointers that lead to block `from` of the file and beyond, in the file's order. */
export function walkPointers(inode: Inode, visitor: PointerVisitor, from = 0): void {
  const { volume } = inode;
  const visit = (slot: Slot): void => {
    const pointer = pointerIn(inode, slot);
    if (pointer === HOLE) return;
    const block = visitor.enter(pointer, slot);
    if (block === 0 || slot.depth === 0) return;

    for (let index = Math.max(from, slot.firstIndex); index < slot.firstIndex + slot.span;) {
      const child = childSlot(volume, slot, block, index);
      visit(child);
      index = child.firstIndex + child.span;
    }
    visitor.leave?.(block, slot);
  };
  const end = endOfPointers(inode);
  for (let slot = rootSlot(inode, from); slot && slot.offset < end;) {
    visit(slot);
    slot = rootSlot(inode, slot.firstIndex + slot.span);
  }
}

/** The offset after the inode's last pointer that is not zero. Most files have only a few. */
function endOfPointers({ volume, block, pointersOffset }: Inode): number {
  const table = volume.disk.read(block);
  let end = pointersOffset + (DIRECT_POINTERS + DEEPEST) * POINTER_SIZE;
  while (end > pointersOffset && table[end - 1] === 0) end--;
  return end;
}

/** How many pointer blocks a file of this many blocks, without holes, needs. */
export function pointerBlocksFor(blocks: number, blockSize: number): number {
  const perBlock = blockSize / POINTER_SIZE;
  let total = 0;
  let left = blocks - DIRECT_POINTERS;
  for (let depth = 1; left > 0; depth++) {
    const here = Math.min(left, perBlock ** depth);
    left -= here;
    for (let level = 1; level <= depth; level++) total += Math.ceil(here / perBlock ** level);
  }
  return total;
}

/** How far the pointers reach. Other tools make sparse files of up to this size. */
export function reachableSize(blockSize: number): number {
  const perBlock = blockSize / POINTER_SIZE;
  return (DIRECT_POINTERS + perBlock + perBlock ** 2 + perBlock ** 3) * blockSize;
}

/** The pointers set one limit; the inode's 32-bit count of 512-byte sectors sets another. */
export function largestFileSize(blockSize: number): number {
  const reachable = reachableSize(blockSize) / blockSize;
  const countable = Math.floor((2 ** 32 - 1) * SECTOR_SIZE / blockSize);
  if (reachable + pointerBlocksFor(reachable, blockSize) <= countable) return reachable * blockSize;
  return (countable - pointerBlocksFor(countable, blockSize)) * blockSize;
}
