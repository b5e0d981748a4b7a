/** A block of extended attributes. ufs never makes one, but must free those of other tools. */

import { damaged } from "../base/error.ts";
import { struct, u32 } from "../disk/struct.ts";
import type { Inode } from "./inode.ts";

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
