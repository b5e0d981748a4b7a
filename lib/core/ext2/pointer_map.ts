/** ext2's block map: a tree of pointers, whose shape `pointer_tree.ts` describes. */

import { getU32, isZero, setU32 } from "../base/bytes.ts";
import { damaged } from "../base/error.ts";
import { addRun, type Run } from "../disk/block_set.ts";
import type { Disk } from "../disk/disk.ts";
import {
  type BlockMap,
  type BlockRole,
  HOLE,
  releaseBlocks,
  requireOwnable,
  takeBlocks,
} from "./block_map.ts";
import type { Inode } from "./inode.ts";
import {
  childSlot,
  DIRECT_POINTERS,
  modifyPointers,
  POINTER_SIZE,
  pointerIn,
  readPointers,
  rootSlot,
  setPointer,
  type Slot,
  walkPointers,
} from "./pointer_tree.ts";

export class PointerMap implements BlockMap {
  constructor(readonly inode: Inode) {}

  get source(): Disk {
    return this.inode.volume.disk;
  }

  get largestSize(): number {
    return this.inode.volume.largestFileSize;
  }

  runAt(index: number, most: number): Run {
    const slot = this.#descend(index);
    if (slot.depth > 0) {
      return { start: HOLE, count: Math.min(most, slot.firstIndex + slot.span - index) };
    }
    const pointers = readPointers(this.inode, slot);
    const pointerAt = (i: number) => getU32(pointers, slot.offset + i * POINTER_SIZE);
    const limit = Math.min(most, this.#slotsFrom(slot));
    const start = pointerAt(0);
    // A run goes on while each pointer is one more than the last; a hole, while they are all zero.
    let count = 1;
    while (count < limit && pointerAt(count) === (start === HOLE ? HOLE : start + count)) count++;
    if (start !== HOLE) requireOwnable(this.inode, start, count);
    return { start, count };
  }

  blocksNeededAt(index: number): number {
    return this.#descend(index).depth + 1;
  }

  fillHole(index: number, most: number): Run {
    const { inode } = this;
    const { volume } = inode;
    let slot = this.#descend(index);
    // First the blocks of pointers that are missing on the way down, and then the data.
    while (slot.depth > 0) {
      const block = takeBlocks(inode, 1).start;
      volume.pointerBlocks.clear(block);
      setPointer(inode, slot, block);
      slot = childSlot(volume, slot, block, index);
    }
    const run = takeBlocks(inode, Math.min(most, this.#slotsFrom(slot)));
    const pointers = modifyPointers(inode, slot);
    for (let i = 0; i < run.count; i++) {
      setU32(pointers, slot.offset + i * POINTER_SIZE, run.start + i);
    }
    return run;
  }

  freeFrom(index: number): void {
    const { inode } = this;
    const { volume } = inode;
    // Neighbours are gathered and freed together, which is much quicker.
    const freed: Run[] = [];
    const free = (block: number, slot: Slot): void => {
      addRun(freed, { start: block, count: 1 });
      setPointer(inode, slot, HOLE);
    };
    walkPointers(inode, {
      enter(block: number, slot: Slot): number {
        requireOwnable(inode, block, 1);
        if (slot.depth === 0) free(block, slot);
        return block;
      },
      leave(block: number, slot: Slot): void {
        if (isZero(volume.disk.read(block))) free(block, slot);
      },
    }, index);
    for (const { start, count } of freed) releaseBlocks(inode, start, count);
  }

  forEachRun(visit: (run: Run, role: BlockRole, index: number, slot: Slot) => void): void {
    const { inode } = this;
    let left = inode.mostBlocks;
    walkPointers(inode, {
      enter(block: number, slot: Slot): number {
        if (left === 0) throw damaged(`the pointers of inode ${inode.number} go round in a circle`);
        left--;
        requireOwnable(inode, block, 1);
        visit(
          { start: block, count: 1 },
          slot.depth === 0 ? "data" : "pointers",
          slot.firstIndex,
          slot,
        );
        return block;
      },
    });
  }

  /** Follows the pointers towards block `index`, as far as they exist. */
  #descend(index: number): Slot {
    const { inode } = this;
    let slot = rootSlot(inode, index);
    if (!slot) throw damaged(`inode ${inode.number} is larger than a file can be`);
    while (slot.depth > 0) {
      const block = pointerIn(inode, slot);
      if (block === HOLE) break;
      requireOwnable(inode, block, 1);
      slot = childSlot(inode.volume, slot, block, index);
    }
    return slot;
  }

  /** How many data pointers lie side by side from this slot on. */
  #slotsFrom(slot: Slot): number {
    if (slot.firstIndex < DIRECT_POINTERS) return DIRECT_POINTERS - slot.firstIndex;
    return (this.source.blockSize - slot.offset) / POINTER_SIZE;
  }
}
