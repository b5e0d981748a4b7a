/** The layouts that other tools make, and how one is read from a superblock. */

import { KiB } from "../base/bytes.ts";
import { damaged, FsError } from "../base/error.ts";
import { BLOCK_SIZES, Geometry, type Shape } from "../ext2/geometry.ts";
import { OLD_FIRST_INODE, OLD_INODE_SIZE } from "../ext2/superblock.ts";
import type { Ext4Superblock } from "./superblock.ts";

const LARGEST_LOG_BLOCK_SIZE = 6;

export interface Ext4Shape extends Shape {
  reservedDescriptorBlocks?: number;
  /** Which groups after the first hold a backup of the superblock and the descriptors. */
  backups?: "sparse" | "all" | number[];
}

export class Ext4Geometry extends Geometry {
  readonly reservedDescriptorBlocks: number;

  constructor(readonly shape: Ext4Shape) {
    super(shape);
    this.reservedDescriptorBlocks = shape.reservedDescriptorBlocks ?? 0;
  }

  override hasSuperblock(group: number): boolean {
    const { backups = "sparse" } = this.shape;
    if (backups === "sparse") return super.hasSuperblock(group);
    return backups === "all" || group === 0 || backups.includes(group);
  }

  override headerEnd(group: number): number {
    return super.headerEnd(group) + (this.hasSuperblock(group) ? this.reservedDescriptorBlocks : 0);
  }
}

/** Reads the geometry, and refuses numbers that would send later code astray. */
export function geometryOf(superblock: Ext4Superblock): Ext4Geometry {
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
  const geometry = new Ext4Geometry({
    blockSize,
    blockCount: superblock.blockCount,
    blocksPerGroup: superblock.blocksPerGroup,
    inodesPerGroup: superblock.inodesPerGroup,
    // Revision 0 has no fields for these two.
    inodeSize: revision === 0 ? OLD_INODE_SIZE : superblock.inodeSize,
    firstInode: revision === 0 ? OLD_FIRST_INODE : superblock.firstInode,
    reservedDescriptorBlocks: superblock.reservedDescriptorBlocks,
    backups: backupsOf(superblock),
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
