/**
 * What each checksum covers. All but the superblock's start from a seed that stands for the file
 * system, and those of a file's blocks go on over its inode number and generation. So a block that
 * is whole, but in the wrong place, fails too.
 */

import { getU16, getU32, isZero, setU16, setU32 } from "../../core/base/bytes.ts";
import type { Checksum } from "../../core/disk/cache.ts";
import type { BlockView } from "../../core/disk/struct.ts";
import type { Inode } from "../../core/ext2/inode.ts";
import { OLD_INODE_SIZE } from "../../core/ext2/superblock.ts";
import { blockChecksum, crc16, crc32c, crc32cWord } from "./crc.ts";
import { indexEntriesAt } from "./directories/index_node.ts";
import type { Ext4Volume } from "./volume.ts";

const INODE = { generation: 0x64, sumLow: 0x7c, extraSize: 0x80, sumHigh: 0x82 };
const DESCRIPTOR_SUM = 0x1e;
const ATTRIBUTE_SUM = 0x10;

const KIND_NAMES: Record<string, string | undefined> = {
  "extent": "extent tree",
  "hash index": "hash index",
  "attribute": "attributes",
};

/** A structure whose checksum is wrong. */
export interface WrongSum {
  name: string;
  block: number;
  view: SummedView;
  /** If the structure is an inode. */
  inode?: number;
  /** If it is a group's descriptor. */
  group?: number;
}

/** A view of blocks that have one sum each. */
export interface SummedView extends BlockView {
  isRight?(bytes: Uint8Array, block: number): boolean;
}

/**
 * Views of the disk that verify checksums and keep them right. Without the feature, they do neither.
 */
export class Checksums {
  /** Whether all structures have one. With uninit_bg alone, only the descriptors do. */
  readonly isOn: boolean;
  readonly coversDescriptors: boolean;
  readonly seed: number;
  readonly attributeBlocks: BlockView;

