/** The groups' own structures at the new size: where they go, and their descriptors and bitmaps. */

import { invalid } from "../../../core/base/error.ts";
import type { Steps } from "../../../core/base/steps.ts";
import type { Run } from "../../../core/disk/block_set.ts";
import { countClear, setBits } from "../../../core/ext2/bitmap.ts";
import type { GroupLayout } from "../../../core/ext2/geometry.ts";
import { regionsOf } from "../../../core/ext2/group.ts";
import { tableBlocksInReach } from "../bitmaps.ts";
import { getOrMake } from "../get_or_make.ts";
import { type Ext4Group, GROUP_FLAGS, groupIn, UNINITIALISED } from "../group.ts";
import type { Ext4Volume } from "../volume.ts";
import { zeroBlocks } from "../zero.ts";
import { isDisplacedByBackup } from "./backup_groups.ts";
import type { Space } from "./space.ts";

const PARTS = ["blockBitmap", "inodeBitmap", "inodeTable"] as const;

export class NewGroups {
  /** The old groups whose bitmaps or table are in the way of more descriptors. */
  readonly #moved = new Map<number, GroupLayout>();
  /** The blocks that stop being structures, and those that become structures. */
  readonly #dropped: Run[] = [];
  readonly #added: Run[] = [];
  /** The old places of structures that move. No file may go there before they are copied. */
  readonly #vacated: Run[] = [];
  /** The new blocks of descriptors, which stay in memory until the end. */
  readonly #descriptors = new Map<number, Uint8Array>();

  constructor(readonly volume: Ext4Volume, readonly space: Space) {
    for (let n = 0; n < space.keptGroups; n++) this.#planHeader(n);
    for (let n = 0; n < space.keptGroups; n++) this.#planLayout(n);
    for (let n = space.keptGroups; n < volume.geometry.groupCount; n++) {
      this.#dropped.push(...regionsOf(volume.geometry, n, volume.group(n)));
    }
  }

  /** Frees the blocks of the structures that end. Nothing may read those afterwards. */
  releaseOld(): void {
    this.#release(this.#dropped);
  }

  #release(runs: Run[]): void {
    for (const run of runs) this.space.mark(run, false);
    for (const run of this.#added) this.space.mark(run, true);
  }

  /** Once the files have made room. `isBlank` says that the added space holds only zeros. */
  *write(isBlank: boolean): Steps {
    const { volume, space: { target } } = this;
    const inMemory = { read: this.#descriptorBlock, modify: this.#descriptorBlock };
    this.#release(this.#vacated);
    for (let n = 0; n < target.groupCount; n++) {
      const group = groupIn(inMemory, target, n);
      if (n < this.space.keptGroups) this.#keepGroup(volume.group(n), group);
      else yield* this.#addGroup(group, isBlank);
      if (this.space.changed.has(n)) this.#writeBlockBitmap(group);
      yield;
    }
  }

  /** Comes last, since the old descriptors are needed until then. */
  writeDescriptors({ checksums, geometry }: Ext4Volume): void {
    for (let index = 0; index < geometry.descriptorBlocks; index++) {
      const block = geometry.descriptorBlock(index);
      const blocks = checksums.descriptors(index * geometry.descriptorsPerBlock);
      blocks.clear(block).set(this.#descriptorBlock(block));
    }
  }

  /** The header is the superblock and the descriptors, which grow or shrink with the disk. */
  #planHeader(n: number): void {
    const before = this.volume.geometry.headerEnd(n);
    const after = this.space.target.headerEnd(n);
    if (after < before) this.#dropped.push({ start: after, count: before - after });
    if (after > before) this.#take({ start: before, count: after - before });
  }

  /** Finds new places for the bitmaps and the table, if a larger header will lie over them. */
  #planLayout(n: number): void {
    const { volume, space } = this;
    const { target } = space;
    const group = volume.group(n);
    const blocked = PARTS.filter((part) =>
      group[part] < target.headerEnd(target.groupOfBlock(group[part]))
    );
    if (blocked.length === 0) return;
    const { blockBitmap, inodeBitmap, inodeTable } = group;
    const isFlexible = target.shape.isFlexible && !isDisplacedByBackup(volume, target, n);
    const layout = isFlexible ? { blockBitmap, inodeBitmap, inodeTable } : target.usualLayout(n);
    if (!isFlexible && target.dataBlocks(n) < 0) {
      throw invalid("Its last group is too short to grow so far");
    }
    for (const part of isFlexible ? blocked : PARTS) {
      const count = part === "inodeTable" ? target.inodeTableBlocks : 1;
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
    this.#added.push(run);
  }

  #keepGroup(old: Ext4Group, group: Ext4Group): void {
    const end = old.offset + this.volume.geometry.descriptorSize;
    const bytes = old.blocks.read(old.block).subarray(old.offset, end);
    group.blocks.modify(group.block).set(bytes, group.offset);
    const layout = this.#moved.get(old.number);
    if (!layout) return;
    this.#copyInodes(old, layout);
    if (layout.inodeTable !== old.inodeTable) group.flags &= ~GROUP_FLAGS.tableZeroed;
    Object.assign(group, layout);
  }

  /** The bitmap and the table are both read first, since the new places may overlap the old. */
  #copyInodes(from: Ext4Group, to: GroupLayout): void {
    const { disk } = this.volume;
    const bitmap = disk.read(from.inodeBitmap).slice();
    const count = to.inodeTable === from.inodeTable ? 0 : tableBlocksInReach(this.volume, from);
    const table = new Uint8Array(count * disk.blockSize);
    disk.readRun(from.inodeTable, table);
    disk.writeRun(to.inodeBitmap, bitmap);
    disk.writeRun(to.inodeTable, table);
  }

  *#addGroup(group: Ext4Group, isBlank: boolean): Steps {
    const { volume: { disk, checksums }, space } = this;
    const { inodesPerGroup, inodeTableBlocks } = space.target;
    Object.assign(group, space.target.usualLayout(group.number), {
      freeBlocks: space.target.dataBlocks(group.number),
      freeInodes: inodesPerGroup,
    });
    if (checksums.coversDescriptors) {
      group.flags = UNINITIALISED.inode | UNINITIALISED.block |
        (isBlank ? GROUP_FLAGS.tableZeroed : 0);
      group.unusedInodes = inodesPerGroup;
      return;
    }
    space.changed.add(group.number);
    setBits(disk.clear(group.inodeBitmap), true, inodesPerGroup, 8 * disk.blockSize);
    if (!isBlank) yield* zeroBlocks(disk, group.inodeTable, group.inodeTable + inodeTableBlocks);
  }

  #writeBlockBitmap(group: Ext4Group): void {
    const { target } = this.space;
    const bits = target.groupEnd(group.number) - target.groupStart(group.number);
    const bitmap = this.space.takeBitmap(group.number);
    setBits(bitmap, true, bits, 8 * bitmap.length);
    this.volume.disk.writeRun(group.blockBitmap, bitmap);
    group.freeBlocks = countClear(bitmap, 0, bits);
    group.flags &= ~GROUP_FLAGS.blocksUninitialised;
  }

  readonly #descriptorBlock = (block: number): Uint8Array =>
    getOrMake(this.#descriptors, block, () => new Uint8Array(this.volume.disk.blockSize));
}
