/** The file that holds the journal. Reads bypass the cache, since no block is needed twice. */

import { readBytes } from "../../../core/base/device.ts";
import { inArray } from "../../../core/disk/struct.ts";
import { HOLE } from "../../../core/ext2/block_map.ts";
import type { Ext4Volume } from "../volume.ts";
import { damagedJournal, unsupportedJournal } from "./block.ts";
import { JournalSuperblock } from "./superblock.ts";

export class JournalFile {
  readonly superblock: JournalSuperblock;
  /** For each block of the journal, the block of the disk that holds it. */
  readonly blocks: number[] = [];

  constructor(readonly volume: Ext4Volume) {
    const { superblock, geometry: { blockSize, blockCount } } = volume;
    if (!superblock.has("has_journal")) throw damagedJournal("the has_journal feature is off");
    if (superblock.journalInode === 0) throw unsupportedJournal("is on another device");
    const inode = volume.inode(superblock.journalInode);
    const length = Math.floor(inode.size / blockSize);
    if (inode.type !== "file" || length === 0 || length > blockCount) {
      throw damagedJournal(`inode ${inode.number} cannot be a journal`);
    }
    while (this.blocks.length < length) {
      const { start, count } = inode.blockMap.runAt(
        this.blocks.length,
        length - this.blocks.length,
      );
      if (start === HOLE) throw damagedJournal("lacks some of its blocks");
      for (let block = start; block < start + count; block++) this.blocks.push(block);
    }
    this.superblock = new JournalSuperblock(inArray(this.read(0)));
    this.superblock.requireReplayable(blockSize, length);
  }

  read(index: number): Uint8Array {
    const { store, blockSize } = this.volume.disk;
    return readBytes(store, this.blocks[index] * blockSize, blockSize);
  }
}
