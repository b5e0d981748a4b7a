/** Which blocks the inodes of an ext4 disk own, and what they keep in them. */

import { getU32 } from "../../core/base/bytes.ts";
import type { Run } from "../../core/disk/block_set.ts";
import { isSet } from "../../core/ext2/bitmap.ts";
import { DIRECT_POINTERS, POINTER_SIZE, walkPointers } from "../../core/ext2/pointer_tree.ts";
import { bitmapOf, inodesInReach } from "../../images/ext4/bitmaps.ts";
import { HASH_NAMES } from "../../images/ext4/directories/hash.ts";
import { HashIndex } from "../../images/ext4/directories/hash_index.ts";
import { ExtentTree } from "../../images/ext4/extents/tree.ts";
import { BAD_BLOCKS_INODE, type Ext4Inode, RESIZE_INODE } from "../../images/ext4/inode.ts";
import { INODE_FLAGS } from "../../images/ext4/inode_flags.ts";
import type { Ext4Volume } from "../../images/ext4/volume.ts";
import type { IndexBlock, OwnedUse, OwnedVisitor } from "./description.ts";

const DOUBLE_INDIRECT_OFFSET = (DIRECT_POINTERS + 1) * POINTER_SIZE;

export function* inodesInUse(volume: Ext4Volume, number: number): Generator<Ext4Inode> {
  const group = volume.group(number);
  const reach = inodesInReach(volume, group);
  if (reach === 0) return;
  const bitmap = bitmapOf(volume, group, "inode").slice();
  const first = number * volume.geometry.inodesPerGroup + 1;
  for (let bit = 0; bit < reach; bit++) {
    if (isSet(bitmap, bit)) yield volume.inode(first + bit);
  }
}

/** Visits all that an inode owns. `job` is a reserved inode's. */
export function forEachOwned(inode: Ext4Inode, job: string | undefined, visit: OwnedVisitor): void {
  const visitBlock = (start: number, use: OwnedUse): number => {
    if (start !== 0 && inode.volume.isDataRun(start, 1)) visit({ start, count: 1 }, use);
    return start;
  };
  visitBlock(inode.attributeBlock, "attributes");
  if (inode.number === RESIZE_INODE) {
    // All that lies below its double indirect block is the descriptors' room to grow.
    visitBlock(getU32(inode.pointerArea, DOUBLE_INDIRECT_OFFSET), "reserved inodes");
  } else if (inode.number === BAD_BLOCKS_INODE) {
    // It has no type, and may list blocks that no file could own.
    walkPointers(inode, { enter: (block) => visitBlock(block, "reserved inodes") });
  } else if (inode.hasStoredMap && !(inode.flags & INODE_FLAGS.inlineData)) {
    const jobUse = job === "journal" ? "journal" : "reserved inodes";
    forEachMapped(inode, job ? jobUse : undefined, visit);
  }
}

/** Visits the pointers or extents, and what they lead to. A `jobUse` stands for all of them. */
function forEachMapped(inode: Ext4Inode, jobUse: OwnedUse | undefined, visit: OwnedVisitor): void {
  const contents = jobUse ?? contentsOf(inode);
  const index = new Set(indexBlocks(inode).map(({ block }) => block));
  const visitData = (run: Run) => {
    if (index.size === 0) return visit(run, contents);
    for (let start = run.start; start < run.start + run.count; start++) {
      visit({ start, count: 1 }, index.has(start) ? "hash index" : contents);
    }
  };
  if (!(inode.flags & INODE_FLAGS.extents)) {
    return inode.storedMap.forEachRun((run, role) =>
      role === "data" ? visitData(run) : visit(run, jobUse ?? role)
    );
  }
  new ExtentTree(inode).walk((extent, depth) => {
    if (depth > 0) visit(extent, jobUse ?? "extent tree");
    else if (extent.isUnwritten) visit(extent, jobUse ?? "unwritten");
    else visitData(extent);
  });
}

function contentsOf(inode: Ext4Inode): OwnedUse {
  if (inode.isDirectory) return "directory";
  return inode.flags & INODE_FLAGS.holdsAttribute ? "attributes" : "file data";
}

/** The blocks of a directory's hash index, level by level. None if it is encrypted. */
export function indexBlocks(inode: Ext4Inode): IndexBlock[] {
  const isReadable = inode.flags & INODE_FLAGS.indexed && !(inode.flags & INODE_FLAGS.encrypted);
  if (!inode.isDirectory || !isReadable) return [];
  const index = new HashIndex(inode);
  const hashName = HASH_NAMES[index.header.hashVersion] ?? "an unknown hash";
  const levels = new Map([[0, 0]]);
  const blocks: IndexBlock[] = [];
  // A Map's loop also reaches what is added on the way.
  for (const [fileBlock, level] of levels) {
    const node = index.node(fileBlock);
    const entries = node.entries();
    const children = entries.map(({ hash, child }) => ({ hash, block: index.placeOf(child) }));
    blocks.push({ block: node.block, level, limit: node.limit, hashName, children });
    if (level >= index.header.levels) continue;
    for (const { child } of entries) {
      if (levels.has(child)) throw index.damaged();
      levels.set(child, level + 1);
    }
  }
  return blocks;
}
