/**
 * With the orphan_file feature, Linux notes orphans in the slots of a hidden file, and uses the
 * superblock's list only when that is full. orphan_present says that some slots may be in use.
 */

import { getU32, setU32 } from "../../core/base/bytes.ts";
import { damaged } from "../../core/base/error.ts";
import { HOLE } from "../../core/ext2/block_map.ts";
import { addOrphan, createInode, reclaimOrphans } from "../../core/ext2/inode_life.ts";
import type { Ext4Volume } from "./volume.ts";

/** Each block ends in this number and a checksum. */
export const ORPHAN_MAGIC = 0x0b10ca04;
export const TAIL_SIZE = 8;

/** Room for thousands of orphans, beyond which Linux uses the list. */
export const ORPHAN_FILE_BLOCKS = 32;

export function makeOrphanFile(volume: Ext4Volume): void {
  const { blockSize } = volume.geometry;
  const file = createInode(volume, "file", 0o600);
  Object.assign(file, { links: 1, size: ORPHAN_FILE_BLOCKS * blockSize });
  const blocks = volume.checksums.orphanBlocks(file);
  for (let index = 0; index < ORPHAN_FILE_BLOCKS; index++) {
    const { start } = file.blockMap.fillHole(index, 1);
    setU32(blocks.clear(start), blockSize - TAIL_SIZE, ORPHAN_MAGIC);
  }
  volume.superblock.orphanFileInode = file.number;
}

/** Frees the orphans of the list, and those of the file. */
export function reclaimAllOrphans(volume: Ext4Volume): void {
  const { superblock } = volume;
  reclaimOrphans(volume);
  if (!superblock.has("orphan_present")) return;
  if (superblock.has("orphan_file")) emptyOrphanFile(volume);
  superblock.turn("orphan_present", false);
}

function emptyOrphanFile(volume: Ext4Volume): void {
  const { blockSize, firstInode } = volume.geometry;
  const end = blockSize - TAIL_SIZE;
  const file = volume.inode(volume.superblock.orphanFileInode);
  const blocks = volume.checksums.orphanBlocks(file);
  for (let index = 0; index < file.size / blockSize; index++) {
    const block = file.blockMap.runAt(index, 1).start;
    if (block === HOLE || getU32(blocks.read(block), end) !== ORPHAN_MAGIC) {
      throw damaged(`block ${index} of the orphan file is damaged`);
    }
    for (let at = 0; at < end; at += 4) {
      const number = getU32(blocks.read(block), at);
      if (number === 0) continue;
      if (number < firstInode) throw damaged(`the orphan file names inode ${number}`);
      setU32(blocks.modify(block), at, 0);
      addOrphan(volume.inode(number));
      reclaimOrphans(volume);
    }
  }
}
