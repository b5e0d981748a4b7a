/** A directory that gains a hash index when it outgrows one block, and loses it when it shrinks. */

import { byteLength } from "../../../core/base/text.ts";
import {
  damagedDirectory,
  type Directory,
  entriesOf,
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
    const { features, superblock } = this.inode.volume;
    return this.form instanceof LinearDirectory &&
      this.form.catalog.length === 1 &&
      this.form.catalog.room[0] < recordSize(byteLength(name)) &&
      features.has("dir_index") &&
      superblock.defaultHash < HASH_NAMES.length;
  }

  #entries(): Entry[] {
    const entries = [...entriesOf(this.inode, this)];
    if (entries[0]?.name === "." && entries[1]?.name === "..") return entries;
    throw damagedDirectory(this.inode, "lacks '.' or '..'");
  }

  /** Starts again from one block. So few entries are left that this costs little per removal. */
  #rebuild(): void {
    const { blockMap, volume } = this.inode;
    const [dot, dotDot, ...others] = this.#entries();
    blockMap.freeFrom(1);
    this.inode.size = volume.geometry.blockSize;
    this.inode.flags &= ~INODE_FLAGS.indexed;
    const firstBlock = volume.checksums.entryBlocks(this.inode).clear(blockMap.runAt(0, 1).start);
    writeRecords(firstBlock, [dot, dotDot]);
    this.form = this.#linear();
    for (const { name, inode: number, typeCode } of others) this.add(name, { number, typeCode });
  }
}
