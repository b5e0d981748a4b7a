/**
 * Where things are. The disk is cut into groups of equal size, each laid out like this:
 *
 *     | superblock | group descriptors | block bitmap | inode bitmap | inode table | data ... |
 *      \___ only in some groups ______/
 */

import { KiB } from "../base/bytes.ts";
import { damaged, FsError } from "../base/error.ts";
import { COMPATIBLE, READ_ONLY } from "./features.ts";
import { OLD_FIRST_INODE, OLD_INODE_SIZE, type Superblock } from "./superblock.ts";

export const BLOCK_SIZES = [1 * KiB, 2 * KiB, 4 * KiB];
export const DESCRIPTOR_SIZE = 32;
const LARGEST_LOG_BLOCK_SIZE = 6;

/** The numbers that decide the whole layout. */
export interface Shape {
  blockSize: number;
  blockCount: number;
  blocksPerGroup: number;
  inodesPerGroup: number;
  inodeSize: number;
  firstInode?: number;
  /** Blocks kept free after the descriptors, so that resize2fs can add groups. */
  reservedDescriptorBlocks?: number;
  /** Which groups after the first hold a backup of the superblock and the descriptors. */
  backups?: "sparse" | "all" | number[];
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
  readonly reservedDescriptorBlocks: number;
  /** The block that holds the superblock. With 1 KiB blocks, block 0 is in no group. */
  readonly firstDataBlock: number;
  readonly groupCount: number;
  readonly inodeCount: number;
  readonly descriptorBlocks: number;
  readonly inodeTableBlocks: number;
  readonly #backups: Shape["backups"];

  constructor(shape: Shape) {
    this.blockSize = shape.blockSize;
    this.blockCount = shape.blockCount;
    this.blocksPerGroup = shape.blocksPerGroup;
    this.inodesPerGroup = shape.inodesPerGroup;
    this.inodeSize = shape.inodeSize;
    this.firstInode = shape.firstInode ?? OLD_FIRST_INODE;
    this.reservedDescriptorBlocks = shape.reservedDescriptorBlocks ?? 0;
    this.#backups = shape.backups;
    this.firstDataBlock = this.blockSize === KiB ? 1 : 0;
    this.groupCount = Math.ceil((this.blockCount - this.firstDataBlock) / this.blocksPerGroup);
    this.inodeCount = this.groupCount * this.inodesPerGroup;
    this.descriptorBlocks = Math.ceil(this.groupCount * DESCRIPTOR_SIZE / this.blockSize);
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

  hasSuperblock(group: number): boolean {
    if (group === 0 || this.#backups === "all") return true;
    if (Array.isArray(this.#backups)) return this.#backups.includes(group);
    return isPowerOf(3, group) || isPowerOf(5, group) || isPowerOf(7, group);
  }

  /** The first block after the group's superblock and descriptors, if it has them. */
  headerEnd(group: number): number {
    const header = 1 + this.descriptorBlocks + this.reservedDescriptorBlocks;
    return this.groupStart(group) + (this.hasSuperblock(group) ? header : 0);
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

/** Reads the geometry, and refuses numbers that would send later code astray. */
export function geometryOf(superblock: Superblock): Geometry {
  const { logBlockSize, revision } = superblock;
  if (logBlockSize > LARGEST_LOG_BLOCK_SIZE || logBlockSize !== superblock.logFragmentSize) {
    throw damaged("the superblock has an impossible block size");
  }
  if (revision > 1) throw damaged("the superblock has an unknown revision");
  const blockSize = KiB << logBlockSize;
  if (!BLOCK_SIZES.includes(blockSize)) {
    const reason = `Has blocks of ${blockSize / KiB} KiB; ufs reads blocks of 1, 2 and 4 KiB`;
    throw new FsError("ENOTSUP", { reason });
  }
  const geometry = new Geometry({
    blockSize,
    blockCount: superblock.blockCount,
    blocksPerGroup: superblock.blocksPerGroup,
    inodesPerGroup: superblock.inodesPerGroup,
    inodeSize: revision === 0 ? OLD_INODE_SIZE : superblock.inodeSize,
    firstInode: revision === 0 ? OLD_FIRST_INODE : superblock.firstInode,
    reservedDescriptorBlocks: superblock.reservedDescriptorBlocks,
    backups: backupsOf(superblock),
  });
  const wrong = impossibleField(superblock, geometry);
  if (wrong) throw damaged(`the superblock has an impossible ${wrong}`);
  return geometry;
}

function backupsOf(superblock: Superblock): Shape["backups"] {
  if (superblock.compatibleFeatures & COMPATIBLE.sparse_super2) {
    return [superblock.firstBackupGroup, superblock.secondBackupGroup];
  }
  return superblock.readOnlyFeatures & READ_ONLY.sparse_super ? "sparse" : "all";
}

function impossibleField(superblock: Superblock, geometry: Geometry): string | undefined {
  const { blockSize, blocksPerGroup, inodesPerGroup, inodeSize, firstInode } = geometry;
  const fitsBitmap = (count: number) => count >= 1 && count <= 8 * blockSize;
  if (superblock.firstDataBlock !== geometry.firstDataBlock) return "first data block";
  if (!fitsBitmap(blocksPerGroup) || blocksPerGroup % 8 !== 0) return "number of blocks per group";
  if (!fitsBitmap(inodesPerGroup)) return "number of inodes per group";
  if (inodeSize < OLD_INODE_SIZE || blockSize % inodeSize !== 0) return "inode size";
  if (geometry.groupCount < 1 || superblock.inodeCount !== geometry.inodeCount) {
    return "pair of block and inode counts";
  }
  if (firstInode < OLD_FIRST_INODE || firstInode > geometry.inodeCount) return "first inode";
  if (geometry.dataBlocks(0) < 0 || geometry.dataBlocks(geometry.groupCount - 1) < 0) {
    return "layout: a group is too small for its own inode table";
  }
}
