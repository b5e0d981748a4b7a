/** An ext2 file system on a disk: the way to its superblock, groups, inodes and directories. */

import { damaged } from "../base/error.ts";
import type { Disk } from "../disk/disk.ts";
import { Allocator } from "./allocator.ts";
import type { BlockRole } from "./block_map.ts";
import { Directory } from "./directory.ts";
import { INCOMPATIBLE, READ_ONLY } from "./features.ts";
import type { Geometry } from "./geometry.ts";
import { Group, isPossibleLayout, type Region, regionsOf } from "./group.ts";
import { FILE_TYPES, FOREIGN_FLAGS, Inode, ROOT_INODE } from "./inode.ts";
import { largestFileSize, reachableSize } from "./pointer_tree.ts";
import { Superblock, SUPERBLOCK_POSITION } from "./superblock.ts";

/** How many directories keep their index in memory. */
const INDEXED_DIRECTORIES = 256;

/** Learns what each block is for, so that a trace can say so. */
export interface Observer {
  sawVolume(volume: Volume): void;
  sawInode(inode: Inode): void;
  sawName(directory: Inode, name: string, inode: number): void;
  sawBlocks(inode: Inode, start: number, count: number, role: BlockRole): void;
}

export interface VolumeOptions {
  /** A fixed time, in seconds, to use for "now". It makes images reproducible. */
  epoch?: number;
  observer?: Observer;
}

export class Volume {
  readonly superblock: Superblock;
  /** The largest file that ufs makes, and the largest that it reads. */
  readonly largestFileSize: number;
  readonly reachableSize: number;
  readonly epoch: number | undefined;
  allocator: Allocator;
  readonly #groups = new Map<number, { group: Group; regions: Region[] }>();
  readonly #directories = new Map<number, Directory>();

  constructor(
    readonly disk: Disk,
    readonly geometry: Geometry,
    readonly options: VolumeOptions = {},
  ) {
    disk.blockSize = geometry.blockSize;
    const offset = SUPERBLOCK_POSITION % geometry.blockSize;
    this.superblock = new Superblock(disk, geometry.firstDataBlock, offset);
    this.largestFileSize = largestFileSize(geometry.blockSize);
    this.reachableSize = reachableSize(geometry.blockSize);
    this.epoch = options.epoch;
    this.allocator = new Allocator(this);
    this.observer?.sawVolume(this);
  }

  get observer(): Observer | undefined {
    return this.options.observer;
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
    const { geometry } = this, end = start + count;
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
    const inode = new Inode(
      this,
      number,
      table + Math.floor(position / blockSize),
      position % blockSize,
    );
    this.observer?.sawInode(inode);
    return inode;
  }

  /** The inode that a directory entry names. */
  liveInode(number: number): Inode {
    const inode = this.inode(number);
    const isReserved = number < this.geometry.firstInode && number !== ROOT_INODE;
    if (isReserved || inode.links === 0 || !inode.type) {
      throw damaged(`inode ${number} has a name, but is not a file`);
    }
    if (inode.flags & FOREIGN_FLAGS) throw damaged(`inode ${number} has flags that are not ext2's`);
    if (inode.size > this.reachableSize) throw damaged(`inode ${number} has an impossible size`);
    return inode;
  }

  root(): Inode {
    const root = this.liveInode(ROOT_INODE);
    if (!root.isDirectory) throw damaged("the root inode is not a directory");
    return root;
  }

  /** The result is good until the next call: there must never be two indexes of one directory. */
  directory(inode: Inode): Directory {
    let directory = this.#directories.get(inode.number);
    if (directory) return directory;
    if (this.#directories.size >= INDEXED_DIRECTORIES) this.#dropSmallDirectories();
    directory = new Directory(inode);
    this.#directories.set(inode.number, directory);
    return directory;
  }

  forgetDirectory(inode: Inode): void {
    this.#directories.delete(inode.number);
  }

  /** Drops all that was worked out from the blocks. Call after a rollback. */
  forget(): void {
    this.#directories.clear();
    this.#groups.clear();
    this.allocator = new Allocator(this);
  }

  /** Whether directory entries give the type of their inode. */
  get recordsTypes(): boolean {
    return (this.superblock.incompatibleFeatures & INCOMPATIBLE.filetype) !== 0;
  }

  /** What a directory entry for this inode must say about its type. */
  typeCodeOf(inode: Inode): number {
    return this.recordsTypes ? FILE_TYPES[inode.type].code : 0;
  }

  /** Old images get the feature with their first file of 2 GiB, as they do on Linux. */
  allowLargeFiles(): void {
    const { superblock, geometry } = this;
    if (superblock.readOnlyFeatures & READ_ONLY.large_file) return;
    superblock.readOnlyFeatures |= READ_ONLY.large_file;
    superblock.revision = 1;
    superblock.firstInode = geometry.firstInode;
    superblock.inodeSize = geometry.inodeSize;
  }

  /** Keeps the few largest indexes, which cost the most to build again. */
  #dropSmallDirectories(): void {
    const bySize = [...this.#directories.values()].sort((a, b) => b.size - a.size);
    for (const directory of bySize.slice(INDEXED_DIRECTORIES / 16)) {
      this.forgetDirectory(directory.inode);
    }
  }

  #checkedGroup(number: number): { group: Group; regions: Region[] } {
    let known = this.#groups.get(number);
    if (known) return known;
    const group = new Group(this.disk, this.geometry, number);
    if (!isPossibleLayout(this.geometry, number, group)) {
      throw damaged(`the descriptor of group ${number} points at impossible places`);
    }
    known = { group, regions: regionsOf(this.geometry, number, group) };
    this.#groups.set(number, known);
    return known;
  }
}
