/** Reads an extent tree that may be damaged, and changes nothing. */

import { POINTER_AREA_SIZE } from "../../core/ext2/inode.ts";
import { capacityOf, type Extent, EXTENT_MAGIC, ExtentNode } from "../ext4/extents/node.ts";
import { DEEPEST, INDEX_LIMIT } from "../ext4/extents/tree.ts";
import type { Ext4Inode } from "../ext4/inode.ts";
import type { Check } from "./check.ts";
import { countBlocks, WIDEST_DIRECTORY_HOLE } from "./maps.ts";

/** Linux once left this many entries of a node unused, and e2fsck still allows it. */
const SPARE_ENTRIES = 2;

export function rootOf(inode: Ext4Inode): ExtentNode {
  return new ExtentNode(inode.blocks, inode.block, inode.pointersOffset);
}

/** How many fields are wrong in the header of a node of `size` bytes. */
export function headerFaults({ magic, count, capacity, depth }: ExtentNode, size: number): number {
  const room = capacityOf(size);
  const hasCapacity = capacity <= room && capacity >= room - SPARE_ENTRIES;
  return Number(magic !== EXTENT_MAGIC) + Number(!hasCapacity) +
    Number(count > (hasCapacity ? capacity : room)) + Number(depth > DEEPEST);
}

export class Survey {
  /** The blocks of the tree itself. */
  readonly nodes = new Set<number>();
  /** What can be kept: in order, apart, and on blocks that a file can own. */
  extents: Extent[] = [];
  /** The extents that a wrong checksum covers. */
  readonly doubtful = new Set<Extent>();
  /** The first thing that is wrong with what the tree says, if anything is. */
  damage: string | undefined;
  #wrongSum: string | undefined;

  constructor(readonly check: Check, readonly inode: Ext4Inode) {
    this.#read(rootOf(inode), POINTER_AREA_SIZE, check.doubtfulInodes.has(inode.number));
    this.#putInOrder();
    if (inode.type === "directory") this.#fitDirectory();
    else if (inode.type === "symlink") this.#fitSymlink();
  }

  /** Why the tree must be written again, if it must. */
  get fault(): string | undefined {
    return this.damage ?? this.#wrongSum;
  }

  get blockCount(): number {
    return countBlocks(this.extents) + this.nodes.size;
  }

  /** How many blocks the file's size calls for. */
  get blocksBySize(): number {
    return Math.ceil(this.inode.size / this.inode.volume.disk.blockSize);
  }

  /** The index after the last block that was written. */
  get end(): number {
    const last = this.extents.findLast(({ isUnwritten }) => !isUnwritten);
    return last ? last.index + last.count : 0;
  }

  #read(node: ExtentNode, size: number, isDoubtful: boolean, rightDepth?: number): void {
    const depth = rightDepth ?? this.#depthOfRoot(node);
    const room = capacityOf(size);
    const isEmpty = node.count === 0 && (depth > 0 || rightDepth !== undefined);
    if (headerFaults(node, size) > 0 || node.depth !== depth || isEmpty) {
      this.damage ??= "has a node with a broken header";
    }
    // If a node that cannot be empty says that it is, the count is wrong: try every entry.
    const count = isEmpty ? room : Math.min(node.count, room);
    for (let at = 0; at < count; at++) {
      const entry = node.entry(at, depth);
      if (depth > 0) this.#readChild(entry, depth - 1);
      else this.#take(entry, isDoubtful);
    }
  }

  /** The root's own depth may be wrong, so look at whether its first entry leads to a node. */
  #depthOfRoot(root: ExtentNode): number {
    const { volume } = this.inode;
    const startsWithData = () => volume.isDataRun(root.entry(0, 0).start, 1);
    if (root.depth === 0 && (root.count === 0 || startsWithData())) return 0;
    const child = this.#nodeAt(root.entry(0, 1).start);
    if (child && headerFaults(child, volume.disk.blockSize) === 0 && child.depth < DEEPEST) {
      const isLeafByItself = root.depth === 1 && !this.#nodeAt(child.entry(0, 1).start);
      return isLeafByItself ? 1 : child.depth + 1;
    }
    const isLeaf = !child && startsWithData();
    return isLeaf || root.depth > DEEPEST ? 0 : root.depth;
  }

  /** Ignores the checksum, since the block may turn out to be some file's data. */
  #nodeAt(block: number): ExtentNode | undefined {
    const { volume } = this.inode;
    const node = new ExtentNode(volume.disk, block);
    const isNode = volume.isDataRun(block, 1) && headerFaults(node, volume.disk.blockSize) <= 1;
    return isNode ? node : undefined;
  }

  #readChild({ start, index }: Extent, depth: number): void {
    const { checksums, disk } = this.inode.volume;
    const node = this.#nodeAt(start);
    if (!node || this.nodes.has(start)) {
      this.check.requireSureLayout(start, 1);
      this.damage ??= `leads to block ${start}, which is no node of it`;
      return;
    }
    this.nodes.add(start);
    const isDoubtful = !checksums.isRight(checksums.extentBlocks(this.inode), start);
    if (isDoubtful) this.#wrongSum ??= `has a wrong checksum in block ${start}`;
    if (node.indexAt(0) !== index) this.damage ??= `gives block ${start} a wrong place in the file`;
    this.#read(node, disk.blockSize, isDoubtful, depth);
  }

  #take(extent: Extent, isDoubtful: boolean): void {
    const isPossible = ({ index, start, count }: Extent): boolean =>
      count > 0 && index + count <= INDEX_LIMIT && start > 0 &&
      this.inode.volume.isDataRun(start, count);
    if (!isPossible(extent)) {
      this.check.requireSureLayout(extent.start, extent.count);
      this.damage ??= `has an extent at block ${extent.start}, which it cannot own`;
      // If only the length is wrong, the file's size tells a better one.
      extent.count = Math.min(extent.count, this.blocksBySize - extent.index);
      if (!isPossible(extent)) return;
    }
    this.extents.push(extent);
    if (isDoubtful) this.doubtful.add(extent);
  }

  /** If two extents overlap, one that is out of order is dropped. Otherwise the first is cut. */
  #putInOrder(): void {
    const all = this.extents;
    const overlaps = (a: Extent, b: Extent) => a.index + a.count > b.index;
    if (!all.some((extent, i) => i > 0 && overlaps(all[i - 1], extent))) return;
    this.damage ??= "has extents that overlap, or are out of order";
    const misplaced = new Set(
      all.filter(({ index }, i) => index <= all[i - 1]?.index || index > all[i + 1]?.index),
    );
    this.extents = [];
    for (const extent of all.toSorted((a, b) => a.index - b.index)) {
      const last = this.extents.at(-1);
      if (last && overlaps(last, extent)) {
        if (misplaced.has(extent)) continue;
        last.count = extent.index - last.index;
        if (last.count === 0) this.extents.pop();
      }
      this.extents.push(extent);
    }
  }

  #fitDirectory(): void {
    let blocks = 0;
    this.extents = this.extents.filter((extent) => {
      const isTooFar = extent.index > blocks + WIDEST_DIRECTORY_HOLE;
      if (isTooFar || extent.isUnwritten) {
        this.damage ??= "has an extent that no directory can have";
      }
      extent.isUnwritten = false;
      if (!isTooFar) blocks += extent.count;
      return !isTooFar;
    });
  }

  #fitSymlink(): void {
    const [first] = this.extents;
    if (!first || this.blockCount === 1) return;
    this.damage ??= "has more than a symlink's one block";
    first.count = 1;
    this.extents = [first];
  }
}
