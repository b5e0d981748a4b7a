/** A block of extended attributes. ufs never makes one, but must free those of other tools. */

import { damaged } from "../../base/error.ts";
import { struct, u32 } from "../../disk/struct.ts";
import type { Inode } from "../../ext2/inode.ts";
import { OLD_INODE_SIZE } from "../../ext2/superblock.ts";

export const ATTRIBUTE_MAGIC = 0xea020000;

export class AttributeBlock extends struct({
  magic: u32(0x00),
  /** Inodes with the same attributes may share one block. */
  references: u32(0x04),
  blockCount: u32(0x08),
}) {}

export function isAttributeBlock({ volume }: Inode, block: number): boolean {
  if (!volume.isDataRun(block, 1)) return false;
  const header = new AttributeBlock(volume.disk, block);
  return header.magic === ATTRIBUTE_MAGIC && header.blockCount === 1;
}

export function releaseAttributeBlock(inode: Inode): void {
  const { volume, attributeBlock: block } = inode;
  if (block === 0) return;
  if (!isAttributeBlock(inode, block)) {
    throw damaged(`inode ${inode.number} has a bad attribute block`);
  }
  const header = new AttributeBlock(volume.disk, block);
  if (header.references > 1) header.references--;
  else volume.allocator.freeBlocks(block, 1);
}

/** Whether it has extended attributes: in a block, or in the spare end of a large inode. */
export function hasAttributes(inode: Inode): boolean {
  if (inode.attributeBlock !== 0) return true;
  const { inodeSize } = inode.volume.geometry;
  if (inodeSize === OLD_INODE_SIZE) return false;
  const at = OLD_INODE_SIZE + inode.extraSize;
  if (at + 8 > inodeSize) return false;
  return u32(at).get.call(inode) === ATTRIBUTE_MAGIC && u32(at + 4).get.call(inode) !== 0;
}
