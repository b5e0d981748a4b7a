/** An ext2, ext3 or ext4 file system whose features are not just those of the course's disk. */

import { damaged, withErrorPath } from "../../core/base/error.ts";
import type { Disk } from "../../core/disk/disk.ts";
import type { BlockView } from "../../core/disk/struct.ts";
import type { Allocator } from "../../core/ext2/allocator.ts";
import { releaseBlocks, requireOwnable } from "../../core/ext2/block_map.ts";
import type { Directory } from "../../core/ext2/directory.ts";
import type { Region } from "../../core/ext2/group.ts";
import type { VolumeOptions } from "../../core/ext2/volume.ts";
import { Ext4Allocator } from "./allocator.ts";
import { ATTRIBUTE_RULES } from "./attributes/rules.ts";
import { type AttributeRules, VolumeWithAttributes } from "./attributes/volume.ts";
import { BITMAP_KINDS, bitmapSum, isUninitialised } from "./bitmaps.ts";
import { Checksums, type WrongSum } from "./checksums.ts";
import { AdaptiveDirectory } from "./directories/adaptive.ts";
import { CasefoldedDirectory } from "./directories/casefolded.ts";
import { INDEX_LIMIT } from "./extents/tree.ts";
import { type Feature, featureNames } from "./features.ts";
import type { Ext4Geometry } from "./geometry.ts";
import { type Ext4Group, groupIn, isAllowedLayout, placeRegions } from "./group.ts";
import { InlineDirectory } from "./inline_data.ts";
import { Ext4Inode } from "./inode.ts";
import { INODE_FLAGS } from "./inode_flags.ts";
import { type Ext4Superblock, fullSuperblock, sumSuperblock, wrongChecksum } from "./superblock.ts";

const HURD = 1;

/** Hears where in the tree things are written. */
export interface Watcher {
  onEntry(directory: Ext4Inode): void;
  onWrite(path: string): void;
  onCommit(): void;
}

/** What a volume can be made with, in place of the usual. */
export interface VolumeParts {
  attributes?: AttributeRules;
  watcher?: Watcher;
  /** The usual one throws. If this one returns, the structure is used as it is. */
  onWrongChecksum?: (wrong: WrongSum) => void;
}

/** For a look at a disk in the middle of a change, where some checksums are not right yet. */
export const IGNORE_CHECKSUMS: VolumeParts = { onWrongChecksum(): void {} };

export function refuseWrongChecksum({ name }: WrongSum): never {
  throw wrongChecksum(name);
}

/** What is worked out from the blocks. Each waits until needed, since mkfs has no superblock yet. */
class Derived {
  features: ReadonlySet<Feature> | undefined;
  isExt4: boolean | undefined;
  isHurds: boolean | undefined;
  checksums: Checksums | undefined;
  regions: Region[][] | undefined;
  readonly inodeTables: BlockView[] = [];
  readonly descriptorBlocks: BlockView[] = [];
}

export class Ext4Volume extends VolumeWithAttributes {
  declare readonly geometry: Ext4Geometry;
  override readonly superblock: Ext4Superblock = fullSuperblock(this);
  /** The groups whose descriptors do not have their bitmaps' checksums yet. */
  readonly changedBitmaps = new Set<number>();
  /** The true link counts of directories that have too many to store. */
  readonly linkCounts = new Map<number, number>();
  readonly watcher: Watcher | undefined;
  readonly onWrongChecksum: (wrong: WrongSum) => void;
  #derived = new Derived();
  /** A block in the cache is not verified twice, so these outlast `forget`. */
  readonly #wrongInodes = new Set<number>();
  readonly #wrongDescriptors = new Set<number>();

  constructor(
    disk: Disk,
    geometry: Ext4Geometry,
    options?: VolumeOptions,
    parts: VolumeParts = {},
  ) {
    super(disk, geometry, options, parts.attributes ?? ATTRIBUTE_RULES);
    this.watcher = parts.watcher;
    this.onWrongChecksum = parts.onWrongChecksum ?? refuseWrongChecksum;
  }

  /** The features at the mount, or at the last `forget`. This is quicker than the superblock. */
  get features(): ReadonlySet<Feature> {
    return this.#derived.features ??= new Set(featureNames(this.superblock) as Feature[]);
  }

  get isExt4(): boolean {
    return this.#derived.isExt4 ??= this.superblock.type === "ext4";
  }

  /** The GNU Hurd has its own use for some fields of an inode. */
  get isHurds(): boolean {
    return this.#derived.isHurds ??= this.superblock.creatorSystem === HURD;
  }

