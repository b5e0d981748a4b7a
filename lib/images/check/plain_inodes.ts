/**
 * The fast path of pass 2, which reads an inode's bytes directly. Nearly every inode is a small file
 * in which the full passes would find nothing. This accepts only that case, and leaves the rest.
 */

import { SECTOR_SIZE } from "../../core/base/device.ts";
import type { Run } from "../../core/disk/block_set.ts";
import { HOLE } from "../../core/ext2/block_map.ts";
import type { Geometry } from "../../core/ext2/geometry.ts";
import { FILE_TYPES } from "../../core/ext2/inode.ts";
import { DIRECT_POINTERS } from "../../core/ext2/pointer_tree.ts";
import { OLD_INODE_SIZE } from "../../core/ext2/superblock.ts";
import { ATTRIBUTE_MAGIC } from "../ext4/attributes/block.ts";
import type { Checksums } from "../ext4/checksums.ts";
import { EXTENT_MAGIC, LONGEST_EXTENT } from "../ext4/extents/node.ts";
import { LARGE_FILE_SIZE } from "../ext4/inode.ts";
import { INODE_FLAGS } from "../ext4/inode_flags.ts";
import type { Check } from "./check.ts";

/** Offsets in an inode, counted in words of four bytes. */
const WORD = { mode: 0, size: 1, dtime: 5, links: 6, sectors: 7, flags: 8, map: 10, extraSize: 32 };
/** The attribute block, the upper half of the size, the fragment, and more upper halves. */
const UNUSED_WORDS = { start: 26, end: 30 };
const POINTER_WORDS = 15;
const WORDS_PER_EXTENT = 3;
/** The second word of the usual root of an extent tree: room for four, and a depth of 0. */
const FLAT_ROOT = 4;
const TYPE_BITS = 0xf000;
/** Files mostly follow each other, so this many more blocks are checked for the next ones. */
const LOOK_AHEAD = 512;

export class PlainInodes {
  readonly #words: Uint32Array;
  readonly #mayHaveExtents: boolean;
  readonly #geometry: Pick<Geometry, "inodeSize" | "blockSize" | "firstInode">;
  readonly #checksums: Checksums | undefined;
  /** The runs of the inode in hand: a start and a count for each. Objects would cost too much. */
  readonly #runs = new Uint32Array(2 * DIRECT_POINTERS);
  #runsEnd = 0;
  /** Blocks that are known to be data blocks, which a file may own. */
  #allowed: Run = { start: 0, count: 0 };

  /** `table` will hold one part of an inode table after another. */
  constructor(readonly check: Check, readonly table: Uint8Array) {
    this.#words = new Uint32Array(table.buffer);
    const { geometry: { inodeSize, blockSize, firstInode }, checksums } = check.volume;
    this.#geometry = { inodeSize, blockSize, firstInode };
    this.#checksums = checksums.isOn ? checksums : undefined;
    this.#mayHaveExtents = check.volume.features.has("extent");
  }

  /** Notes the inode at byte `at` as a sound file, if it plainly is one. */
  accept(number: number, at: number): boolean {
    const { check } = this;
    const first = at / 4;
    if (!check.soundFiles || number < this.#geometry.firstInode) return false;
    if (!this.#hasPlainFields(first) || !this.#hasPlainMap(first)) return false;
    if (this.#checksums?.checkInode(this.table, at, number) === false) return false;
    check.typeCodes[number] = FILE_TYPES.file.code;
    check.files.push(number);
    check.soundFiles.links[number] = this.#words[first + WORD.links] >>> 16;
    for (let i = 0; i < this.#runsEnd; i += 2) {
      check.soundFiles.addBlocks(this.#runs[i], this.#runs[i + 1]);
    }
    return true;
  }

  #hasPlainFields(first: number): boolean {
    const words = this.#words;
    const { inodeSize, blockSize } = this.#geometry;
    const links = words[first + WORD.links] >>> 16;
    const size = words[first + WORD.size];
    if ((words[first + WORD.mode] & TYPE_BITS) !== FILE_TYPES.file.mode) return false;
    if (links === 0 || words[first + WORD.dtime] !== 0 || size >= LARGE_FILE_SIZE) return false;
    // It could be a directory whose mode is damaged.
    if (links > 1 && size % blockSize === 0) return false;
    for (let i = UNUSED_WORDS.start; i < UNUSED_WORDS.end; i++) {
      if (words[first + i] !== 0) return false;
    }
    if (inodeSize === OLD_INODE_SIZE) return true;
    const extraSize = words[first + WORD.extraSize] & 0xffff;
    if (extraSize % 4 !== 0 || OLD_INODE_SIZE + extraSize >= inodeSize) return false;
    return words[first + WORD.extraSize + extraSize / 4] !== ATTRIBUTE_MAGIC;
  }

  #hasPlainMap(first: number): boolean {
    const words = this.#words;
    const { blockSize } = this.#geometry;
    const flags = words[first + WORD.flags];
    const hasHeader = (words[first + WORD.map] & 0xffff) === EXTENT_MAGIC;
    if (hasHeader && !this.#mayHaveExtents) return false;
    if (flags !== (hasHeader ? INODE_FLAGS.extents : 0)) return false;
    this.#runsEnd = 0;
    const end = hasHeader
      ? this.#readExtents(first + WORD.map)
      : this.#readPointers(first + WORD.map);
    if (end === undefined || words[first + WORD.size] < (end - 1) * blockSize) return false;
    let blocks = 0;
    for (let i = 0; i < this.#runsEnd; i += 2) {
      if (!this.#isAllowed(this.#runs[i], this.#runs[i + 1])) return false;
      blocks += this.#runs[i + 1];
    }
    return words[first + WORD.sectors] === blocks * blockSize / SECTOR_SIZE;
  }

  /** Returns the index after the file's last block, or undefined if the tree is not plain. */
  #readExtents(root: number): number | undefined {
    const words = this.#words;
    const extents = words[root] >>> 16;
    if (words[root + 1] !== FLAT_ROOT || extents > FLAT_ROOT) return undefined;
    let end = 0;
    for (let i = 1; i <= extents; i++) {
      const at = root + i * WORDS_PER_EXTENT;
      // An unwritten extent, or one far up the disk, makes this word larger.
      const count = words[at + 1];
      if (words[at] < end || count === 0 || count > LONGEST_EXTENT) return undefined;
      end = words[at] + count;
      this.#addRun(words[at + 2], count);
    }
    return end;
  }

  /** Does for direct pointers what `#readExtents` does for extents. */
  #readPointers(map: number): number | undefined {
    let end = 0;
    for (let i = 0; i < POINTER_WORDS; i++) {
      const start = this.#words[map + i];
      if (start === HOLE) continue;
      if (i >= DIRECT_POINTERS) return undefined;
      this.#addRun(start, 1);
      end = i + 1;
    }
    return end;
  }

  #addRun(start: number, count: number): void {
    this.#runs[this.#runsEnd++] = start;
    this.#runs[this.#runsEnd++] = count;
  }

  #isAllowed(start: number, count: number): boolean {
    const { volume } = this.check;
    const known = this.#allowed;
    if (start >= known.start && start + count <= known.start + known.count) return true;
    if (start === 0) return false;
    if (!volume.isDataRun(start, count + LOOK_AHEAD)) return volume.isDataRun(start, count);
    this.#allowed = { start, count: count + LOOK_AHEAD };
    return true;
  }
}
