/** The layouts that other tools make, and how one is read from a superblock. */

import { KiB } from "../../core/base/bytes.ts";
import { damaged } from "../../core/base/error.ts";
import { Geometry, type Shape } from "../../core/ext2/geometry.ts";
import {
  OLD_FIRST_INODE,
  OLD_INODE_SIZE,
  SUPERBLOCK_POSITION,
} from "../../core/ext2/superblock.ts";
import type { Ext4Superblock } from "./superblock.ts";

const LARGEST_LOG_BLOCK_SIZE = 6;
const LARGEST_LOG_CLUSTER = 19;
const WIDE_DESCRIPTOR_SIZES = [64, 128, 256, 512, 1024];

export interface Ext4Shape extends Shape {
  reservedDescriptorBlocks?: number;
  /** Which groups after the first hold a backup of the superblock and the descriptors. */
  backups?: "sparse" | "all" | number[];
  /** With flex_bg. */
  isFlexible?: boolean;
  /** With meta_bg: from this block of descriptors on, each lies among the groups it describes. */
  firstMetaGroup?: number;
  /** With bigalloc, a bit of a block bitmap stands for this many blocks. */
  blocksPerCluster?: number;
}

export class Ext4Geometry extends Geometry {
  readonly reservedDescriptorBlocks: number;
  readonly descriptorsPerBlock: number;
  readonly inodesPerBlock: number = this.blockSize / this.inodeSize;
  readonly blocksPerCluster: number;
  /** How many blocks of descriptors follow each superblock. */
  readonly tableBlocks: number;

  constructor(readonly shape: Ext4Shape) {
    super(shape);
    this.reservedDescriptorBlocks = shape.reservedDescriptorBlocks ?? 0;
    this.descriptorsPerBlock = this.blockSize / this.descriptorSize;
    this.blocksPerCluster = shape.blocksPerCluster ?? 1;
    this.tableBlocks = shape.firstMetaGroup ?? this.descriptorBlocks;
  }

  override hasSuperblock(group: number): boolean {
    const { backups = "sparse" } = this.shape;
    if (backups === "sparse") return super.hasSuperblock(group);
    return backups === "all" || group === 0 || backups.includes(group);
  }

  override headerEnd(group: number): number {
    const { descriptorsPerBlock, tableBlocks } = this;
    const end = this.#afterSuperblock(group);
    if (group < tableBlocks * descriptorsPerBlock) {
      return end + (this.hasSuperblock(group) ? tableBlocks + this.reservedDescriptorBlocks : 0);
    }
    // A meta group keeps its block of descriptors in its first group, and copies in two more.
    return end + Number([0, 1, descriptorsPerBlock - 1].includes(group % descriptorsPerBlock));
  }

  override descriptorBlock(index: number, copyIn = 0): number {
    if (index < this.tableBlocks) return this.#afterSuperblock(copyIn) + index;
    return this.#afterSuperblock(index * this.descriptorsPerBlock + Math.sign(copyIn));
  }

  #afterSuperblock(group: number): number {
    if (group === 0) return Math.floor(SUPERBLOCK_POSITION / this.blockSize) + 1;
    return this.groupStart(group) + Number(this.hasSuperblock(group));
  }
}

/** How many blocks are left for files beside the groups' own structures. */
export function totalDataBlocks(geometry: Geometry): number {
  let total = 0;
  for (let group = 0; group < geometry.groupCount; group++) total += geometry.dataBlocks(group);
  return total;
}

/** Reads the geometry, and refuses numbers that would send later code astray. */
export function geometryOf(superblock: Ext4Superblock): Ext4Geometry {
  const { logBlockSize, revision } = superblock;
  const logCluster = superblock.logFragmentSize - logBlockSize;
  const mostLogCluster = superblock.has("bigalloc") ? LARGEST_LOG_CLUSTER : 0;
  if (logBlockSize > LARGEST_LOG_BLOCK_SIZE || logCluster < 0 || logCluster > mostLogCluster) {
    throw damaged("the superblock has an impossible block size");
  }
  if (revision > 1) throw damaged("the superblock has an unknown revision");
  const geometry = new Ext4Geometry({
    blockSize: KiB << logBlockSize,
    blockCount: superblock.blockCount,
    blocksPerGroup: superblock.blocksPerGroup,
    inodesPerGroup: superblock.inodesPerGroup,
    // Revision 0 has no fields for these two.
    inodeSize: revision === 0 ? OLD_INODE_SIZE : superblock.inodeSize,
    firstInode: revision === 0 ? OLD_FIRST_INODE : superblock.firstInode,
    reservedDescriptorBlocks: superblock.reservedDescriptorBlocks,
    backups: backupsOf(superblock),
    descriptorSize: superblock.has("64bit") ? superblock.descriptorSize : undefined,
    isFlexible: superblock.has("flex_bg"),
    firstMetaGroup: superblock.has("meta_bg") ? superblock.firstMetaGroup : undefined,
    blocksPerCluster: 2 ** logCluster,
    firstDataBlock: superblock.has("bigalloc") ? 0 : undefined,
  });
  const wrong = impossibleField(superblock, geometry);
  if (wrong) throw damaged(`the superblock has an impossible ${wrong}`);
  return geometry;
}

function backupsOf(superblock: Ext4Superblock): Ext4Shape["backups"] {
  if (!superblock.has("sparse_super2")) return superblock.has("sparse_super") ? "sparse" : "all";
  return [superblock.firstBackupGroup, superblock.secondBackupGroup];
}

function impossibleField(superblock: Ext4Superblock, geometry: Ext4Geometry): string | undefined {
  const { blockSize, blocksPerGroup, inodesPerGroup, inodeSize, firstInode } = geometry;
  const fitsBitmap = (count: number) => count >= 1 && count <= 8 * blockSize;
  if (superblock.firstDataBlock !== geometry.firstDataBlock) return "first data block";
  if (superblock.has("64bit") && !WIDE_DESCRIPTOR_SIZES.includes(geometry.descriptorSize)) {
    return "size of a descriptor";
  }
  const clusters = blocksPerGroup / geometry.blocksPerCluster;
  if (!fitsBitmap(clusters) || clusters % 8 !== 0) return "number of blocks per group";
  if (!fitsBitmap(inodesPerGroup)) return "number of inodes per group";
  if (inodeSize < OLD_INODE_SIZE || blockSize % inodeSize !== 0) return "inode size";
  if (geometry.groupCount < 1 || superblock.inodeCount !== geometry.inodeCount) {
    return "pair of block and inode counts";
  }
  if (firstInode < OLD_FIRST_INODE || firstInode > geometry.inodeCount) return "first inode";
  if (geometry.tableBlocks > geometry.descriptorBlocks) return "first meta group";
  const isTooSmall = (group: number) =>
    geometry.shape.isFlexible
      ? geometry.headerEnd(group) > geometry.groupEnd(group)
      : geometry.dataBlocks(group) < 0;
  if (isTooSmall(0) || isTooSmall(geometry.groupCount - 1)) {
    return "layout: a group is too small for its own structures";
  }
}
