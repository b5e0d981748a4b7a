/**
 * Chooses a size for a tree. Every count here is an upper bound, so the tree fits the first time.
 */

import { KiB, MiB, roundUp } from "../../core/base/bytes.ts";
import { FsError, invalid } from "../../core/base/error.ts";
import type { Steps } from "../../core/base/steps.ts";
import { byteLength } from "../../core/base/text.ts";
import { recordSize } from "../../core/ext2/directory_block.ts";
import { EXTRA_SIZE } from "../../core/ext2/inode.ts";
import { type GeometryOptions, LARGE_BLOCKS_FROM } from "../../core/ext2/plan.ts";
import { OLD_FIRST_INODE } from "../../core/ext2/superblock.ts";
import { spareRoom } from "../ext4/attributes/in_inode.ts";
import { featuresFor } from "../ext4/format/feature_list.ts";
import type { FormatOptions } from "../ext4/format/options.ts";
import {
  inodesFor,
  lacksJournal,
  LINUX_INODE_SIZE,
  type Plan,
  tryPlan,
} from "../ext4/format/plan.ts";
import { type Member, type Members, splitPath } from "../tar/member.ts";
import { AttributeTally } from "./attribute_tally.ts";
import { BlockTally } from "./block_tally.ts";
import { chunksToCopy, withoutZeroBlocks } from "./holes.ts";

/** Room is left for a tenth more, and for a few files in any case. */
const HEADROOM = 1.1;
const SPARE_BYTES = MiB;
const SPARE_INODES = 64;
/** When the free space is given, only this is added, for blocks that end up scattered. */
const SAFETY = 1.01;
const SAFETY_BYTES = 64 * KiB;

/**
 * `isExact` has every file read for its blocks of zeros, and not only those that look sparse. The
 * result then does not depend on how the host stores them.
 */
export function* fit(
  members: Members,
  options: FormatOptions,
  isExact: boolean,
  preferredSize?: number,
): Steps<GeometryOptions> {
  const blockSizes = options.blockSize ? [options.blockSize] : [KiB, 4 * KiB];
  const features = featuresFor(options);
  const tallies = blockSizes.map((size) => new BlockTally(size, features));
  const inodes = yield* countTree(members, tallies, options, isExact);
  const enoughInodes = Math.ceil(inodes * HEADROOM) + SPARE_INODES;
  const fewestInodes = inodes + OLD_FIRST_INODE + Number(features.includes("orphan_file"));
  const preferred = preferredSize &&
    fitInSize(preferredSize, tallies, [enoughInodes, fewestInodes], options);
  if (preferred) return preferred;
  const [small, large = small] = tallies;
  const isLarge = small.needsLargerBlocks || bytesNeeded(small, options) >= LARGE_BLOCKS_FROM;
  return smallestSize(isLarge ? large : small, enoughInodes, options);
}

/** Adds the tree's blocks to each tally. Returns the number of its inodes. */
function* countTree(
  members: Members,
  tallies: BlockTally[],
  { type, inodeSize = LINUX_INODE_SIZE }: FormatOptions,
  isExact: boolean,
): Steps<number> {
  /** For each directory, the bytes that its entries take. */
  const directories = new Map([["", type ? recordSize("lost+found".length) : 0]]);
  const attributes = new AttributeTally(type ? spareRoom(inodeSize, EXTRA_SIZE) : 0);
  let files = 0;
  for (const member of members) {
    yield;
    if (!member) continue;
    countEntry(directories, member);
    if (member.type !== "directory" && member.type !== "hardlink") files++;
    attributes.add(member);
    const isScanned = member.size > KiB && (isExact || !member.looksDense);
    for (const tally of tallies) tally.addMember(member, isScanned);
    if (isScanned) yield* countData(member, tallies);
  }
  for (const tally of tallies) {
    for (const bytes of directories.values()) tally.addDirectory(bytes);
    tally.blocks += attributes.blocks;
    tally.needsLargerBlocks ||= !attributes.fitsIn(tally.blockSize);
  }
  return files + directories.size;
}

function* countData(member: Member, tallies: BlockTally[]): Steps {
  for (const chunk of chunksToCopy(member)) {
    for (const { position, bytes } of withoutZeroBlocks(chunk, KiB)) {
      for (const tally of tallies) tally.addData(position, bytes.length);
    }
    yield;
  }
}

/** A number of inodes, below the plan's, with which the tree fits in the plan's size. */
export function* fewerInodes(
  members: Members,
  { options, geometry }: Plan,
): Steps<number | undefined> {
  const { size = geometry.size } = options;
  const anyInodes = { ...options, blockSize: geometry.blockSize, inodes: undefined };
  try {
    const found = yield* fit(members, anyInodes, false, size);
    return found.size === size && found.inodes! < geometry.inodeCount ? found.inodes : undefined;
  } catch (error) {
    // This is only for advice, so a fault further on in the tree can wait.
    if (error instanceof FsError && error.code !== "EINTR") return undefined;
    throw error;
  }
}

/** Counts the entry, and those of any directories above it that an archive has not listed. */
function countEntry(directories: Map<string, number>, { path, type }: Member): void {
  if (type === "directory" && directories.has(path)) return;
  if (type === "directory") directories.set(path, 0);
  while (true) {
    const [parent, name] = splitPath(path);
    const bytes = directories.get(parent);
    directories.set(parent, (bytes ?? 0) + recordSize(byteLength(name)));
    if (bytes !== undefined) return;
    path = parent;
  }
}

/** The bytes that the file system must offer to files. */
function bytesNeeded({ blocks, blockSize }: BlockTally, { free }: FormatOptions): number {
  return blocks * blockSize * (free === undefined ? HEADROOM : SAFETY) + (free ?? 0);
}

/** A size that the user chose needs no room to spare. Its usual blocks are tried first. */
function fitInSize(
  size: number,
  tallies: BlockTally[],
  inodeCounts: number[],
  options: FormatOptions,
): GeometryOptions | undefined {
  const inOrder = size < LARGE_BLOCKS_FROM ? tallies : tallies.toReversed();
  for (const tally of inOrder) {
    const { blockSize } = tally;
    if (tally.needsLargerBlocks && tally !== tallies.at(-1)) continue;
    const needed = bytesNeeded(tally, { free: options.free ?? 0 }) / blockSize;
    const usual = Math.max(inodeCounts[0], inodesFor(options, size, blockSize));
    const choices = options.inodes === undefined ? [usual, ...inodeCounts] : [options.inodes];
    for (const inodes of choices) {
      const plan = tryPlan({ ...options, size, blockSize, inodes });
      if (plan && plan.room >= needed) return { size, blockSize, inodes };
    }
  }
}

/** The file system's own structures depend on its size, so sizes are tried in steps of 1%. */
function smallestSize(
  tally: BlockTally,
  enoughInodes: number,
  options: FormatOptions,
): GeometryOptions {
  const { blockSize } = tally;
  const spare = options.free === undefined ? SPARE_BYTES : SAFETY_BYTES;
  const needed = (bytesNeeded(tally, options) + spare) / blockSize;
  let size = roundUp(needed * blockSize, MiB);
  while (size / blockSize < 2 ** 32) {
    const inodes = options.inodes ?? Math.max(enoughInodes, inodesFor(options, size, blockSize));
    const plan = tryPlan({ ...options, size, blockSize, inodes });
    const fits = plan && !lacksJournal(plan) && plan.room - plan.reservedBlocks >= needed;
    if (fits) return { size, blockSize, inodes };
    size = roundUp(size * 1.01, MiB);
  }
  throw invalid(`The tree is too large for a file system with blocks of ${blockSize} bytes`);
}
