/**
 * Chooses a size for a tree. Every count here is an upper bound, so the tree fits the first time.
 */

import { KiB, MiB, roundUp } from "../base/bytes.ts";
import { invalid } from "../base/error.ts";
import type { Steps } from "../base/steps.ts";
import { byteLength } from "../base/text.ts";
import { LARGEST_RECORD, recordSize } from "../ext2/directory_block.ts";
import type { Geometry } from "../ext2/geometry.ts";
import { POINTER_AREA_SIZE } from "../ext2/inode.ts";
import { LARGE_BLOCKS_FROM, tryGeometry, usualInodeCount, type Wishes } from "../ext2/plan.ts";
import {
  DIRECT_POINTERS,
  largestFileSize,
  POINTER_SIZE,
  pointerBlocksFor,
} from "../ext2/pointer_tree.ts";
import { AttributeTally } from "./attribute_tally.ts";
import { withoutZeroBlocks } from "./holes.ts";
import { type Member, splitPath } from "./member.ts";

/** Room is left for a tenth more, and for a few files in any case. */
const HEADROOM = 1.1;
const SPARE_BYTES = MiB;
const SPARE_INODES = 64;

/**
 * `isExact` has every file read for its blocks of zeros, and not only those that look sparse. The
 * result then does not depend on how the host stores them.
 */
export function* fit(
  members: Iterable<Member>,
  wishes: Partial<Wishes>,
  isExact: boolean,
): Steps<Wishes> {
  const tallies = (wishes.blockSize ? [wishes.blockSize] : [KiB, 4 * KiB]).map((size) =>
    new Tally(size)
  );
  /** For each directory, the bytes that its entries take. */
  const directories = new Map([["", 0]]);
  const attributes = new AttributeTally(0);
  let inodes = 0;
  for (const member of members) {
    noteName(directories, member.path, member.type === "directory");
    if (member.type !== "directory" && member.type !== "hardlink") inodes++;
    attributes.add(member);
    const isScanned = member.chunks && member.size > KiB && (isExact || !member.looksDense);
    for (const tally of tallies) tally.addMember(member, !!isScanned);
    for (const chunk of isScanned ? member.chunks!() : []) {
      for (const part of withoutZeroBlocks(chunk, KiB)) {
        for (const tally of tallies) tally.addData(part.position, part.bytes.length);
      }
      yield;
    }
    yield;
  }
  for (const tally of tallies) directories.forEach((bytes) => tally.addDirectory(bytes));
  for (const tally of tallies) {
    tally.blocks += attributes.blocks;
    tally.needsLargerBlocks ||= !attributes.fitsIn(tally.blockSize);
  }
  const enoughInodes = Math.ceil((inodes + directories.size) * HEADROOM) + SPARE_INODES;
  const [small, large = small] = tallies;
  const isLarge = small.needsLargerBlocks ||
    small.blocks * small.blockSize * HEADROOM >= LARGE_BLOCKS_FROM;
  return sizeFor(isLarge ? large : small, enoughInodes, wishes.inodes);
}

/** Counts the entry, and those of any directories above it that an archive has not listed. */
function noteName(directories: Map<string, number>, start: string, isDirectory: boolean): void {
  if (isDirectory && directories.has(start)) return;
  if (isDirectory) directories.set(start, 0);
  for (let path = start, isNew = true; isNew;) {
    const [parent, name] = splitPath(path);
    isNew = !directories.has(parent);
    directories.set(parent, (directories.get(parent) ?? 0) + recordSize(byteLength(name)));
    path = parent;
  }
}

/** The blocks that a tree needs at one block size. */
class Tally {
  blocks = 0;
  needsLargerBlocks = false;
  readonly #perBlock: number;
  readonly #largestFile: number;
  /** In the file being scanned: the last block counted, and the last pointer block above data. */
  #lastBlock = -1;
  #lastTable = -1;

  constructor(readonly blockSize: number) {
    this.#perBlock = blockSize / POINTER_SIZE;
    this.#largestFile = largestFileSize(blockSize);
  }

  addMember({ type, size, target }: Member, isScanned: boolean): void {
    const targetSize = type === "symlink" ? byteLength(target!) : 0,
      count = Math.ceil(size / this.blockSize);
    this.needsLargerBlocks ||= targetSize >= this.blockSize || size > this.#largestFile;
    this.#lastBlock = this.#lastTable = -1;
    if (targetSize >= POINTER_AREA_SIZE) this.blocks++;
    if (!isScanned) this.#addDense(count);
    // `addData` counts the lowest level of pointer blocks; these are all that there could be above.
    else if (count > DIRECT_POINTERS + this.#perBlock) {
      this.blocks += Math.ceil(count / this.#perBlock ** 2) + 2;
    }
  }

  addData(position: number, length: number): void {
    const first = Math.floor(position / this.blockSize),
      last = Math.floor((position + length - 1) / this.blockSize);
    const tableOf = (index: number) => Math.floor((index - DIRECT_POINTERS) / this.#perBlock);
    this.blocks += last - Math.max(first - 1, this.#lastBlock);
    this.blocks += tableOf(last) - Math.max(tableOf(first) - 1, this.#lastTable);
    this.#lastBlock = last;
    this.#lastTable = tableOf(last);
  }

  /** A directory starts a new block only when each of its blocks has less room than one entry. */
  addDirectory(bytes: number): void {
    this.#addDense(Math.ceil((bytes + 2 * recordSize(2)) / (this.blockSize - LARGEST_RECORD)));
  }

  #addDense(count: number): void {
    this.blocks += count + pointerBlocksFor(count, this.blockSize);
  }
}

function sizeFor(
  { blocks, blockSize }: Tally,
  enoughInodes: number,
  wishedInodes: number | undefined,
): Wishes {
  const needed = blocks * HEADROOM + SPARE_BYTES / blockSize;
  for (
    let size = roundUp(needed * blockSize, MiB);
    size / blockSize < 2 ** 32;
    size = roundUp(size * 1.01, MiB)
  ) {
    const inodes = wishedInodes ?? Math.max(enoughInodes, usualInodeCount(size, blockSize));
    const geometry = tryGeometry({ size, blockSize, inodes });
    if (geometry && dataBlocksOf(geometry) >= needed) return { size, blockSize, inodes };
  }
  throw invalid(`The tree is too large for a file system with blocks of ${blockSize} bytes`);
}

function dataBlocksOf(geometry: Geometry): number {
  let total = 0;
  for (let group = 0; group < geometry.groupCount; group++) total += geometry.dataBlocks(group);
  return total;
}
