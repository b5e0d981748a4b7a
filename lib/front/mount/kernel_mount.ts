/**
 * The file system as the kernel holds it. Each time that we tell the kernel of an inode, it takes a
 * reference, and it gives them back with FORGET. A reference counts as an open descriptor: a file
 * that loses its last name is an orphan until then, so its number cannot come to mean another file.
 */

import type { DirectoryRecord } from "../../core/ext2/directory_block.ts";
import { type Inode, ROOT_INODE } from "../../core/ext2/inode.ts";
import { deleteOrphan } from "../../core/ext2/inode_life.ts";
import type { Volume } from "../../core/ext2/volume.ts";
import { Mount } from "../../core/fs/mount.ts";
import type { Owner } from "../../images/edit/ownership.ts";
import { setTime, type Time, type TimeName } from "../../images/ext4/times.ts";

/** The kernel calls a file a node. Its number is the inode's, but FUSE wants 1 for the root. */
const ROOT_NODE = 1;

export interface MountRules {
  /** Other users may enter, and Linux checks their permissions. */
  allowsOthers: boolean;
  /** Who owns new files. What it leaves out is root's, or their maker's if others may enter. */
  owner: Owner;
}

export function nodeOf(inode: Inode): number {
  return inode.number === ROOT_INODE ? ROOT_NODE : inode.number;
}

export function inodeNumberOf(node: number): number {
  return node === ROOT_NODE ? ROOT_INODE : node;
}

export class KernelMount extends Mount {
  /** For each open directory, by its handle: the entries that it had when its listing began. */
  readonly listings = new Map<number, DirectoryRecord[]>();
  /** Whether the kernel has agreed to send the longer form of SETXATTR. */
  hasLongSetxattr = false;
  /** By inode number. */
  readonly #references = new Map<number, number>();

  constructor(volume: Volume, readonly rules: MountRules) {
    super(volume);
  }

  get hasOrphans(): boolean {
    return this.volume.superblock.firstOrphan !== 0;
  }

  override isOpen(inode: Inode): boolean {
    return this.#references.has(inode.number);
  }

  inodeOf(node: number): Inode {
    return this.volume.inode(inodeNumberOf(node));
  }

  reference({ number }: Inode): void {
    this.#references.set(number, (this.#references.get(number) ?? 0) + 1);
  }

  forget(node: number, count: number): void {
    // The kernel has the root without our telling it.
    if (node === ROOT_NODE) return;
    const inode = this.inodeOf(node);
    const left = this.#references.get(inode.number)! - count;
    if (left > 0) {
      this.#references.set(inode.number, left);
      return;
    }
    this.#references.delete(inode.number);
    if (!inode.isLinked) this.atomically(() => deleteOrphan(inode));
  }

  now(): Time {
    const { epoch } = this.volume;
    if (epoch !== undefined) return { seconds: epoch, nanoseconds: 0 };
    const milliseconds = Date.now();
    return { seconds: Math.floor(milliseconds / 1000), nanoseconds: milliseconds % 1000 * 1e6 };
  }

  /** Sets times to now. `core/` has set some of them already, but only to the second. */
  stamp(inode: Inode, ...names: TimeName[]): void {
    const now = this.now();
    for (const name of names) setTime(inode, name, now);
  }
}
