/** Chooses the geometry of a new file system. */

import { GiB, KiB, MiB, roundUp } from "../base/bytes.ts";
import { SECTOR_SIZE } from "../base/device.ts";
import { invalid } from "../base/error.ts";
import { formatSize, requireCount } from "../base/size.ts";
import { BLOCK_SIZES, Geometry, type Shape } from "./geometry.ts";
import { OLD_INODE_SIZE } from "./superblock.ts";

/** The course's disk: 2048 sectors of 512 bytes. */
export const DEFAULT_SIZE = MiB;
/** From this size on, blocks are 4 KiB. */
export const LARGE_BLOCKS_FROM = 64 * MiB;
const LARGE_INODE_SIZE = 256;
const FEWEST_INODES = 16;
const LARGEST_COUNT = 2 ** 32 - 1;

export interface GeometryOptions {
  size: number;
  blockSize?: number;
  inodes?: number;
  inodeSize?: number;
}

/** A disk with more features than the course's has a geometry of its own kind. */
type Build = (shape: Shape) => Geometry;

/** Returns nothing if the size cannot hold the structures and a root directory. */
export function tryGeometry(options: GeometryOptions, build?: Build): Geometry | undefined {
  const { size, blockSize = usualBlockSize(size) } = options;
  const { inodes = usualInodeCount(size, blockSize) } = options;
  requireCount(size, "size");
  requireCount(inodes, "number of inodes", LARGEST_COUNT);
  if (!BLOCK_SIZES.includes(blockSize)) {
    throw invalid(`The block size must be 1024, 2048 or 4096, not ${blockSize}`);
  }
  const blockCount = Math.floor(size / blockSize);
  if (blockCount > LARGEST_COUNT) {
    const limit = formatSize(2 ** 32 * blockSize);
    throw invalid(`With blocks of ${formatSize(blockSize)}, the size must be under ${limit}`);
  }
  const { inodeSize = size <= DEFAULT_SIZE ? OLD_INODE_SIZE : LARGE_INODE_SIZE } = options;
  // A group has at most as many blocks, and as many inodes, as its bitmaps have bits. So very many
  // inodes call for more and smaller groups.
  const bits = 8 * blockSize;
  const smallerGroups = Math.floor((blockCount - 1) / Math.ceil(inodes / bits) / 8) * 8;
  for (const blocksPerGroup of [bits, Math.min(bits, smallerGroups)]) {
    if (blocksPerGroup < 8 || blockCount < 2) break;
    const shape = { blockSize, blockCount, blocksPerGroup, inodeSize };
    const whole = spreadInodes(shape, inodes, build);
    if (isUsable(whole)) return whole;
    if (whole.groupCount === 1) continue;
    // A last group that is too short for its own inode table is left out.
    const shorter = { ...shape, blockCount: whole.groupStart(whole.groupCount - 1) };
    const trimmed = spreadInodes(shorter, inodes, build);
    if (isUsable(trimmed)) return trimmed;
  }
}

function spreadInodes(
  shape: Omit<Shape, "inodesPerGroup">,
  inodes: number,
  build?: Build,
): Geometry {
  const { groupCount } = new Geometry({ ...shape, inodesPerGroup: 0 });
  // The inodes fill whole blocks of the table, and whole bytes of the bitmap.
  const unit = Math.max(8, shape.blockSize / shape.inodeSize);
  const inodesPerGroup = roundUp(Math.max(FEWEST_INODES, inodes / groupCount), unit);
  return build?.({ ...shape, inodesPerGroup }) ?? new Geometry({ ...shape, inodesPerGroup });
}

function isUsable(geometry: Geometry): boolean {
  return geometry.inodesPerGroup <= 8 * geometry.blockSize &&
    geometry.inodeCount <= LARGEST_COUNT &&
    geometry.dataBlocks(0) >= 1 && geometry.dataBlocks(geometry.groupCount - 1) >= 1;
}

export function usualBlockSize(size: number): number {
  return size < LARGE_BLOCKS_FROM ? KiB : 4 * KiB;
}

const INODE_DENSITIES = [
  { below: 512 * MiB, bytesPerInode: 4 * KiB },
  { below: 256 * GiB, bytesPerInode: 16 * KiB },
  { below: Infinity, bytesPerInode: 64 * KiB },
];

/** The course's disk has 2,048. Larger disks tend to hold larger files, and get fewer per byte. */
export function usualInodeCount(size: number, blockSize: number): number {
  const { bytesPerInode } = INODE_DENSITIES.find(({ below }) => size < below)!;
  const forSmallDisks = Math.min(2048, size / SECTOR_SIZE);
  return Math.floor(Math.max(forSmallDisks, size / Math.max(bytesPerInode, blockSize)));
}
