/** Works out the checksums of a file's blocks again, when their seed changes. */

import type { BlockView } from "../../core/disk/struct.ts";
import { lengthAt } from "../../core/ext2/directory_block.ts";
import type { Inode } from "../../core/ext2/inode.ts";
import { PointerMap } from "../../core/ext2/pointer_map.ts";
import type { Checksums } from "./checksums.ts";
import { ExtentMap } from "./extents/map.ts";
import type { Ext4Inode } from "./inode.ts";
import { INODE_FLAGS } from "./inode_flags.ts";

type Kind = "extentBlocks" | "entryBlocks" | "indexBlocks" | "orphanBlocks";

/**
 * `change` may alter the inode's generation, or return another inode that takes over its blocks.
 * The old sums are verified first, so that a damaged block does not get a right one.
 */
export function updateChecksums(
  inode: Ext4Inode,
  after: Checksums,
  change?: () => Inode | void,
): void {
  const { volume } = inode;
  const blocks = summedBlocks(inode);
  const kinds = [...new Set(blocks.values())];
  const viewsOf = (checksums: Checksums, owner: Inode) =>
    new Map(kinds.map((kind) => [kind, checksums[kind](owner)]));
  const oldViews = viewsOf(volume.checksums, inode);
  const newViews = viewsOf(after, change?.() ?? inode);
  for (const [block, kind] of blocks) moveSum(block, oldViews.get(kind)!, newViews.get(kind)!);
  volume.forgetDirectory(inode);
}

/** A block that was verified through one view can be changed through another. */
export function moveSum(block: number, from: BlockView, to: BlockView): void {
  from.read(block);
  to.modify(block);
}

/** The blocks of a file that have a checksum, or would with the feature. */
export function summedBlocks(inode: Ext4Inode): Map<number, Kind> {
  const { volume, flags } = inode;
  const blocks = new Map<number, Kind>();
  const isOrphanFile = inode.number === volume.superblock.orphanFileInode;
  const hasExtents = (flags & INODE_FLAGS.extents) !== 0;
  const hasSummedData = inode.isDirectory || isOrphanFile;
  if (!inode.hasStoredMap || !(hasExtents || hasSummedData)) return blocks;
  // Encryption hides names and data, but neither the map nor the sums.
  const map = hasExtents ? new ExtentMap(inode) : new PointerMap(inode);
  map.forEachRun(({ start, count }, role, index) => {
    if (role === "pointers" && hasExtents) blocks.set(start, "extentBlocks");
    if (role === "pointers" || !hasSummedData) return;
    for (let i = 0; i < count && (index + i) * volume.geometry.blockSize < inode.size; i++) {
      blocks.set(start + i, isOrphanFile ? "orphanBlocks" : kindOf(inode, index + i, start + i));
    }
  });
  return blocks;
}

/**
 * Whether a directory's block is part of its index. Its tail does not say: Linux makes the root
 * out of a block of entries, and leaves the tail. The other nodes are one record that fills a block.
 */
function kindOf({ volume, flags }: Ext4Inode, index: number, block: number): Kind {
  if (!(flags & INODE_FLAGS.indexed)) return "entryBlocks";
  const isIndex = index === 0 || lengthAt(volume.disk.read(block), 0) === volume.disk.blockSize;
  return isIndex ? "indexBlocks" : "entryBlocks";
}
