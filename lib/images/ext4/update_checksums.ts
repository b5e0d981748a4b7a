/** Works out the checksums of a file's blocks again, when what they start from changes. */

import type { BlockView } from "../../core/disk/struct.ts";
import type { BlockMap } from "../../core/ext2/block_map.ts";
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
 * The old sums are verified, so none is made up.
 */
export function updateChecksums(
  inode: Ext4Inode,
  after: Checksums,
  change?: () => Inode | void,
): void {
  const { volume } = inode;
  const blocks = summedBlocks(inode);
  const viewsOf = (checksums: Checksums, owner: Inode) =>
    new Map([...new Set(blocks.values())].map((kind) => [kind, checksums[kind](owner)]));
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
  if (!inode.hasStoredMap || !(hasExtents || inode.isDirectory || isOrphanFile)) return blocks;
  // Encryption hides names and data, but neither the map nor the sums.
  const map: BlockMap = hasExtents ? new ExtentMap(inode) : new PointerMap(inode);
  map.forEachRun(({ start, count }, role, index) => {
    if (role === "pointers") return void (hasExtents && blocks.set(start, "extentBlocks"));
    if (!inode.isDirectory && !isOrphanFile) return;
    for (let i = 0; i < count && (index + i) * volume.geometry.blockSize < inode.size; i++) {
      blocks.set(start + i, isOrphanFile ? "orphanBlocks" : kindOf(inode, index + i, start + i));
    }
  });
  return blocks;
}

/**
 * A block's end does not tell: Linux makes the root of an index out of a block of entries, and
 * leaves that one's tail in place. The other nodes hide in one record that fills the block.
 */
function kindOf({ volume, flags }: Ext4Inode, index: number, block: number): Kind {
  if (!(flags & INODE_FLAGS.indexed)) return "entryBlocks";
  const isIndex = index === 0 || lengthAt(volume.disk.read(block), 0) === volume.disk.blockSize;
  return isIndex ? "indexBlocks" : "entryBlocks";
}
