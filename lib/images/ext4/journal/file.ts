/** The file that holds the journal. It is read around the cache, since no block is needed twice. */

import { readBytes } from "../../../core/base/device.ts";
import type { Run } from "../../../core/disk/block_set.ts";
import { inArray } from "../../../core/disk/struct.ts";
import { HOLE } from "../../../core/ext2/block_map.ts";
import type { Ext4Volume } from "../volume.ts";
import { damagedJournal } from "./block.ts";
import { JournalSuperblock, unplayable } from "./superblock.ts";

export class JournalFile {
  readonly superblock: JournalSuperblock;
  /** In the order of the file. */
  readonly #runs: (Run & { index: number })[] = [];

  constructor(readonly volume: Ext4Volume) {
    const { superblock, geometry: { blockSize, blockCount } } = volume;
    if (!superblock.has("has_journal")) throw damagedJournal("the has_journal feature is off");
    if (superblock.journalInode === 0) throw unplayable("is on another device");
    const inode = volume.inode(superblock.journalInode);
    const length = Math.floor(inode.size / blockSize);
    if (inode.type !== "file" || length === 0 || length > blockCount) {
      throw damagedJournal(`inode ${inode.number} cannot be a journal`);
    }
    for (let index = 0; index < length;) {
      const { start, count } = inode.blockMap.runAt(index, length - index);
      if (start === HOLE) throw damagedJournal("lacks some of its blocks");
      this.#runs.push({ index, start, count });
      index += count;
    }
    this.superblock = new JournalSuperblock(inArray(this.read(0)));
    this.superblock.requirePlayable(blockSize, length);
  }

  /** The block of the disk that holds a block of the journal. */
  blockAt(index: number): number {
    let low = 0;
    for (let high = this.#runs.length; high - low > 1;) {
      const middle = (low + high) >>> 1;
      if (this.#runs[middle].index <= index) low = middle;
      else high = middle;
    }
    return this.#runs[low].start + index - this.#runs[low].index;
  }

  read(index: number): Uint8Array {
    const { store, blockSize } = this.volume.disk;
    return readBytes(store, this.blockAt(index) * blockSize, blockSize);
  }

  /** One of the journal's own blocks that is among these, if any is. */
  firstAmong(blocks: { has(block: number): boolean }): number | undefined {
    for (const { start, count } of this.#runs) {
      for (let block = start; block < start + count; block++) if (blocks.has(block)) return block;
    }
  }
}
