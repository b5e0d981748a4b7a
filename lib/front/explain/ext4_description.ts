/** The description of a disk with ext4's features. */

import type { Steps } from "../../core/base/steps.ts";
import { BlockSet } from "../../core/disk/block_set.ts";
import type { Disk } from "../../core/disk/disk.ts";
import type { Inode } from "../../core/ext2/inode.ts";
import { type BitmapKind, bitmapOf, isUninitialised } from "../../images/ext4/bitmaps.ts";
import {
  BAD_BLOCKS_INODE,
  BOOT_LOADER_INODE,
  type Ext4Inode,
  RESIZE_INODE,
} from "../../images/ext4/inode.ts";
import { INODE_FLAGS } from "../../images/ext4/inode_flags.ts";
import { Ext4Volume, IGNORE_CHECKSUMS } from "../../images/ext4/volume.ts";
import { extentTree, type PointerNode, pointerTree } from "./block_tree.ts";
import type {
  Fields,
  GroupColumns,
  Metadata,
  OwnedVisitor,
  VolumeDescription,
} from "./description.ts";
import { groupCells, inodeFields, superblockFields } from "./ext4_fields.ts";
import { forEachOwned, indexBlocks, inodesInUse } from "./ext4_owners.ts";

export class Ext4Description implements VolumeDescription {
  readonly hasExtraUses = true;
  readonly indexBlocks = indexBlocks;
  readonly forEachOwned = forEachOwned;
  readonly inodeFields = inodeFields;

  constructor(readonly volume: Ext4Volume) {}

  get blocksPerCluster(): number {
    return this.volume.geometry.blocksPerCluster;
  }

  /** The volume counts the room to grow among the descriptors. Here it is told apart. */
  regions(group: number): Metadata[] {
    const spare = this.#isInMetaGroup(group) ? 0 : this.volume.geometry.reservedDescriptorBlocks;
    return this.volume.regions(group).flatMap((region): Metadata[] => {
      if (region.what !== "group descriptors" || spare === 0) return [region];
      const count = region.count - spare;
      const start = region.start + count;
      return [{ ...region, count }, { ...region, what: "room to grow", start, count: spare }];
    });
  }

  bitmap(group: number, kind: BitmapKind): Uint8Array {
    return bitmapOf(this.volume, this.volume.group(group), kind);
  }

  isUninitialised(group: number, kind: BitmapKind): boolean {
    return isUninitialised(this.volume, this.volume.group(group), kind);
  }

  descriptorIndex(group: number, place: number): number {
    if (!this.#isInMetaGroup(group)) return place;
    return Math.floor(group / this.volume.geometry.descriptorsPerBlock);
  }

  /** With meta_bg, a group holds only the block that describes it and its neighbours. */
  #isInMetaGroup(group: number): boolean {
    return group >= this.volume.geometry.tableBlocks * this.volume.geometry.descriptorsPerBlock;
  }

  reservedInodes(): Map<number, string> {
    const { superblock, geometry } = this.volume;
    const hasQuota = superblock.has("quota");
    // There is no inode 0, so it stands for a job that this disk does not have.
    const jobs: [number, string][] = [
      [BAD_BLOCKS_INODE, "bad blocks"],
      [hasQuota ? superblock.userQuotaInode : 0, "user quotas"],
      [hasQuota ? superblock.groupQuotaInode : 0, "group quotas"],
      [BOOT_LOADER_INODE, "boot loader"],
      [superblock.has("resize_inode") ? RESIZE_INODE : 0, "resize inode"],
      [superblock.has("has_journal") ? superblock.journalInode : 0, "journal"],
      [hasQuota ? superblock.projectQuotaInode : 0, "project quotas"],
      [superblock.has("orphan_file") ? superblock.orphanFileInode : 0, "orphan file"],
    ];
    return new Map(jobs.filter(([number]) => number > 0 && number <= geometry.inodeCount));
  }

  storedMap(inode: Ext4Inode): Inode["blockMap"] | undefined {
    return inode.hasStoredMap ? inode.storedMap : undefined;
  }

  blockTree(inode: Ext4Inode): PointerNode[] | undefined {
    if (!inode.hasStoredMap || inode.flags & INODE_FLAGS.inlineData) return undefined;
    return inode.flags & INODE_FLAGS.extents ? extentTree(inode) : pointerTree(inode);
  }

  /** Finds the inodes in the bitmaps, since names miss reserved ones and may be encrypted. */
  *survey(visitGroup: (group: number) => void, visit: OwnedVisitor): Steps {
    const jobs = this.reservedInodes();
    const visitOnce = this.#withoutRepeats(visit);
    for (let group = 0; group < this.volume.geometry.groupCount; group++) {
      visitGroup(group);
      for (const inode of inodesInUse(this.volume, group)) {
        forEachOwned(inode, jobs.get(inode.number), visitOnce);
        yield;
      }
      yield;
    }
  }

  /** Inodes may share a block of attributes and, with shared_blocks, any block. */
  #withoutRepeats(visit: OwnedVisitor): OwnedVisitor {
    const seen = new BlockSet();
    const isAllShared = this.volume.features.has("shared_blocks");
    return (run, use) => {
      if (!isAllShared && use !== "attributes") return visit(run, use);
      for (let start = run.start; start < run.start + run.count; start++) {
        if (!seen.has(start)) visit({ start, count: 1 }, use);
      }
      seen.add(run.start, run.count);
    };
  }

  superblockFields(): Fields {
    return superblockFields(this.volume);
  }

  groupColumns(): GroupColumns | undefined {
    return this.volume.checksums.coversDescriptors
      ? {
        above: ["Check-", "Never"],
        below: ["sum", "written"],
        cellsOf: (group) => groupCells(this.volume, group),
      }
      : undefined;
  }

  reopenOn(disk: Disk): Ext4Volume {
    return new Ext4Volume(disk, this.volume.geometry, {}, IGNORE_CHECKSUMS);
  }
}
