/**
 * Where things are. The disk is cut into groups of equal size, each laid out like this:
 *
 *     | superblock | group descriptors | block bitmap | inode bitmap | inode table | data ... |
 *      \___ only in some groups ______/
 */

import { KiB } from "../base/bytes.ts";
import { OLD_FIRST_INODE } from "./superblock.ts";

export const BLOCK_SIZES = [1 * KiB, 2 * KiB, 4 * KiB];
export const DESCRIPTOR_SIZE = 32;

/** The numbers that decide the whole layout. */
export interface Shape {
  blockSize: number;
  blockCount: number;
  blocksPerGroup: number;
  inodesPerGroup: number;
  inodeSize: number;
  firstInode?: number;
  firstDataBlock?: number;
  descriptorSize?: number;
}

/** Where a group keeps its own structures. */
export interface GroupLayout {
  blockBitmap: number;
  inodeBitmap: number;
  inodeTable: number;
}

export class Geometry {
  readonly blockSize: number;
  readonly blockCount: number;
  readonly blocksPerGroup: number;
  readonly inodesPerGroup: number;
  readonly inodeSize: number;
  readonly firstInode: number;
  readonly descriptorSize: number;
  /** The block that holds the superblock. With 1 KiB blocks, block 0 is in no group. */
  readonly firstDataBlock: number;
  readonly groupCount: number;
  readonly inodeCount: number;
  readonly descriptorBlocks: number;
  readonly inodeTableBlocks: number;

  constructor(shape: Shape) {
    this.blockSize = shape.blockSize;
    this.blockCount = shape.blockCount;
    this.blocksPerGroup = shape.blocksPerGroup;
    this.inodesPerGroup = shape.inodesPerGroup;
    this.inodeSize = shape.inodeSize;
    this.firstInode = shape.firstInode ?? OLD_FIRST_INODE;
    this.descriptorSize = shape.descriptorSize ?? DESCRIPTOR_SIZE;
    this.firstDataBlock = shape.firstDataBlock ?? (this.blockSize === KiB ? 1 : 0);
    this.groupCount = Math.ceil((this.blockCount - this.firstDataBlock) / this.blocksPerGroup);
    this.inodeCount = this.groupCount * this.inodesPerGroup;
    this.descriptorBlocks = Math.ceil(this.groupCount * this.descriptorSize / this.blockSize);
    this.inodeTableBlocks = Math.ceil(this.inodesPerGroup * this.inodeSize / this.blockSize);
  }

  get size(): number {
    return this.blockCount * this.blockSize;
  }

  groupOfBlock(block: number): number {
    return Math.floor((block - this.firstDataBlock) / this.blocksPerGroup);
  }

  /** Inodes count from 1. */
  groupOfInode(inode: number): number {
    return Math.floor((inode - 1) / this.inodesPerGroup);
  }

  groupStart(group: number): number {
    return this.firstDataBlock + group * this.blocksPerGroup;
  }

  /** The last group may be short. */
  groupEnd(group: number): number {
    return Math.min(this.groupStart(group + 1), this.blockCount);
  }

  /** Besides the first, a few groups hold a backup of the superblock and the descriptors. */
  hasSuperblock(group: number): boolean {
    return group === 0 || isPowerOf(3, group) || isPowerOf(5, group) || isPowerOf(7, group);
  }

  /** The first block after the group's superblock and descriptors, if it has them. */
  headerEnd(group: number): number {
    return this.groupStart(group) + (this.hasSuperblock(group) ? 1 + this.descriptorBlocks : 0);
  }

  /** Where the table of descriptors has its block `index`: after the superblock in group `copyIn`. */
  descriptorBlock(index: number, copyIn = 0): number {
    return this.groupStart(copyIn) + 1 + index;
  }

  /**
   * The layout that mkfs chooses. Other tools may choose another; the descriptor is what counts.
   */
  usualLayout(group: number): GroupLayout {
    const start = this.headerEnd(group);
    return { blockBitmap: start, inodeBitmap: start + 1, inodeTable: start + 2 };
  }

  /** How many blocks the group has left for data. Negative if its own structures do not fit. */
  dataBlocks(group: number): number {
    return this.groupEnd(group) - this.usualLayout(group).inodeTable - this.inodeTableBlocks;
  }
}

function isPowerOf(base: number, value: number): boolean {
  let power = 1;
  while (power < value) power *= base;
  return power === value;
}
