/** What the inodes of an ext4 disk own, and which of them the file system keeps for itself. */

import { getU32 } from "../../core/base/bytes.ts";
import type { Run } from "../../core/disk/block_set.ts";
import { isSet } from "../../core/ext2/bitmap.ts";
import type { Region } from "../../core/ext2/group.ts";
import { DIRECT_POINTERS, POINTER_SIZE, walkPointers } from "../../core/ext2/pointer_tree.ts";
import { bitmapOf, inodesInReach } from "../../images/ext4/bitmaps.ts";
import { HashIndex } from "../../images/ext4/directories/hash_index.ts";
import { ExtentTree } from "../../images/ext4/extents/tree.ts";
import {
  BAD_BLOCKS_INODE,
  BOOT_LOADER_INODE,
  type Ext4Inode,
  RESIZE_INODE,
} from "../../images/ext4/inode.ts";
import { INODE_FLAGS } from "../../images/ext4/inode_flags.ts";
import type { Ext4Volume } from "../../images/ext4/volume.ts";

export type OwnedUse =
  | "directory"
  | "file data"
  | "pointers"
  | "extent tree"
  | "unwritten"
  | "hash index"
  | "attributes"
  | "journal"
  | "reserved inodes";

/** The inodes that have a job and no name, by number. */
export function reservedInodes({ superblock, geometry }: Ext4Volume): Map<number, string> {
  const hasQuota = superblock.has("quota");
  const jobs: [number | false, string][] = [
    [BAD_BLOCKS_INODE, "bad blocks"],
    [hasQuota && superblock.userQuotaInode, "user quotas"],
    [hasQuota && superblock.groupQuotaInode, "group quotas"],
    [BOOT_LOADER_INODE, "boot loader"],
    [superblock.has("resize_inode") && RESIZE_INODE, "resize inode"],
    [superblock.has("has_journal") && superblock.journalInode, "journal"],
    [hasQuota && superblock.projectQuotaInode, "project quotas"],
    [superblock.has("orphan_file") && superblock.orphanFileInode, "orphan file"],
  ];
  return new Map(
    jobs.filter((job): job is [number, string] => job[0] !== false && job[0] > 0)
      .filter(([number]) => number <= geometry.inodeCount),
  );
}

/** The bitmap leads to what no name does, and into encrypted directories. */
export function* inodesInUse(volume: Ext4Volume, number: number): Generator<Ext4Inode> {
  const group = volume.group(number);
  const reach = inodesInReach(volume, group);
  if (reach === 0) return;
  const bitmap = bitmapOf(volume, group, "inode").slice();
  const first = number * volume.geometry.inodesPerGroup + 1;
  for (let bit = 0; bit < reach; bit++) if (isSet(bitmap, bit)) yield volume.inode(first + bit);
}

/** Visits all that an inode owns. `job` is a reserved inode's. */
export function forEachOwned(
  inode: Ext4Inode,
  job: string | undefined,
  visit: (run: Run, use: OwnedUse) => void,
): void {
  const { volume, flags, attributeBlock } = inode;
  const visitBlock = (start: number, use: OwnedUse) => {
    if (start !== 0 && volume.isDataRun(start, 1)) visit({ start, count: 1 }, use);
  };
  visitBlock(attributeBlock, "attributes");
  if (inode.number === RESIZE_INODE) {
    // All that lies below its double indirect block is the descriptors' room to grow.
    const block = getU32(inode.pointerArea, (DIRECT_POINTERS + 1) * POINTER_SIZE);
    return visitBlock(block, "reserved inodes");
  }
  if (inode.number === BAD_BLOCKS_INODE) {
    // It has no type, and may list blocks that no file could own.
    return walkPointers(inode, { enter: (block) => (visitBlock(block, "reserved inodes"), block) });
  }
  if (!inode.hasStoredMap || flags & INODE_FLAGS.inlineData) return;
  const whole = job ? (job === "journal" ? job : "reserved inodes") : undefined;
  const data = whole ??
    (inode.isDirectory
      ? "directory"
      : flags & INODE_FLAGS.holdsAttribute
      ? "attributes"
      : "file data");
  const index = new Set(indexNodesOf(inode).map(({ block }) => block));
  const visitData = (run: Run) => {
    if (index.size === 0) return visit(run, data);
    for (let start = run.start; start < run.start + run.count; start++) {
      visit({ start, count: 1 }, index.has(start) ? "hash index" : data);
    }
  };
  if (!(flags & INODE_FLAGS.extents)) {
    return inode.storedMap.forEachRun((run, role) =>
      role === "data" ? visitData(run) : visit(run, whole ?? role)
    );
  }
  new ExtentTree(inode).walk((extent, depth) => {
    if (depth > 0) visit(extent, whole ?? "extent tree");
    else if (extent.isUnwritten) visit(extent, whole ?? "unwritten");
    else visitData(extent);
  });
}

export interface IndexBlock {
  block: number;
  /** 0 for the root. */
  level: number;
  limit: number;
  /** For each child, the lowest hash that leads to it and its block of the disk. */
  children: { hash: number; block: number }[];
}

/** The blocks of a directory's hash index, level by level. None if it is encrypted. */
export function indexNodesOf(inode: Ext4Inode): IndexBlock[] {
  const kind = inode.flags & (INODE_FLAGS.indexed | INODE_FLAGS.encrypted);
  if (!inode.isDirectory || kind !== INODE_FLAGS.indexed) return [];
  const index = new HashIndex(inode);
  const levels = new Map([[0, 0]]);
  const nodes: IndexBlock[] = [];
  // A Map's loop also reaches what is added on the way.
  for (const [at, level] of levels) {
    const node = index.node(at);
    const entries = node.entries();
    const children = entries.map(({ hash, child }) => ({ hash, block: index.placeOf(child) }));
    nodes.push({ block: node.block, level, limit: node.limit, children });
    for (const { child } of level < index.header.levels ? entries : []) {
      if (levels.has(child)) throw index.damaged();
      levels.set(child, level + 1);
    }
  }
  return nodes;
}

export type Ext4Region = Omit<Region, "what"> & { what: Region["what"] | "room to grow" };

/** The structures that lie in a group, with the blocks kept for more descriptors told apart. */
export function ext4Regions(volume: Ext4Volume, group: number): Ext4Region[] {
  const { reservedDescriptorBlocks: spare, tableBlocks, descriptorsPerBlock } = volume.geometry;
  return volume.regions(group).flatMap((region): Ext4Region[] => {
    const hasSpare = region.what === "group descriptors" && spare > 0 &&
      group < tableBlocks * descriptorsPerBlock;
    if (!hasSpare) return [region];
    const count = region.count - spare;
    const start = region.start + count;
    return [{ ...region, count }, { ...region, what: "room to grow", start, count: spare }];
  });
}
