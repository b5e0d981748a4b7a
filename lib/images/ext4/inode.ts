/** What ext3 and ext4 add to an inode. */

import { isZero, join } from "../../core/base/bytes.ts";
import { SECTOR_SIZE } from "../../core/base/device.ts";
import { FsError } from "../../core/base/error.ts";
import { extend, u16, u32 } from "../../core/disk/struct.ts";
import type { BlockMap } from "../../core/ext2/block_map.ts";
import { entriesOf } from "../../core/ext2/directory.ts";
import { FILE_TYPES, type FileType, Inode, POINTER_AREA_SIZE } from "../../core/ext2/inode.ts";
import { turnOn } from "./backups.ts";
import { ExtentMap } from "./extents/map.ts";
import { ExtentTree } from "./extents/tree.ts";
import { InlineMap } from "./inline_data.ts";
import { INODE_FLAGS } from "./inode_flags.ts";
import { updateChecksums } from "./update_checksums.ts";
import type { Ext4Volume } from "./volume.ts";

export const BAD_BLOCKS_INODE = 1;
export const BOOT_LOADER_INODE = 5;
export const RESIZE_INODE = 7;
export const JOURNAL_INODE = 8;

/** The limit of Linux's ext4. */
export const MOST_LINKS = 65000;
/** A file of this size or more needs the large_file feature. */
export const LARGE_FILE_SIZE = 2 ** 31;

