/** A file system with any features but exactly the course's. This is where they plug in. */

import { damaged } from "../base/error.ts";
import type { Disk } from "../disk/disk.ts";
import type { Directory } from "../ext2/directory.ts";
import type { Inode } from "../ext2/inode.ts";
import { LinearDirectory } from "../ext2/linear_directory.ts";
import { type AttributeRules, Volume, type VolumeOptions } from "../ext2/volume.ts";
import { ATTRIBUTE_RULES } from "./attributes/rules.ts";
import type { Ext4Geometry } from "./geometry.ts";
import { Ext4Group } from "./group.ts";
import { Ext4Inode, INODE_FLAGS } from "./inode.ts";
import { type Ext4Superblock, fullSuperblock } from "./superblock.ts";

export class Ext4Volume extends Volume {
  declare readonly geometry: Ext4Geometry;
  override readonly superblock: Ext4Superblock = fullSuperblock(this);
  override attributes: AttributeRules | undefined = ATTRIBUTE_RULES;

  constructor(disk: Disk, geometry: Ext4Geometry, options?: VolumeOptions) {
    super(disk, geometry, options);
  }

  override group(number: number): Ext4Group {
    return super.group(number) as Ext4Group;
  }

  override inode(number: number): Ext4Inode {
    return super.inode(number) as Ext4Inode;
  }

  protected override inodeAt(number: number, block: number, offset: number): Ext4Inode {
    return new Ext4Inode(this, number, block, offset);
  }

  protected override requireUsable({ number, flags, size }: Ext4Inode): void {
    if (flags & (INODE_FLAGS.extents | INODE_FLAGS.inlineData | INODE_FLAGS.encrypted)) {
      throw damaged(`inode ${number} uses features that the disk does not have`);
    }
    if (size > this.reachableSize) throw damaged(`inode ${number} has an impossible size`);
  }

  protected override openDirectory(inode: Inode): Directory {
    return new UnindexedDirectory(inode);
  }

  protected override readGroup(number: number): Ext4Group {
    super.readGroup(number);
    return new Ext4Group(this.disk, this.geometry, number);
  }
}

/** A hash index hides in the slack of the blocks. Without the flag, a plain directory is left. */
class UnindexedDirectory extends LinearDirectory {
  override add(name: string, target: Inode): void {
    this.inode.flags &= ~INODE_FLAGS.indexed;
    super.add(name, target);
  }

  override remove(name: string): void {
    this.inode.flags &= ~INODE_FLAGS.indexed;
    super.remove(name);
  }
}
