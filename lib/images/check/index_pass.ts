/** A directory's hash index. One that is wrong is dropped: the entries do not depend on it. */

import { hasCode } from "../../core/base/error.ts";
import type { Steps } from "../../core/base/steps.ts";
import { HOLE } from "../../core/ext2/block_map.ts";
import {
  endOfChain,
  FIELD,
  inodeAt,
  lengthAt,
  readRecords,
  recordSize,
} from "../../core/ext2/directory_block.ts";
import { type BytesHash, bytesHash, HASH_NAMES } from "../ext4/directories/hash.ts";
import { HEADER_LENGTH, IndexHeader, IndexNode } from "../ext4/directories/index_node.ts";
import type { Ext4Inode } from "../ext4/inode.ts";
import { INODE_FLAGS } from "../ext4/inode_flags.ts";
import type { Check } from "./check.ts";
import { blockAt } from "./maps.ts";

/** A block of the directory, for the hashes from `low` up to but not including `high`. */
interface Branch {
  index: number;
  low: number;
  high: number;
}

/** An index that was found right. */
interface Index {
  /** Which of the directory's blocks hold it. */
  nodes: Set<number>;
  /** The blocks of entries that share a hash with another block, and so might share a name. */
  overlapping: Set<number>;
}

/** Returns undefined if the directory has no index, or loses it. */
export function* checkIndex(check: Check, directory: Ext4Inode): Steps<Index | undefined> {
  if (!(directory.flags & INODE_FLAGS.indexed)) return undefined;
  const found: Index = { nodes: new Set(), overlapping: new Set() };

  let problem: string | undefined;
  try {
    problem = yield* problemOf(directory, found);
  } catch (error) {
    if (!hasCode(error, "EUCLEAN")) throw error;
    problem = "its hash index cannot be read";
  }
  if (problem) {
    check.found(directory.number, problem, "drop the index; the entries stay");
    directory.flags &= ~INODE_FLAGS.indexed;
    return undefined;
  }
  const blocks = check.volume.checksums.indexBlocks(directory);
  for (const index of found.nodes) {
    check.expectSum(directory.number, blocks, blockAt(directory, index));
  }
  return found;
}

/** Says what is wrong with the index, if anything, and fills in `found` on the way. */
function* problemOf(directory: Ext4Inode, found: Index): Steps<string | undefined> {
  const { disk, features, superblock, checksums } = directory.volume;
  const root = blockAt(directory, 0);
  const { zero, hashVersion, length, levels, flags } = new IndexHeader(disk, root);
  if (root === HOLE || length !== HEADER_LENGTH) {
    return "it is marked as having a hash index, but has none";
  }
  const mostLevels = features.has("large_dir") ? 2 : 1;
  if (zero !== 0 || hashVersion >= HASH_NAMES.length || levels > mostLevels || flags & 1) {
    return "its hash index has a broken header";
  }
  const leaves = leavesOf(directory, levels, found.nodes);
  if (typeof leaves === "string") return leaves;
  const hash = bytesHash(superblock, hashVersion);
  const { blockSize: end } = checksums.entryBlocks(directory);
  for (const { index, low, high } of leaves) {
    const block = blockAt(directory, index);
    // The lowest bit of a bound says that names with this hash lie on both sides of it.
    if (low % 2 === 1 || high % 2 === 1) found.overlapping.add(index);
    if (!hasOnlyHashes(disk.read(block).subarray(0, end), hash, low - low % 2, high)) {
      return `its hash index does not lead to all the names in block ${block}`;
    }
    yield;
  }
}

/** Walks down the index level by level. Returns its blocks of entries, or what is wrong with it. */
function leavesOf(directory: Ext4Inode, levels: number, nodes: Set<number>): Branch[] | string {
  const count = directory.size / directory.volume.disk.blockSize;
  const seen = new Set([0]);
  let branches: Branch[] = [{ index: 0, low: 0, high: 2 ** 32 }];
  for (let level = 0; level <= levels; level++) {
    const below: Branch[] = [];
    for (const branch of branches) {
      const children = childrenOf(directory, branch);
      if (!children) return `its hash index is broken in block ${blockAt(directory, branch.index)}`;
      nodes.add(branch.index);
      for (const child of children) {
        if (child.index >= count || seen.has(child.index)) return "its hash index leads astray";
        seen.add(child.index);
        below.push(child);
      }
    }
    branches = below;
  }
  return seen.size < count ? "its hash index leaves out some of its blocks" : branches;
}

function hasOnlyHashes(bytes: Uint8Array, hash: BytesHash, low: number, high: number): boolean {
  if (endOfChain(bytes) !== bytes.length) return false;
  for (let at = 0; at < bytes.length; at += lengthAt(bytes, at)) {
    if (inodeAt(bytes, at) === 0) continue;
    const value = hash(bytes, at + FIELD.name, bytes[at + FIELD.nameLength]);
    if (value < low || value >= high) return false;
  }
  return true;
}

/** To a reader that knows no index, its root shows only `.` and `..`, and other nodes look empty. */
function hasNodeRecords(bytes: Uint8Array, isRoot: boolean): boolean {
  const { records, isWhole } = readRecords(bytes);
  if (!isWhole || records.length !== (isRoot ? 2 : 1)) return false;
  const [first, second] = records;
  if (!isRoot) return first.inode === 0 && first.name === "" && first.typeCode === 0;
  return first.length === recordSize(1) && first.name === "." && first.inode !== 0 &&
    second.name === ".." && second.inode !== 0;
}

/** Returns undefined if the block is not a sound node. */
function childrenOf(directory: Ext4Inode, { index, low, high }: Branch): Branch[] | undefined {
  const { disk, checksums } = directory.volume;
  const block = blockAt(directory, index);
  const node = new IndexNode(disk, block, index === 0, checksums.isOn);
  if (!hasNodeRecords(disk.read(block), index === 0)) return;
  if (node.limit !== node.room || node.count === 0 || node.count > node.limit) return;
  const children = node.entries().map(({ hash, child }, at, all) => ({
    index: child,
    low: at === 0 ? low : hash,
    high: all[at + 1]?.hash ?? high,
  }));
  return children.every(({ low, high }) => low <= high) ? children : undefined;
}