export class Ext4Inode extends extend(Inode, {
  storedLinks: u16(0x1a),
  /** Linux counts changes here. The Hurd keeps `translatorBlock`. */
  systemWord: u32(0x24),
  attributeBlockLow: u32(0x68),
  fragment: u32(0x70),
  sectorsHigh: u16(0x74),
  attributeBlockHigh: u16(0x76),
}) {
  declare readonly volume: Ext4Volume;

  override get size(): number {
    const high = this.sizeHigh;
    if (high === 0) return this.sizeLow;
    const isLargeDirectory = this.isDirectory && this.volume.features.has("large_dir");
    return isLargeDirectory ? this.sizeLow + high * 2 ** 32 : super.size;
  }

  /** An old disk gets the feature with its first file of 2 GiB, as it does on Linux. */
  override set size(size: number) {
    super.size = size;
    if (size >= LARGE_FILE_SIZE) turnOn(this.volume, "large_file");
  }

  override get blockCount(): number {
    if (!this.volume.features.has("huge_file")) return super.blockCount;
    const count = join(this.sectors, this.sectorsHigh);
    return this.flags & INODE_FLAGS.countsInBlocks ? count : count / this.#sectorsPerBlock;
  }

  override set blockCount(count: number) {
    super.blockCount = count;
    if (!this.volume.features.has("huge_file")) return;
    this.sectorsHigh = Math.floor(count * this.#sectorsPerBlock / 2 ** 32);
    this.flags &= ~INODE_FLAGS.countsInBlocks;
  }

  override get attributeBlock(): number {
    const high = this.volume.features.has("64bit") ? this.attributeBlockHigh : 0;
    return join(this.attributeBlockLow, high);
  }

  override set attributeBlock(block: number) {
    this.attributeBlockLow = block % 2 ** 32;
    this.attributeBlockHigh = Math.floor(block / 2 ** 32);
  }

  /** On the Hurd, a block that names the program that serves the file, or 0. */
  get translatorBlock(): number {
    const mayHaveOne = this.volume.isHurds && (this.type === "file" || this.isDirectory);
    return mayHaveOne ? this.systemWord : 0;
  }

  /** With dir_nlink, a directory stores 1 for "too many to count". We count them all the same. */
  override get links(): number {
    if (!this.#isUncounted) return this.storedLinks;
    const { linkCounts } = this.volume;
    if (!linkCounts.has(this.number)) linkCounts.set(this.number, this.#countLinks());
    return linkCounts.get(this.number)!;
  }

  override set links(count: number) {
    if (count === 0) this.requireOrdinary();
    this.storedLinks = count > MOST_LINKS && this.isDirectory ? 1 : count;
    if (this.#isUncounted) this.volume.linkCounts.set(this.number, count);
  }

  /** Counts a directory's links. Call before its entries change, while they still give the count. */
  settleLinks(): void {
    const { links } = this;
    if (this.#isUncounted) this.links = links;
  }

  override get mostLinks(): number {
    const { features, isExt4 } = this.volume;
    if (this.flags & INODE_FLAGS.indexed && features.has("dir_nlink")) return Infinity;
    return isExt4 ? MOST_LINKS : super.mostLinks;
  }

  override get typeCode(): number {
    return this.volume.features.has("filetype") ? super.typeCode : 0;
  }

  /** ext2 goes by a symlink's count of blocks. In ext4 that may include attributes, so size decides. */
  override get hasBlocks(): boolean {
    if (this.type !== "symlink" || !this.volume.isExt4) return super.hasBlocks;
    return this.size >= POINTER_AREA_SIZE || (this.flags & INODE_FLAGS.encrypted) !== 0;
  }

  override get blockMap(): BlockMap {
    this.requireUnencrypted();
    if (this.flags & (INODE_FLAGS.extents | INODE_FLAGS.inlineData)) return this.storedMap;
    // A new symlink gets its tree only here, when its target has turned out to need a block.
    const isNewSymlink = this.type === "symlink" && this.size === 0 && isZero(this.pointerArea);
    return isNewSymlink && this.#startExtents() ? new ExtentMap(this) : super.blockMap;
  }

  requireUnencrypted(): void {
    if (this.flags & INODE_FLAGS.encrypted) {
      throw new FsError("ENOTSUP", { reason: "It is encrypted, which ufs cannot read or change" });
    }
  }

  /** tune2fs makes the journal a file with a name if the disk is mounted at the time. */
  requireOrdinary(): void {
    if (this.number === this.volume.superblock.journalInode) {
      throw new FsError("EPERM", {
        reason: "It is the file system's journal, which cannot be changed or removed",
        advice: "`e2fsck -f` hides it",
      });
    }
  }

  /** Unlike `hasBlocks`, this is false for a short symlink even if it is encrypted. */
  get hasStoredMap(): boolean {
    const isShort = this.type === "symlink" && this.size < POINTER_AREA_SIZE;
    return this.hasBlocks && !(isShort && this.flags & INODE_FLAGS.encrypted);
  }

  /** Like `blockMap`, but it also serves an encrypted file. */
  get storedMap(): BlockMap {
    if (this.flags & INODE_FLAGS.inlineData) return new InlineMap(this);
    return this.flags & INODE_FLAGS.extents ? new ExtentMap(this) : super.blockMap;
  }

  /** With shared_blocks, one block may stand for many equal ones of a file. */
  override get mostBlocks(): number {
    return super.mostBlocks + (this.volume.features.has("shared_blocks") ? this.blockCount : 0);
  }

  override start(type: FileType, permissions: number): void {
    super.start(type, permissions);
    if (type === "file" || type === "directory") this.#startExtents();
  }

  /** The checksums of its blocks depend on the generation. */
  override nextGeneration(): void {
    const { volume } = this;
    if (!volume.checksums.isOn || this.sectors === 0) return super.nextGeneration();
    updateChecksums(this, volume.checksums, () => super.nextGeneration());
  }

  get #sectorsPerBlock(): number {
    return this.volume.geometry.blockSize / SECTOR_SIZE;
  }

  /** Whether 1 stands for "too many". A new directory also has 1 for a moment, but only one block. */
  get #isUncounted(): boolean {
    return this.storedLinks === 1 && this.isDirectory && this.size > this.volume.geometry.blockSize;
  }

  #countLinks(): number {
    const directories = [...entriesOf(this)].filter(({ inode, typeCode }) =>
      typeCode ? typeCode === FILE_TYPES.directory.code : this.volume.inode(inode).isDirectory
    );
    return directories.length;
  }

  #startExtents(): boolean {
    if (!this.volume.features.has("extent")) return false;
    new ExtentTree(this).startEmpty();
    return true;
  }
}
