/** The description of the course's disk: plain ext2, with pointers and no checksums. */

import type { Steps } from "../../core/base/steps.ts";
import type { Disk } from "../../core/disk/disk.ts";
import type { Inode } from "../../core/ext2/inode.ts";
import type { Volume } from "../../core/ext2/volume.ts";
import { walkTree } from "../../images/edit/tree.ts";
import type { BitmapKind } from "../../images/ext4/bitmaps.ts";
import { type PointerNode, pointerTree } from "./block_tree.ts";
import type {
  Fields,
  IndexBlock,
  Metadata,
  OwnedVisitor,
  VolumeDescription,
} from "./description.ts";

export class CourseDescription implements VolumeDescription {
  readonly hasExtraUses = false;
  readonly blocksPerCluster = 1;

  constructor(readonly volume: Volume) {}

  regions(group: number): Metadata[] {
    return this.volume.regions(group);
  }

  bitmap(group: number, kind: BitmapKind): Uint8Array {
    return this.volume.disk.read(this.volume.group(group)[`${kind}Bitmap`]);
  }

  isUninitialised(): boolean {
    return false;
  }

  descriptorIndex(_group: number, place: number): number {
    return place;
  }

  reservedInodes(): Map<number, string> {
    return new Map();
  }

  storedMap(inode: Inode): Inode["blockMap"] | undefined {
    return inode.hasBlocks ? inode.blockMap : undefined;
  }

  blockTree(inode: Inode): PointerNode[] | undefined {
    return inode.hasBlocks ? pointerTree(inode) : undefined;
  }

  indexBlocks(): IndexBlock[] {
    return [];
  }

  forEachOwned(inode: Inode, _job: string | undefined, visit: OwnedVisitor): void {
    const contents = inode.isDirectory ? "directory" : "file data";
    this.storedMap(inode)?.forEachRun((run, role) => visit(run, role === "data" ? contents : role));
  }

  /** Finds the inodes by their names, and on the orphan list. */
  *survey(visitGroup: (group: number) => void, visit: OwnedVisitor): Steps {
    const root = this.volume.root();
    for (let group = 0; group < this.volume.geometry.groupCount; group++) {
      visitGroup(group);
      yield;
    }
    this.forEachOwned(root, undefined, visit);
    // Only an inode with several links can be met again.
    const seen = new Set<number>();
    for (const { inode } of walkTree(root, "/")) {
      if (!seen.has(inode.number)) this.forEachOwned(inode, undefined, visit);
      if (inode.links > 1) seen.add(inode.number);
      yield;
    }
    this.#surveyOrphans(visit);
  }

  /** A Set's loop reaches what is added on the way, and ends even if the list is a circle. */
  #surveyOrphans(visit: OwnedVisitor): void {
    const numbers = new Set([this.volume.superblock.firstOrphan]);
    for (const number of numbers) {
      if (number === 0) return;
      const inode = this.volume.inode(number);
      if (!inode.isLinked) this.forEachOwned(inode, undefined, visit);
      numbers.add(inode.dtime);
    }
  }

  superblockFields(): Fields {
    return {};
  }

  inodeFields(): Fields {
    return {};
  }

  groupColumns(): undefined {}

  reopenOn(disk: Disk): Volume {
    return new (this.volume.constructor as typeof Volume)(disk, this.volume.geometry);
  }
}
