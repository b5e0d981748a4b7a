/** Moves the blocks of files out of the places where they may not stay. */

import { MiB } from "../../../core/base/bytes.ts";
import type { Steps } from "../../../core/base/steps.ts";
import type { Run } from "../../../core/disk/block_set.ts";
import type { BlockView } from "../../../core/disk/struct.ts";
import { releaseBlocks, requireOwnable } from "../../../core/ext2/block_map.ts";
import { setPointer, walkPointers } from "../../../core/ext2/pointer_tree.ts";
import { type Extent, LONGEST_EXTENT } from "../extents/node.ts";
import { ExtentTree } from "../extents/tree.ts";
import { getOrMake } from "../get_or_make.ts";
import type { Ext4Inode } from "../inode.ts";
import { INODE_FLAGS } from "../inode_flags.ts";
import type { Ext4Volume } from "../volume.ts";
import type { Space } from "./space.ts";

export class BlockMover {
  readonly #buffer = new Uint8Array(MiB);
  /** Attribute blocks may be shared, so each moves once. */
  readonly #attributeBlocks = new Map<number, number>();

  constructor(readonly volume: Ext4Volume, readonly space: Space) {}

  *move(inode: Ext4Inode): Steps {
    if (inode.attributeBlock && this.space.mustMove(inode.attributeBlock)) {
      this.#moveAttributes(inode);
    }
    if (inode.translatorBlock && this.space.mustMove(inode.translatorBlock)) {
      this.#moveTranslator(inode);
    }
    if (!inode.hasStoredMap) return;
    if (inode.flags & INODE_FLAGS.extents) yield* this.#moveExtents(inode);
    else this.#movePointers(inode);
  }

  #moveAttributes(inode: Ext4Inode): void {
    const from = inode.attributeBlock;
    requireOwnable(inode, from, 1);
    inode.attributeBlock = getOrMake(this.#attributeBlocks, from, () => {
      const to = this.#replace(from, 1).start;
      copySummed(this.volume.checksums.attributeBlocks, from, to);
      return to;
    });
  }

  #moveTranslator(inode: Ext4Inode): void {
    const from = inode.translatorBlock;
    requireOwnable(inode, from, 1);
    const to = this.#replace(from, 1);
    this.#copy(from, to);
    inode.systemWord = to.start;
  }

  #movePointers(inode: Ext4Inode): void {
    walkPointers(inode, {
      enter: (block, slot) => {
        requireOwnable(inode, block, 1);
        if (!this.space.mustMove(block)) return block;
        const to = this.#replace(block, 1);
        if (slot.depth === 0) this.#copyData(inode, block, to);
        else this.#copy(block, to);
        setPointer(inode, slot, to.start);
        return to.start;
      },
    });
  }

  /** The tree is built anew, since an extent may have to be split. */
  *#moveExtents(inode: Ext4Inode): Steps {
    const tree = new ExtentTree(inode);
    const nodes: number[] = [];
    const pieces: Extent[] = [];
    tree.walk((entry, depth) => {
      if (depth > 0) nodes.push(entry.start);
      else pieces.push(...this.#piecesOf(entry));
    });
    const starts = [...nodes, ...pieces.map(({ start }) => start)];
    if (!starts.some((block) => this.space.mustMove(block))) return;
    for (const node of nodes) releaseBlocks(inode, node, 1);
    const moved: Extent[] = [];
    for (const piece of pieces) {
      if (this.space.mustMove(piece.start)) yield* this.#moveExtent(inode, piece, moved);
      else appendExtent(moved, piece);
    }
    tree.startEmpty();
    for (const extent of moved) tree.insert(extent);
  }

  *#moveExtent(inode: Ext4Inode, from: Extent, into: Extent[]): Steps {
    const most = this.#buffer.length / this.volume.geometry.blockSize;
    for (let done = 0; done < from.count;) {
      const to = this.#replace(from.start + done, Math.min(most, from.count - done));
      if (!from.isUnwritten) this.#copyData(inode, from.start + done, to);
      appendExtent(into, { ...to, index: from.index + done, isUnwritten: from.isUnwritten });
      done += to.count;
      yield;
    }
  }

  /** Cuts an extent into pieces that move or stay whole. */
  #piecesOf(extent: Extent): Extent[] {
    const pieces: Extent[] = [];
    for (let done = 0; done < extent.count;) {
      const { count } = this.space.pieceAt(extent.start + done, extent.count - done);
      pieces.push({ ...extent, index: extent.index + done, start: extent.start + done, count });
      done += count;
    }
    return pieces;
  }

  /** Allocates up to `most` blocks, and frees as many from `start` on. */
  #replace(start: number, most: number): Run {
    const run = this.space.allocateBlocks(most);
    this.space.freeBlocks(start, run.count);
    return run;
  }

  /** Of all data, only the orphan file's has sums that depend on where it is. */
  #copyData(inode: Ext4Inode, from: number, to: Run): void {
    const { checksums, superblock } = this.volume;
    if (inode.number !== superblock.orphanFileInode) return this.#copy(from, to);
    for (let i = 0; i < to.count; i++) {
      copySummed(checksums.orphanBlocks(inode), from + i, to.start + i);
    }
  }

  #copy(from: number, { start, count }: Run): void {
    const { disk } = this.volume;
    const bytes = this.#buffer.subarray(0, count * disk.blockSize);
    disk.readRun(from, bytes);
    disk.writeRun(start, bytes);
  }
}

function copySummed(view: BlockView, from: number, to: number): void {
  const bytes = view.read(from);
  view.clear(to).set(bytes);
}

/** Adds an extent, as a part of the last one if it goes on from there. */
function appendExtent(extents: Extent[], next: Extent): void {
  const last = extents.at(-1);
  const joins = last?.isUnwritten === next.isUnwritten && last.index + last.count === next.index &&
    last.start + last.count === next.start &&
    last.count + next.count <= LONGEST_EXTENT - Number(next.isUnwritten);
  if (joins) last.count += next.count;
  else extents.push(next);
}