  constructor(
    readonly volume: Ext4Volume,
    readonly uuid: Uint8Array,
    /** The inodes and descriptors that were found wrong, in the blocks that were read so far. */
    readonly wrongInodes = new Set<number>(),
    readonly wrongDescriptors = new Set<number>(),
  ) {
    const { superblock } = volume;
    this.isOn = superblock.has("metadata_csum");
    this.coversDescriptors = this.isOn || superblock.has("uninit_bg");
    this.seed = superblock.has("metadata_csum_seed") ? superblock.checksumSeed : crc32c(~0, uuid);
    this.attributeBlocks = this.#blocks(
      "attribute",
      () => ATTRIBUTE_SUM,
      (bytes, at, block) => blockChecksum(overBlockNumber(this.seed, block), bytes, at),
    );
  }

  /** Tests a block's sum without reporting it, and without caching the block as the view's kind. */
  isRight(view: SummedView, block: number): boolean {
    if (!view.isRight) return true;
    const bytes = new Uint8Array(this.volume.disk.blockSize);
    this.volume.disk.readRun(block, bytes);
    return view.isRight(bytes, block);
  }

  /** The sum follows the last place for an entry. */
  extentBlocks(inode: Inode): BlockView {
    const seed = this.#seedOf(inode);
    const placeIn = (bytes: Uint8Array) => 12 + 12 * getU16(bytes, 4);
    return this.#blocks("extent", placeIn, (bytes, at) => crc32c(seed, bytes, 0, at), inode);
  }

  /** The sum is in a false record at the end. The view's blocks stop short of it. */
  entryBlocks(inode: Inode): SummedView {
    if (!this.isOn) return this.volume.disk;
    const seed = this.#seedOf(inode);
    const end = this.volume.geometry.blockSize - ENTRY_TAIL.length;
    const whole = this.#blocks(
      "directory",
      (bytes) => hasEntryTail(bytes) ? bytes.length - 4 : Infinity,
      (bytes) => crc32c(seed, bytes, 0, end),
      inode,
    );
    return {
      blockSize: end,
      isRight: whole.isRight,
      read: (block) => whole.read(block).subarray(0, end),
      modify: (block) => whole.modify(block).subarray(0, end),
      clear(block: number): Uint8Array {
        const bytes = whole.clear(block);
        bytes.set(ENTRY_TAIL, end);
        return bytes.subarray(0, end);
      },
    };
  }

  /** The sum covers the entries in use, and its own two words at the end of the block. */
  indexBlocks(inode: Inode): BlockView {
    const seed = this.#seedOf(inode);
    return this.#blocks("hash index", (bytes) => bytes.length - 4, (bytes, at) => {
      const entries = indexEntriesAt(bytes);
      const end = entries + 8 * getU16(bytes, entries + 2);
      const overEntries = crc32c(seed, bytes, 0, Math.min(end, at));
      return crc32cWord(crc32c(overEntries, bytes, at - 4, at), 0);
    }, inode);
  }

  /** The blocks of the orphan file end in a magic number and the sum. */
  orphanBlocks(inode: Inode): BlockView {
    const seed = this.#seedOf(inode);
    return this.#blocks(
      "orphan",
      (bytes) => bytes.length - 4,
      (bytes, at, block) => crc32c(overBlockNumber(seed, block), bytes, 0, at - 4),
      inode,
    );
  }

  /** The inode table that starts at block `table`. An inode that was never used has no sum. */
  inodeTable(group: number, table: number): BlockView {
    if (!this.isOn) return this.volume.disk;
    const { blockSize, inodeSize, inodesPerGroup } = this.volume.geometry;
    return this.#table(
      inodeSize,
      (block) => group * inodesPerGroup + 1 + (block - table) * blockSize / inodeSize,
      this.wrongInodes,
      (bytes, at, number, repair) => this.checkInode(bytes, at, number, repair),
    );
  }

  /** The block of descriptors that starts with that of group `first`. */
  descriptors(first: number): BlockView {
    if (!this.coversDescriptors) return this.volume.disk;
    const { descriptorSize, groupCount } = this.volume.geometry;
    return this.#table(
      descriptorSize,
      () => first,
      this.wrongDescriptors,
      (bytes, at, group, repair) =>
        group >= groupCount || this.checkDescriptor(bytes, at, group, repair),
    );
  }

  /** Whether the inode at `at` has the right sum. With `repair`, the right sum is also stored. */
  checkInode(bytes: Uint8Array, at: number, number: number, repair = false): boolean {
    const { inodeSize } = this.volume.geometry;
    const end = at + inodeSize;
    if (isZero(bytes, at, end)) return true;
    const hasHigh = inodeSize > OLD_INODE_SIZE && getU16(bytes, at + INODE.extraSize) >= 4;
    const low = readAndZero(bytes, at + INODE.sumLow);
    const high = hasHigh ? readAndZero(bytes, at + INODE.sumHigh) : 0;
    const seed = crc32cWord(crc32cWord(this.seed, number), getU32(bytes, at + INODE.generation));
    const sum = crc32c(seed, bytes, at, end);
    setU16(bytes, at + INODE.sumLow, repair ? sum : low);
    if (hasHigh) setU16(bytes, at + INODE.sumHigh, repair ? sum >>> 16 : high);
    return low === (sum & 0xffff) && (!hasHigh || high === sum >>> 16);
  }

  /** The same for a descriptor. */
  checkDescriptor(bytes: Uint8Array, at: number, group: number, repair = false): boolean {
    const place = at + DESCRIPTOR_SUM;
    const end = at + this.volume.geometry.descriptorSize;
    const stored = readAndZero(bytes, place);
    const sum = this.isOn
      ? crc32c(crc32cWord(this.seed, group), bytes, at, end) & 0xffff
      : this.#oldDescriptorSum(group, bytes.subarray(at, end));
    setU16(bytes, place, repair ? sum : stored);
    return stored === sum;
  }

  /** With uninit_bg, the sum is a CRC-16 that skips its own place. */
  #oldDescriptorSum(group: number, descriptor: Uint8Array): number {
    const parts = [
      this.uuid,
      new Uint8Array(Uint32Array.of(group).buffer),
      descriptor.subarray(0, DESCRIPTOR_SUM),
      descriptor.subarray(DESCRIPTOR_SUM + 2),
    ];
    return parts.reduce(crc16, 0xffff);
  }

  #seedOf({ number, generation }: Inode): number {
    return crc32cWord(crc32cWord(this.seed, number), generation);
  }

  /** Blocks with one sum each. A place beyond the block's end means that the block has none. */
  #blocks(
    kind: string,
    placeIn: (bytes: Uint8Array) => number,
    sumOf: (bytes: Uint8Array, place: number, block: number) => number,
    owner?: Inode,
  ): SummedView {
    const { volume } = this;
    const name = KIND_NAMES[kind];
    if (!this.isOn) return volume.disk.view({ name });
    const isRight = (bytes: Uint8Array, block: number): boolean => {
      const at = placeIn(bytes);
      return at + 4 <= bytes.length && getU32(bytes, at) === sumOf(bytes, at, block);
    };
    const checksum: Checksum = {
      verify(bytes: Uint8Array, block: number): void {
        if (isRight(bytes, block)) return;
        const name = `${kind} block ${block}${owner ? ` of inode ${owner.number}` : ""}`;
        volume.onWrongChecksum({ name, block, view });
      },
      update(bytes: Uint8Array, block: number): void {
        const at = placeIn(bytes);
        if (at + 4 <= bytes.length) setU32(bytes, at, sumOf(bytes, at, block));
      },
    };
    const view = volume.disk.view({ name, checksum });
    return Object.assign(view, { isRight });
  }

  /** Blocks of records with a sum each. A wrong one stays wrong, and spoils none of the others. */
  #table(
    size: number,
    firstIn: (block: number) => number,
    wrong: Set<number>,
    check: (bytes: Uint8Array, at: number, number: number, repair: boolean) => boolean,
  ): BlockView {
    const checksum: Checksum = {
      verify(bytes: Uint8Array, block: number): void {
        const first = firstIn(block);
        for (let i = 0; i * size < bytes.length; i++) {
          if (!check(bytes, i * size, first + i, false)) wrong.add(first + i);
        }
      },
      update(bytes: Uint8Array, block: number): void {
        const first = firstIn(block);
        for (let i = 0; i * size < bytes.length; i++) {
          if (!wrong.has(first + i)) check(bytes, i * size, first + i, true);
        }
      },
    };
    return this.volume.disk.view({ checksum });
  }
}

/** Inode 0, a length of 12, no name, the type 0xde, and room for the sum. */
const ENTRY_TAIL = Uint8Array.of(0, 0, 0, 0, 12, 0, 0, 0xde, 0, 0, 0, 0);

export function hasEntryTail(bytes: Uint8Array): boolean {
  const at = bytes.length - ENTRY_TAIL.length;
  return getU32(bytes, at) === 0 && getU32(bytes, at + 4) === getU32(ENTRY_TAIL, 4);
}

/** Reads 16 bits and zeroes them, since a sum is worked out with zeros in its own place. */
function readAndZero(bytes: Uint8Array, at: number): number {
  const half = getU16(bytes, at);
  setU16(bytes, at, 0);
  return half;
}

function overBlockNumber(crc: number, block: number): number {
  return crc32cWord(crc32cWord(crc, block), Math.floor(block / 2 ** 32));
}
