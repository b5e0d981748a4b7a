/** An ext2 file system on a disk: the way to its superblock, groups, inodes and directories. */

import { damaged } from "../base/error.ts";
import type { Disk } from "../disk/disk.ts";
import type { BlockView } from "../disk/struct.ts";
import { Allocator } from "./allocator.ts";
import type { BlockMap } from "./block_map.ts";
import type { Directory } from "./directory.ts";
import { truncateInode } from "./file_data.ts";
import type { Geometry } from "./geometry.ts";
import { Group, isPossibleLayout, type Region, regionsOf } from "./group.ts";
import { Inode, ROOT_INODE } from "./inode.ts";
import { deleteInode } from "./inode_life.ts";
import { LinearDirectory } from "./linear_directory.ts";
import { PointerMap } from "./pointer_map.ts";
import { largestFileSize, reachableSize } from "./pointer_tree.ts";
import { Superblock, SUPERBLOCK_POSITION } from "./superblock.ts";

/** How many directories keep their catalog in memory: more than the longest path goes through. */
const OPEN_DIRECTORIES = 4096;

/** When there are more than that, all but this many are forgotten. */
const KEPT_DIRECTORIES = 16;
/** Flags of an inode that mean a hash index, extents, data in the inode, or encryption. */
export const FOREIGN_FLAGS = 0x1000 | 0x80000 | 0x10000000 | 0x800;

export interface VolumeOptions {
  /** A fixed time, in seconds, to use for "now". It makes images reproducible. */
  epoch?: number;

  /** Hears of what is worth saying but is no failure. */
  warn?: (text: string) => void;
}

export class Volume {
  readonly superblock: Superblock;
  /** The largest file that ufs makes, and the largest that it reads. */
  readonly largestFileSize: number;
  readonly reachableSize: number;
  readonly epoch: number | undefined;
  /** The disk, for the blocks that hold a file's pointers. */
  readonly pointerBlocks: BlockView;
  /** mkfs is still making it: nothing has been committed. */
  isNew = false;
  #allocator: Allocator | undefined;
  readonly #groups = new Map<number, { group: Group; regions: Region[] }>();
  readonly #directories = new Map<number, Directory>();

  constructor(
    readonly disk: Disk,
    readonly geometry: Geometry,
    readonly options: VolumeOptions = {},
  ) {
    disk.blockSize = geometry.blockSize;
    const block = Math.floor(SUPERBLOCK_POSITION / geometry.blockSize);
    this.superblock = new Superblock(disk, block, SUPERBLOCK_POSITION % geometry.blockSize);
    this.largestFileSize = largestFileSize(geometry.blockSize);
    this.reachableSize = reachableSize(geometry.blockSize);
    this.epoch = options.epoch;
    this.pointerBlocks = disk.view({ name: "pointers" });
  }

  get allocator(): Allocator {
    return this.#allocator ??= this.newAllocator();
  }

  now(): number {
    return this.epoch ?? Math.floor(Date.now() / 1000);
  }

  group(number: number): Group {
    return this.#checkedGroup(number).group;
  }

  regions(group: number): Region[] {
    return this.#checkedGroup(group).regions;
  }

  /** Whether a file could own these blocks: they are on the disk, and not its own structures. */
  isDataRun(start: number, count: number): boolean {
    const { geometry } = this;
    const end = start + count;
    if (start < geometry.firstDataBlock || end > geometry.blockCount) return false;
    for (let n = geometry.groupOfBlock(start); geometry.groupStart(n) < end; n++) {
      for (const region of this.regions(n)) {
        if (start < region.start + region.count && region.start < end) return false;
      }
    }
    return true;
  }

  /** The inode of this number, whether in use or not. */
  inode(number: number): Inode {
    const { inodeCount, inodesPerGroup, inodeSize, blockSize } = this.geometry;
    if (number < 1 || number > inodeCount) throw damaged(`there is no inode ${number}`);
    const table = this.group(this.geometry.groupOfInode(number)).inodeTable;
    const position = ((number - 1) % inodesPerGroup) * inodeSize;
    const block = table + Math.floor(position / blockSize);
    return this.inodeAt(number, block, position % blockSize);
  }

