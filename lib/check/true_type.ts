/** What an inode is, to judge by its blocks and not by its mode. */

import { getU32, isZero } from "../base/bytes.ts";
import { POINTER_AREA_SIZE } from "../ext2/inode.ts";
import { walkPointers } from "../ext2/pointer_tree.ts";
import type { Ext4Inode } from "../ext4/inode.ts";
import { parentIn } from "./evidence.ts";

export function typeByContents(inode: Ext4Inode): "directory" | "file" | undefined {
  const { volume } = inode, blocks = inode.blockCount - Number(inode.attributeBlock !== 0);
  // A device's number may look like a pointer, but a device counts no blocks.
  if (blocks <= 0) return undefined;
  const first = getU32(inode.pointerArea, 0);
  const hasDots = volume.isDataRun(first, 1) &&
    parentIn(volume.disk.read(first), inode.number) !== undefined;
  if (hasDots) return "directory";
  const mayBeSymlink = inode.type === "symlink" && blocks === 1 && !isShortFile(inode, first);
  return !mayBeSymlink && inode.sizeLow + inode.sizeHigh > 0 && ownsExactly(inode, blocks)
    ? "file"
    : undefined;
}

/** A symlink this short has no block. So either its count is wrong, or the block holds its size. */
function isShortFile({ volume, size }: Ext4Inode, block: number): boolean {
  if (size >= POINTER_AREA_SIZE || !volume.isDataRun(block, 1)) return false;
  const bytes = volume.disk.read(block);
  return bytes[size - 1] !== 0 && isZero(bytes, size);
}

function ownsExactly(inode: Ext4Inode, blocks: number): boolean {
  let left = Math.min(blocks, inode.volume.geometry.blockCount);
  walkPointers(inode, {
    enter(block: number): number {
      left = inode.volume.isDataRun(block, 1) ? left - 1 : -1;
      return left < 0 ? 0 : block;
    },
  });
  return left === 0;
}
