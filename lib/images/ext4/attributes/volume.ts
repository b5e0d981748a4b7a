/** A volume whose files may have extended attributes. The course's disk starts without the rules. */

import type { Disk } from "../../../core/disk/disk.ts";
import type { Geometry } from "../../../core/ext2/geometry.ts";
import type { Inode } from "../../../core/ext2/inode.ts";
import { FOREIGN_FLAGS, Volume, type VolumeOptions } from "../../../core/ext2/volume.ts";

/** The events that affect a file's extended attributes. `rules.ts` says how. */
export interface AttributeRules {
  onCreate(inode: Inode, parent: Inode): void;
  /** `mode` is the most that the new file may allow. */
  handDownAcl(inode: Inode, parent: Inode, mode: number): void;
  onChmod(inode: Inode): void;
  onWrite(inode: Inode, path: string): void;
  onDelete(inode: Inode): void;
  onCommit(volume: Volume): void;
}

export class VolumeWithAttributes extends Volume {
  constructor(
    disk: Disk,
    geometry: Geometry,
    options?: VolumeOptions,
    /** The course's disk has none until it gets its first attribute. */
    public attributes?: AttributeRules,
  ) {
    super(disk, geometry, options);
  }

  override inherit(inode: Inode, parent: Inode): void {
    this.attributes?.onCreate(inode, parent);
    this.attributes?.handDownAcl(inode, parent, inode.isDirectory ? 0o777 : 0o666);
  }

  override touchAfterWrite(inode: Inode, path: string): void {
    super.touchAfterWrite(inode, path);
    this.attributes?.onWrite(inode, path);
  }

  override freeBlocksOf(inode: Inode): void {
    super.freeBlocksOf(inode);
    this.attributes?.onDelete(inode);
  }

  override beforeCommit(): void {
    super.beforeCommit();
    this.attributes?.onCommit(this);
  }

  protected override isPlain(inode: Inode): boolean {
    return this.attributes ? !(inode.flags & FOREIGN_FLAGS) : super.isPlain(inode);
  }
}

export function rulesOf(volume: Volume): AttributeRules | undefined {
  return volume instanceof VolumeWithAttributes ? volume.attributes : undefined;
}
