/**
 * Says what a block is, for a trace. A block does not know that itself, so this listens as the
 * file system finds inodes, names and pointers, and remembers.
 */

import { ifPossible } from "../../core/base/error.ts";
import { Disk } from "../../core/disk/disk.ts";
import type { BlockRole } from "../../core/ext2/block_map.ts";
import { isDotName } from "../../core/ext2/directory.ts";
import { regionsOf } from "../../core/ext2/group.ts";
import { type FileType, type Inode, ROOT_INODE } from "../../core/ext2/inode.ts";
import type { Volume } from "../../core/ext2/volume.ts";
import { joinPath, pathOf } from "../../core/fs/path.ts";
import { INODE_FLAGS } from "../../images/ext4/inode.ts";
import type { Ext4Observer, Ext4Role } from "../../images/ext4/observer.ts";
import { Ext4Volume } from "../../images/ext4/volume.ts";
import { type Ext4Region, ext4Regions, reservedInodes } from "./ext4_parts.ts";
import { regionAt } from "./places.ts";

interface Owner {
  inode: number;
  type: FileType;
  role: BlockRole | Ext4Role | "extent tree" | "attribute value";
}

export class BlockNames implements Ext4Observer {
  /** A second view of the image, for questions of our own that must not show in the trace. */
  #aside!: Volume;
  readonly #paths = new Map<number, string>();
  readonly #owners = new Map<number, Owner>();
  /** For each block of an inode table, the inodes in it that were used. */
  readonly #inodes = new Map<number, Set<number>>();

  sawVolume({ disk, geometry, constructor }: Volume): void {
    this.#aside = new (constructor as typeof Volume)(new Disk(disk.store), geometry);
    for (const known of [this.#paths, this.#owners, this.#inodes]) known.clear();
    this.#paths.set(ROOT_INODE, "/");
  }

  sawInode({ block, number }: Inode): void {
    this.#inodes.set(block, (this.#inodes.get(block) ?? new Set<number>()).add(number));
  }

  sawName(directory: Inode, name: string, inode: number): void {
    const path = isDotName(name) ? undefined : this.directoryPath(directory.number);
    if (path) this.#paths.set(inode, joinPath(path, name));
  }

  sawBlocks({ number, type, flags }: Inode, start: number, count: number, role: BlockRole): void {
    const owner: Owner = { inode: number, type, role };
    if (role === "pointers" && flags & INODE_FLAGS.extents) owner.role = "extent tree";
    if (role === "data" && flags & INODE_FLAGS.holdsAttribute) owner.role = "attribute value";
    for (let block = start; block < start + count; block++) this.#owners.set(block, owner);
  }

  sawPart({ number, type }: Inode, block: number, role: Ext4Role): void {
    this.#owners.set(block, { inode: number, type, role });
  }

  describe(block: number): string {
    const { geometry } = this.#aside, group = geometry.groupOfBlock(block);
    if (group < 0) return "boot block";
    if (block === this.#aside.superblock.block) return "superblock";
    const region = this.#regions(group)
      .find(({ start, count }) => block >= start && block < start + count);
    if (!region) return this.#describeOwned(block);
    const { what } = region;
    const inodes = [...this.#inodes.get(block) ?? []].sort((a, b) => a - b);
    if (inodes.length > 0) return inodes.map((number) => `inode ${number}`).join(", ");
    if (region.group !== group) return `${what} of group ${region.group}, in group ${group}`;
    return group === 0 ? what : `${what}, in group ${group}`;
  }

  /** As `describe`, but the same for all the blocks of one kind of structure. */
  kindOf(block: number): string {
    const aside = this.#aside;
    if (block < aside.superblock.block) return "boot block";
    if (block === aside.superblock.block) return "superblock";
    return ifPossible(() => regionAt(aside, block))?.what ?? this.#describeOwned(block);
  }

  /** The inode of the directory that has entries in this block, if there is one. */
  directoryOwning(block: number): number | undefined {
    const owner = this.#owners.get(block);
    return owner?.type === "directory" ? owner.inode : undefined;
  }

  #describeOwned(block: number): string {
    const owner = this.#owners.get(block);
    if (!owner) return "data";
    const { inode, type = "file", role } = owner;
    if (role === "attribute value") return `${role} in inode ${inode}`;
    const aside = this.#aside, part = role === "data" ? "" : `${role} of `;
    const job = aside instanceof Ext4Volume && reservedInodes(aside).get(inode);
    if (job) return `${part}${job} (inode ${inode})`;
    const path = type === "directory" ? this.directoryPath(inode) : this.#paths.get(inode);
    return `${part}${type} ${path ?? `with inode ${inode}`}`;
  }

  /** While mkfs runs there are no descriptors to ask. */
  #regions(group: number): Ext4Region[] {
    const aside = this.#aside, { geometry } = aside;
    const find = () =>
      aside instanceof Ext4Volume ? ext4Regions(aside, group) : aside.regions(group);
    return ifPossible(find) ??
      regionsOf(geometry, group, geometry.usualLayout(group));
  }

  /** The current directory is reached by its number, so no lookup has told us its name. */
  directoryPath(number: number): string | undefined {
    const path = this.#paths.get(number) ?? ifPossible(() => pathOf(this.#aside.liveInode(number)));
    if (path) this.#paths.set(number, path);
    return path;
  }
}
