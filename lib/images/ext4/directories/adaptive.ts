/** A directory that gains a hash index when it outgrows one block, and loses it again. */

import { byteLength } from "../../../core/base/text.ts";
import {
  damagedDirectory,
  type Directory,
  isDotName,
  type Target,
} from "../../../core/ext2/directory.ts";
import {
  type DirectoryRecord,
  type Entry,
  recordSize,
  writeRecords,
} from "../../../core/ext2/directory_block.ts";
import { LinearDirectory } from "../../../core/ext2/linear_directory.ts";
import type { Ext4Inode } from "../inode.ts";
import { INODE_FLAGS } from "../inode_flags.ts";
import { HASH_NAMES } from "./hash.ts";
import { HashedDirectory } from "./hashed.ts";

export class AdaptiveDirectory implements Directory {
  form: LinearDirectory | HashedDirectory;

  constructor(readonly inode: Ext4Inode) {
    this.form = inode.flags & INODE_FLAGS.indexed ? new HashedDirectory(inode) : this.#linear();
  }

  get isEmpty(): boolean {
    return this.form.isEmpty;
  }

  lookup(name: string): number | undefined {
    return this.form.lookup(name);
  }

  names(): string[] {
    return this.form.names();
  }

  recordsIn(index: number): DirectoryRecord[] {
    return this.form.recordsIn(index);
  }

  add(name: string, target: Target): void {
    if (!isDotName(name)) this.inode.volume.watcher?.onEntry(this.inode);
    this.inode.settleLinks();
    if (this.#outgrowsOneBlock(name)) {
      this.form = HashedDirectory.from(this.inode, this.#entries());
    }
    this.form.add(name, target);
  }

  replace(name: string, target: Target): void {
    this.inode.settleLinks();
    this.form.replace(name, target);
  }

  remove(name: string): void {
    this.inode.settleLinks();
    this.form.remove(name);
    if (this.form instanceof HashedDirectory && this.form.isSparse) this.#rebuild();
  }

  #linear(): LinearDirectory {
    return new LinearDirectory(this.inode, this.inode.volume.checksums.entryBlocks(this.inode));
  }

  /** As on Linux, a larger directory that has no index is left without. */
  #outgrowsOneBlock(name: string): boolean {
    const { form, inode: { volume } } = this;
    return form instanceof LinearDirectory && form.catalog.length === 1 &&
      form.catalog.room[0] < recordSize(byteLength(name)) && volume.features.has("dir_index") &&
      volume.superblock.defaultHash < HASH_NAMES.length;
  }

  #entries(): Entry[] {
    const entries: Entry[] = [];
    const count = this.inode.size / this.inode.volume.geometry.blockSize;
    for (let index = 0; index < count; index++) {
      entries.push(...this.recordsIn(index).filter(({ inode }) => inode !== 0));
    }
    if (entries[0]?.name === "." && entries[1]?.name === "..") return entries;
    throw damagedDirectory(this.inode, "lacks '.' or '..'");
  }

  /** Starts again from one block. So few entries are left that this costs little per removal. */
  #rebuild(): void {
    const { inode } = this;
    const { blockMap, volume } = inode;
    const [dot, dotDot, ...others] = this.#entries();
    blockMap.freeFrom(1);
    inode.size = volume.geometry.blockSize;
    inode.flags &= ~INODE_FLAGS.indexed;
    writeRecords(volume.checksums.entryBlocks(inode).clear(blockMap.runAt(0, 1).start), [
      dot,
      dotDot,
    ]);
    this.form = this.#linear();
    for (const { name, inode: number, typeCode } of others) this.add(name, { number, typeCode });
  }
}