  get checksums(): Checksums {
    return this.#derived.checksums ??= new Checksums(
      this,
      this.superblock.uuid,
      this.#wrongInodes,
      this.#wrongDescriptors,
    );
  }

  override group(number: number): Ext4Group {
    return super.group(number) as Ext4Group;
  }

  override inode(number: number): Ext4Inode {
    return super.inode(number) as Ext4Inode;
  }

  override regions(group: number): Region[] {
    if (!this.geometry.shape.isFlexible) return super.regions(group);
    this.#derived.regions ??= placeRegions(this.geometry, (n) => this.group(n));
    return this.#derived.regions[group];
  }

  inodeTable(group: number): BlockView {
    return this.#derived.inodeTables[group] ??= this.checksums.inodeTable(
      group,
      this.group(group).inodeTable,
    );
  }

  /** A group's descriptor. Unlike `group`, this does not check where it points. */
  descriptor(number: number): Ext4Group {
    const { geometry, checksums } = this;
    const index = Math.floor(number / geometry.descriptorsPerBlock);
    this.#derived.descriptorBlocks[index] ??= checksums.descriptors(
      index * geometry.descriptorsPerBlock,
    );
    const blocks = this.#derived.descriptorBlocks[index];
    const group = groupIn(blocks, geometry, number);
    blocks.read(group.block);
    if (checksums.wrongDescriptors.has(number)) {
      const name = `the descriptor of group ${number}`;
      this.onWrongChecksum({ name, block: group.block, view: blocks, group: number });
      checksums.wrongDescriptors.delete(number);
    }
    return group;
  }

  override touchAfterWrite(inode: Ext4Inode, path: string): void {
    withErrorPath(path, () => inode.requireOrdinary());
    super.touchAfterWrite(inode, path);
    this.watcher?.onWrite(path);
  }

  override freeBlocksOf(inode: Ext4Inode): void {
    const block = inode.translatorBlock;
    super.freeBlocksOf(inode);
    if (block === 0) return;
    requireOwnable(inode, block, 1);
    releaseBlocks(inode, block, 1);
  }

  /** An encrypted orphan loses its blocks. Zeroing the end of its last one would need the key. */
  override reclaim(orphan: Ext4Inode): void {
    if (!orphan.isLinked) orphan.flags &= ~INODE_FLAGS.encrypted;
    if (!(orphan.flags & INODE_FLAGS.encrypted)) return super.reclaim(orphan);
    if (orphan.type !== "file") return;
    orphan.storedMap.freeFrom(Math.ceil(orphan.size / this.geometry.blockSize));
  }

  override forget(): void {
    super.forget();
    this.linkCounts.clear();
    this.#derived = new Derived();
  }

  override beforeCommit(): void {
    this.watcher?.onCommit();
    super.beforeCommit();
    this.settle();
  }

  /** Brings up to date the checksums that lie in another block than what they cover. */
  settle(): void {
    if (this.checksums.isOn) this.changedBitmaps.forEach((number) => this.#sumBitmaps(number));
    // A savepoint may yet take these sums back.
    if (this.disk.transaction.depth === 1) this.changedBitmaps.clear();
    sumSuperblock(this.superblock);
  }

  #sumBitmaps(number: number): void {
    // A resize may have dropped the group.
    if (number >= this.geometry.groupCount) return;
    const group = this.group(number);
    for (const kind of BITMAP_KINDS) {
      if (!isUninitialised(this, group, kind)) {
        group[`${kind}BitmapSum`] = bitmapSum(this, group, kind);
      }
    }
  }

  protected override newAllocator(): Allocator {
    return new Ext4Allocator(this);
  }

  protected override inodeAt(number: number, block: number, offset: number): Ext4Inode {
    const blocks = this.inodeTable(this.geometry.groupOfInode(number));
    const { wrongInodes } = this.checksums;
    const inode = new Ext4Inode(this, number, block, offset, blocks);
    blocks.read(block, inode);
    if (wrongInodes.has(number)) {
      this.onWrongChecksum({ name: `inode ${number}`, block, view: blocks, inode: number });
      wrongInodes.delete(number);
    }
    return inode;
  }

  protected override requireUsable({ number, flags, size }: Ext4Inode): void {
    for (const [flag, feature] of FLAG_FEATURES) {
      if (flags & flag && !this.features.has(feature)) {
        throw damaged(`inode ${number} uses ${feature}, a feature that the disk does not have`);
      }
    }
    const limit = flags & INODE_FLAGS.extents
      ? INDEX_LIMIT * this.geometry.blockSize
      : this.reachableSize;
    if (size > limit) throw damaged(`inode ${number} has an impossible size`);
  }

  protected override openDirectory(inode: Ext4Inode): Directory {
    inode.requireUnencrypted();
    const isInline = inode.flags & INODE_FLAGS.inlineData;
    const directory = isInline ? new InlineDirectory(inode) : new AdaptiveDirectory(inode);
    return inode.flags & INODE_FLAGS.casefolded ? new CasefoldedDirectory(directory) : directory;
  }

  protected override readGroup(number: number): Ext4Group {
    const group = this.descriptor(number);
    if (isAllowedLayout(this.geometry, number, group)) return group;
    throw damaged(`the descriptor of group ${number} points at impossible places`);
  }
}

/** The flags of an inode that need a feature. */
const FLAG_FEATURES: [number, Feature][] = [
  [INODE_FLAGS.extents, "extent"],
  [INODE_FLAGS.indexed, "dir_index"],
  [INODE_FLAGS.inlineData, "inline_data"],
  [INODE_FLAGS.encrypted, "encrypt"],
  [INODE_FLAGS.casefolded, "casefold"],
];
