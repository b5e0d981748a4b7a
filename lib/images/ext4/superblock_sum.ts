/** The superblock's own checksum, which is needed before anything else is read. */

import { damaged, type FsError } from "../../core/base/error.ts";
import { type Superblock, SUPERBLOCK_SIZE } from "../../core/ext2/superblock.ts";
import { crc32c } from "./crc.ts";
import type { Ext4Superblock } from "./superblock.ts";

export function wrongChecksum(structure: string): FsError {
  return damaged(`${structure} has a wrong checksum`);
}

export function superblockSum({ blocks, block, offset }: Superblock): number {
  return crc32c(~0, blocks.read(block), offset, offset + SUPERBLOCK_SIZE - 4);
}

export function sumSuperblock(superblock: Ext4Superblock): void {
  if (superblock.has("metadata_csum")) superblock.checksum = superblockSum(superblock);
}
