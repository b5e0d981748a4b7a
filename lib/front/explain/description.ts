/** What a volume says about itself, so that no view has to ask which kind of disk it has. */

import type { Steps } from "../../core/base/steps.ts";
import type { Run } from "../../core/disk/block_set.ts";
import type { Disk } from "../../core/disk/disk.ts";
import type { Region } from "../../core/ext2/group.ts";
import type { Inode } from "../../core/ext2/inode.ts";
import type { Volume } from "../../core/ext2/volume.ts";
import type { BitmapKind } from "../../images/ext4/bitmaps.ts";
import { Ext4Volume } from "../../images/ext4/volume.ts";
import type { PointerNode } from "./block_tree.ts";
import { CourseDescription } from "./course_description.ts";
import { Ext4Description } from "./ext4_description.ts";

/** What an inode keeps in a block. */
export type OwnedUse =
  | "directory"
  | "file data"
  | "pointers"
  | "extent tree"
  | "unwritten"
  | "hash index"
  | "attributes"
  | "journal"
  | "reserved inodes";

export type OwnedVisitor = (run: Run, use: OwnedUse) => void;

/** One of the file system's own structures, or the blocks kept for more group descriptors. */
export type Metadata = Omit<Region, "what"> & { what: Region["what"] | "room to grow" };

/** Values by their labels. A label with no value is not shown. */
export type Fields = Record<string, string | number | undefined>;

/** A block of a directory's hash index. */
export interface IndexBlock {
  block: number;
  /** 0 for the root. */
  level: number;
  limit: number;
  hashName: string;
  /** For each child, the lowest hash that leads to it and its block of the disk. */
  children: { hash: number; block: number }[];
}

/** Columns of the table of groups, under two lines of headings. */
export interface GroupColumns {
  above: string[];
  below: string[];
  cellsOf(group: number): string[];
}

export interface VolumeDescription {
  /** Whether blocks can have uses that the course's disk lacks, such as a journal. */
  readonly hasExtraUses: boolean;
  /** How many blocks a bit of the block bitmap stands for. */
  readonly blocksPerCluster: number;

  /** The structures that lie in a group. */
  regions(group: number): Metadata[];
  bitmap(group: number, kind: BitmapKind): Uint8Array;
  /** Whether the bitmap was never written, so that its bits are worked out instead. */
  isUninitialised(group: number, kind: BitmapKind): boolean;
  /** Which block of the descriptor table a group has at this place in its copy. */
  descriptorIndex(group: number, place: number): number;
  /** The inodes that have a job and no name, by number. */
  reservedInodes(): Map<number, string>;

  /** The inode's pointers or extents. A device or a short symlink has neither. */
  storedMap(inode: Inode): Inode["blockMap"] | undefined;
  /** The same as a tree, from the nodes in the inode itself. Inline data has none. */
  blockTree(inode: Inode): PointerNode[] | undefined;
  /** The blocks of a directory's hash index, level by level. */
  indexBlocks(inode: Inode): IndexBlock[];
  /** Visits all the blocks that an inode in use owns. `job` is a reserved inode's. */
  forEachOwned(inode: Inode, job: string | undefined, visit: OwnedVisitor): void;
  /** Visits each group, and each block that an inode owns, once. */
  survey(visitGroup: (group: number) => void, visit: OwnedVisitor): Steps;

  /** What `ufs inspect` shows beyond the fields and columns that every disk has. */
  superblockFields(): Fields;
  inodeFields(inode: Inode): Fields;
  groupColumns(): GroupColumns | undefined;

  /** A volume of the same kind and geometry on another disk. It ignores wrong checksums. */
  reopenOn(disk: Disk): Volume;
}

/** The only place in front/ that asks which kind of disk it has. */
export function descriptionOf(volume: Volume): VolumeDescription {
  return volume instanceof Ext4Volume ? new Ext4Description(volume) : new CourseDescription(volume);
}