  /** The inode that a directory entry names. */
  liveInode(number: number): Inode {
    const inode = this.inode(number);
    const isReserved = number < this.geometry.firstInode && number !== ROOT_INODE;
    if (isReserved || !inode.isLinked || !inode.type) {
      throw damaged(`inode ${number} has a name, but is not a file`);
    }
    this.requireUsable(inode);
    return inode;
  }

  root(): Inode {
    const root = this.liveInode(ROOT_INODE);
    if (!root.isDirectory) throw damaged("the root inode is not a directory");
    return root;
  }

  /** The result is good until the next call: there must never be two catalogs of one directory. */
  directory(inode: Inode): Directory {
    let directory = this.#directories.get(inode.number);
    if (directory) return directory;
    if (this.#directories.size >= OPEN_DIRECTORIES) this.#dropSmallDirectories();
    directory = this.openDirectory(inode);
    this.#directories.set(inode.number, directory);
    return directory;
  }

  forgetDirectory(inode: Inode): void {
    this.#directories.delete(inode.number);
  }

  blockMapOf(inode: Inode): BlockMap {
    return new PointerMap(inode);
  }

  // A disk with more features than the course's has a subclass, which extends what follows.

  /** Sets the times of a file whose contents have changed. */
  touchAfterWrite(inode: Inode, _path: string): void {
    inode.touch();
  }

  freeBlocksOf(inode: Inode): void {
    if (inode.hasBlocks) inode.blockMap.freeFrom(0);
  }

  /** Finishes with an orphan. ext3 also lists files that it was in the middle of truncating. */
  reclaim(orphan: Inode): void {
    if (!orphan.isLinked) deleteInode(orphan);
    else if (orphan.type === "file") truncateInode(orphan, orphan.size);
  }

  /** Drops all that was worked out from the blocks. Call after a rollback. */
  forget(): void {
    this.#directories.clear();
    this.#groups.clear();
    this.#allocator = undefined;
  }

  beforeCommit(): void {
    this.isNew = false;
    this.superblock.writeTime = this.now();
  }

  /** Gives a new file what its directory hands down. On the course's disk, that is nothing. */
  inherit(_inode: Inode, _parent: Inode): void {}

  protected newAllocator(): Allocator {
    return new Allocator(this);
  }

  protected inodeAt(number: number, block: number, offset: number): Inode {
    return new Inode(this, number, block, offset);
  }

  protected isPlain({ flags, attributeBlock }: Inode): boolean {
    return !(flags & FOREIGN_FLAGS) && attributeBlock === 0;
  }

  protected requireUsable(inode: Inode): void {
    const { number, size } = inode;
    if (!this.isPlain(inode)) {
      throw damaged(`inode ${number} uses features that the disk does not have`);
    }
    if (size > this.reachableSize) throw damaged(`inode ${number} has an impossible size`);
  }

  protected openDirectory(inode: Inode): Directory {
    return new LinearDirectory(inode);
  }

  protected readGroup(number: number): Group {
    const group = new Group(this.disk, this.geometry, number);
    if (isPossibleLayout(this.geometry, number, group)) return group;
    throw damaged(`the descriptor of group ${number} points at impossible places`);
  }

  /** Keeps the few largest catalogs, which cost the most to build again. */
  #dropSmallDirectories(): void {
    const inodes = [...this.#directories.values()].map(({ inode }) => inode);
    for (const inode of inodes.sort((a, b) => b.size - a.size).slice(KEPT_DIRECTORIES)) {
      this.forgetDirectory(inode);
    }
  }

  #checkedGroup(number: number): { group: Group; regions: Region[] } {
    let known = this.#groups.get(number);
    if (known) return known;
    const group = this.readGroup(number);
    known = { group, regions: regionsOf(this.geometry, number, group) };
    this.#groups.set(number, known);
    return known;
  }
}
