/** ext2's block map: a tree of pointers, whose shape `pointer_tree.ts` describes. */

import { getU32, isZero, setU32 } from "../base/bytes.ts";
import { damaged } from "../base/error.ts";
import type { Run } from "../disk/block_set.ts";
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
    const pointers = this.source.read(slot.block), limit = Math.min(most, this.#slotsFrom(slot));
    const start = getU32(pointers, slot.offset), step = start === HOLE ? 0 : 1;
    let count = 1;
    while (
      count < limit && getU32(pointers, slot.offset + count * POINTER_SIZE) === start + count * step
    ) count++;
    if (start !== HOLE) requireOwnable(this.inode, start, count, "data");
    return { start, count };
  }

  blocksNeededAt(index: number): number {
    return this.#descend(index).depth + 1;
  }

  fillHole(index: number, most: number): Run {
    const { inode } = this, { volume } = inode;
    let slot = this.#descend(index);
    while (slot.depth > 0) {
      const { start: block } = takeBlocks(inode, 1, "pointers");
      volume.disk.clear(block);
      setPointer(inode, slot, block);
      slot = childSlot(volume, slot, block, index);
    }
    const run = takeBlocks(inode, Math.min(most, this.#slotsFrom(slot)), "data");
    const pointers = modifyPointers(inode, slot);
    for (let i = 0; i < run.count; i++) {
      setU32(pointers, slot.offset + i * POINTER_SIZE, run.start + i);
    }
    return run;
  }

  freeFrom(index: number): void {
    const { inode } = this, { volume } = inode;
    // Neighbours are gathered and freed together, which is much quicker.
    let start = 0, count = 0;
    const free = (block: number, slot: Slot): void => {
      if (block !== start + count) {
        if (count > 0) releaseBlocks(inode, start, count);
        [start, count] = [block, 0];
      }
      count++;
      setPointer(inode, slot, HOLE);
    };
    walkPointers(inode, {
      enter(block: number, slot: Slot): number {
        requireOwnable(inode, block, 1, roleOf(slot));
        if (slot.depth === 0) free(block, slot);
        return block;
      },
      leave(block: number, slot: Slot): void {
        if (isZero(volume.disk.read(block))) free(block, slot);
      },
    }, index);
    if (count > 0) releaseBlocks(inode, start, count);
  }

  forEachRun(visit: (run: Run, role: BlockRole, index: number, slot: Slot) => void): void {
    const { inode } = this;
    let left = inode.mostBlocks;
    walkPointers(inode, {
      enter(block: number, slot: Slot): number {
        if (left-- === 0) {
          throw damaged(`the pointers of inode ${inode.number} go round in a circle`);
        }
        requireOwnable(inode, block, 1, roleOf(slot));
        visit({ start: block, count: 1 }, roleOf(slot), slot.firstIndex, slot);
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
      const block = pointerIn(inode.volume, slot);
      if (block === HOLE) break;
      requireOwnable(inode, block, 1, "pointers");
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

function roleOf({ depth }: Slot): BlockRole {
  return depth === 0 ? "data" : "pointers";
}
