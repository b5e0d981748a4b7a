/** The groups' own structures at the new size: where they go, and their descriptors and bitmaps. */

import { invalid } from "../../../core/base/error.ts";
import type { Steps } from "../../../core/base/steps.ts";
import type { Run } from "../../../core/disk/block_set.ts";
import { countClear, setBits } from "../../../core/ext2/bitmap.ts";
import type { GroupLayout } from "../../../core/ext2/geometry.ts";
import { regionsOf } from "../../../core/ext2/group.ts";
import { tableBlocksInReach } from "../bitmaps.ts";
import { type Ext4Group, GROUP_FLAGS, groupIn } from "../group.ts";
import type { Ext4Volume } from "../volume.ts";
import { zeroBlocks } from "../zero.ts";
import { isPushedAlong } from "./backup_groups.ts";
import type { Space } from "./space.ts";

const PARTS = ["blockBitmap", "inodeBitmap", "inodeTable"] as const;

export class NewGroups {
  /** The old groups whose bitmaps or table are in the way of more descriptors. */
  readonly #moved = new Map<number, GroupLayout>();
  /** The structures that end, and those that begin, within the groups that stay. */
  readonly #ending: Run[] = [];
  readonly #beginning: Run[] = [];
  /** The old places of structures that move. No file may go there before they are copied. */
  readonly #vacated: Run[] = [];
  readonly #descriptors = new Map<number, Uint8Array>();

  constructor(readonly volume: Ext4Volume, readonly space: Space) {
    const { geometry: old } = volume;
    const { target } = space;
    const kept = Math.min(old.groupCount, target.groupCount);
    for (let n = 0; n < kept; n++) this.#planHeader(n);
    for (let n = 0; n < kept; n++) this.#planLayout(n);
    for (let n = kept; n < old.groupCount; n++) {
      this.#ending.push(...regionsOf(old, n, volume.group(n)));
    }
  }

  /** Frees the blocks of the structures that end. Nothing may read those afterwards. */
  releaseOld(): void {
    this.#release(this.#ending);
  }

  #release(runs: Run[]): void {
    for (const run of runs) this.space.mark(run, false);
    for (const run of this.#beginning) this.space.mark(run, true);
  }

  /** Once the files have made room. `isBlank` says that the added space holds only zeros. */
  *write(isBlank: boolean): Steps {
    const { volume, space: { target } } = this;
    const oldCount = volume.geometry.groupCount;
    this.#release(this.#vacated);
    for (let n = 0; n < target.groupCount; n++) {
      const group = groupIn(
        { read: this.#descriptorBlock, modify: this.#descriptorBlock },
        target,
        n,
      );
      if (n < oldCount) this.#keepGroup(volume.group(n), group);
      else yield* this.#addGroup(group, isBlank);
      if (this.space.changed.has(n)) this.#writeBlockBitmap(group);
      yield;
    }
  }

  /** Comes last, since the old descriptors are needed until then. */
  writeDescriptors({ checksums, geometry }: Ext4Volume): void {
    for (let index = 0; index < geometry.descriptorBlocks; index++) {
      const block = geometry.descriptorBlock(index);
      checksums.descriptors(index * geometry.descriptorsPerBlock).clear(block).set(
        this.#descriptorBlock(block),
      );
    }
  }

  #planHeader(n: number): void {
    const before = this.volume.geometry.headerEnd(n);
    const after = this.space.target.headerEnd(n);
    if (after < before) this.#ending.push({ start: after, count: before - after });
    if (after > before) this.#take({ start: before, count: after - before });
  }

  #planLayout(n: number): void {
    const { volume, space } = this;
    const { target } = space;
    const group = volume.group(n);
    const sizeOf = (part: string) => part === "inodeTable" ? target.inodeTableBlocks : 1;
    const blocked = PARTS.filter((part) =>
      group[part] < target.headerEnd(target.groupOfBlock(group[part]))
    );
    if (blocked.length === 0) return;
    const { blockBitmap, inodeBitmap, inodeTable } = group;
    const isFlexible = target.shape.isFlexible && !isPushedAlong(volume, target, n);
    const layout = isFlexible ? { blockBitmap, inodeBitmap, inodeTable } : target.usualLayout(n);
    if (!isFlexible && target.dataBlocks(n) < 0) {
      throw invalid("Its last group is too short to grow so far");
    }
    for (const part of isFlexible ? blocked : PARTS) {
      const count = sizeOf(part);
      this.#vacated.push({ start: group[part], count });
      if (isFlexible) layout[part] = space.allocateBlocks(count, count).start;
      else this.#take({ start: layout[part], count });
    }
    this.#moved.set(n, layout);
    // The block bitmap must be read before anything is written over it.
    space.bitmap(n);
    space.changed.add(n);
  }

  #take(run: Run): void {
    this.space.take(run);
    this.#beginning.push(run);
  }

  #keepGroup(old: Ext4Group, group: Ext4Group): void {
    const { volume } = this;
    const { disk, geometry } = volume;
    const layout = this.#moved.get(old.number);
    const bytes = old.blocks.read(old.block).subarray(
      old.offset,
      old.offset + geometry.descriptorSize,
    );
    group.blocks.modify(group.block).set(bytes, group.offset);
    if (!layout) return;
    // Both are read before either is written: the new places may overlap the old.
    const bitmap = disk.read(old.inodeBitmap).slice();
    const isTableMoved = layout.inodeTable !== old.inodeTable;
    const table = new Uint8Array(
      isTableMoved ? tableBlocksInReach(volume, old) * disk.blockSize : 0,
    );
    disk.readRun(old.inodeTable, table);
    disk.writeRun(layout.inodeBitmap, bitmap);
    disk.writeRun(layout.inodeTable, table);
    if (isTableMoved) group.flags &= ~GROUP_FLAGS.tableZeroed;
    Object.assign(group, layout);
  }

  *#addGroup(group: Ext4Group, isBlank: boolean): Steps {
    const { volume: { disk, checksums }, space } = this;
    const { target } = space;
    const { number } = group;
    const { inodesPerGroup, inodeTableBlocks } = target;
    Object.assign(group, target.usualLayout(number));
    Object.assign(group, { freeBlocks: target.dataBlocks(number), freeInodes: inodesPerGroup });
    if (checksums.coversDescriptors) {
      const { inodesUninitialised, blocksUninitialised, tableZeroed } = GROUP_FLAGS;
      group.flags = inodesUninitialised | blocksUninitialised | (isBlank ? tableZeroed : 0);
      group.unusedInodes = inodesPerGroup;
      return;
    }
    space.changed.add(number);
    setBits(disk.clear(group.inodeBitmap), true, inodesPerGroup, 8 * disk.blockSize);
    if (!isBlank) yield* zeroBlocks(disk, group.inodeTable, group.inodeTable + inodeTableBlocks);
  }

  #writeBlockBitmap(group: Ext4Group): void {
    const { space } = this;
    const { target } = space;
    const { number } = group;
    const bits = target.groupEnd(number) - target.groupStart(number);
    const bitmap = space.takeBitmap(number);
    setBits(bitmap, true, bits, 8 * bitmap.length);
    this.volume.disk.writeRun(group.blockBitmap, bitmap);
    group.freeBlocks = countClear(bitmap, 0, bits);
    group.flags &= ~GROUP_FLAGS.blocksUninitialised;
  }

  readonly #descriptorBlock = (block: number): Uint8Array => {
    if (!this.#descriptors.has(block)) {
      this.#descriptors.set(block, new Uint8Array(this.volume.disk.blockSize));
    }
    return this.#descriptors.get(block)!;
  };
}
