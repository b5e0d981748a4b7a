/**
 * Says what a block is, for a trace. Nothing in a block tells whose it is. But the file system
 * finds a block only through its inode, and an inode through an entry. So a new block belongs to the
 * inode that was used last, and a new inode has its name in the directory block that was used last.
 */

import { ifPossible } from "../../core/base/error.ts";
import { Disk } from "../../core/disk/disk.ts";
import type { DiskEvent } from "../../core/disk/listener.ts";
import { isDotName } from "../../core/ext2/directory.ts";
import { readRecords } from "../../core/ext2/directory_block.ts";
import { regionsOf } from "../../core/ext2/group.ts";
import { FILE_TYPES, type FileType, Inode, ROOT_INODE } from "../../core/ext2/inode.ts";
import type { Volume } from "../../core/ext2/volume.ts";
import { baseName, joinPath, pathOf } from "../../core/fs/path.ts";
import { INODE_FLAGS } from "../../images/ext4/inode_flags.ts";
import { descriptionOf, type Metadata } from "./description.ts";
import { regionAt } from "./places.ts";
import { ascending, isInRun } from "./runs.ts";

interface Owner {
  inode: number;
  type: FileType;
  role: string;
}

export class BlockNames {
  /** A second view of the image, for questions of our own that must not show in the trace. */
  #volume!: Volume;
  readonly #paths = new Map<number, string>();
  /** By block. The file system's own structures have no owner. */
  readonly #owners = new Map<number, Owner | undefined>();
  /** For each block of an inode table, the inodes in it that were used. */
  readonly #inodes = new Map<number, Set<number>>();

  #lastInode: Inode | undefined;
  #lastEntries: { directory: number; block: number } | undefined;

  /** Of a file's several names, one that is among the `words` of the command is preferred. */
  constructor(readonly words: string[] = []) {}

  sawVolume({ disk, geometry, constructor }: Volume): void {
    this.#volume = new (constructor as typeof Volume)(new Disk(disk.store), geometry);
    for (const known of [this.#paths, this.#owners, this.#inodes]) known.clear();
    this.#paths.set(ROOT_INODE, "/");
    this.#lastInode = undefined;
    this.#lastEntries = undefined;
  }

  hear({ what, start, count, asker, holds }: DiskEvent): void {
    if (what === "load" || what === "store" || what === "save") return;
    if (asker instanceof Inode) this.#sawInode(asker);
    const isReused = what === "clear" || what === "overwrite";
    for (let block = start; block < start + count; block++) {
      if (isReused || !this.#owners.has(block)) this.#owners.set(block, this.#newOwner(block));
      const owner = this.#owners.get(block);
      if (owner && holds) owner.role = holds;
      if (owner?.type === "directory" && owner.role === "data") {
        this.#lastEntries = { directory: owner.inode, block };
      }
    }
  }

  #sawInode(inode: Inode): void {
    const isKnown = inode.number === this.#lastInode?.number && this.#paths.has(inode.number);
    this.#lastInode = inode;
    if (isKnown) return;
    const neighbours = this.#inodes.get(inode.block) ?? new Set<number>();
    this.#inodes.set(inode.block, neighbours.add(inode.number));
    this.#learnPath(inode);
  }

  /** Looks for the inode's name in the directory block that was used last. */
  #learnPath({ number, volume }: Inode): void {
    const entries = this.#lastEntries;
    const folder = entries && this.directoryPath(entries.directory);
    if (!folder) return;
    const found = readRecords(volume.disk.read(entries.block)).records
      .filter((entry) => entry.inode === number && !isDotName(entry.name));
    const entry = found.find(({ name }) => this.words.map(baseName).includes(name)) ?? found[0];
    // A directory that is being moved keeps the name that the command knows it by.
    const isMoved = entry?.typeCode === FILE_TYPES.directory.code && this.#paths.has(number);
    if (entry && !isMoved) this.#paths.set(number, joinPath(folder, entry.name));
  }

  #newOwner(block: number): Owner | undefined {
    const inode = this.#lastInode;
    const isInside = block > this.#volume.superblock.block &&
      block < this.#volume.geometry.blockCount;
    if (!inode || !isInside || this.#regionAt(block)) return undefined;
    // A new directory may have the number of one that is gone.
    if (inode.isDirectory && !inode.isLinked) this.#paths.delete(inode.number);
    const role = inode.flags & INODE_FLAGS.holdsAttribute ? "attribute value" : "data";
    return { inode: inode.number, type: inode.type, role };
  }

  describe(block: number): string {
    const group = this.#volume.geometry.groupOfBlock(block);
    if (group < 0) return "boot block";
    if (block === this.#volume.superblock.block) return "superblock";
    const region = this.#regionAt(block);
    if (!region) return this.#describeOwned(block);
    const inodes = ascending(this.#inodes.get(block) ?? []);
    if (inodes.length > 0) return inodes.map((number) => `inode ${number}`).join(", ");
    if (region.group !== group) return `${region.what} of group ${region.group}, in group ${group}`;
    return group === 0 ? region.what : `${region.what}, in group ${group}`;
  }

  /** As `describe`, but the same for all the blocks of one kind of structure. */
  kindOf(block: number): string {
    if (block < this.#volume.superblock.block) return "boot block";
    if (block === this.#volume.superblock.block) return "superblock";
    return ifPossible(() => regionAt(this.#volume, block))?.what ?? this.#describeOwned(block);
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
    const part = role === "data" ? "" : `${role} of `;
    const job = descriptionOf(this.#volume).reservedInodes().get(inode);
    if (job) return `${part}${job} (inode ${inode})`;
    const path = type === "directory" ? this.directoryPath(inode) : this.#paths.get(inode);
    return `${part}${type} ${path ?? `with inode ${inode}`}`;
  }

  /** While mkfs runs there are no descriptors to ask. */
  #regionAt(block: number): Metadata | undefined {
    const { geometry } = this.#volume;
    const group = geometry.groupOfBlock(block);
    // A resize writes groups that the volume does not have yet.
    if (group >= geometry.groupCount) return undefined;
    const regions = ifPossible(() => descriptionOf(this.#volume).regions(group)) ??
      regionsOf(geometry, group, geometry.usualLayout(group));
    return regions.find((region) => isInRun(block, region));
  }

  /** The current directory is reached by its number, so no lookup has told us its name. */
  directoryPath(number: number): string | undefined {
    const path = this.#paths.get(number) ??
      ifPossible(() => pathOf(this.#volume.liveInode(number)));
    if (path) this.#paths.set(number, path);
    return path;
  }
}
