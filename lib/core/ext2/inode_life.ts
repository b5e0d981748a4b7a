/**
 * The birth and death of inodes.
 *
 * A file that loses its last name while it is open is an orphan. Orphans are chained from the
 * superblock, so that the next mount can free them if the program is killed before it closes them.
 */

import { damaged } from "../base/error.ts";
import type { FileType, Inode } from "./inode.ts";
import type { Volume } from "./volume.ts";

/** A new inode, which belongs to root and has no name yet. */
export function createInode(volume: Volume, type: FileType, permissions: number): Inode {
  const inode = volume.inode(volume.allocator.allocateInode(type === "directory"));
  if (inode.isLinked) {
    throw damaged(`inode ${inode.number} is in use, but free in the inode bitmap`);
  }
  inode.start(type, permissions);
  return inode;
}

/** Frees the inode and all that it owns. It must have no names, and be open nowhere. */
export function deleteInode(inode: Inode): void {
  const { volume, isDirectory } = inode;
  volume.freeBlocksOf(inode);
  inode.erase();
  volume.allocator.freeInode(inode.number, isDirectory);
  if (isDirectory) volume.forgetDirectory(inode);
}

/** An orphan is not deleted yet, so its time of deletion, `dtime`, can hold the next one's number. */
export function addOrphan(inode: Inode): void {
  const { superblock } = inode.volume;
  inode.dtime = superblock.firstOrphan;
  superblock.firstOrphan = inode.number;
}

/** The inode must have been added during this mount. */
export function deleteOrphan(inode: Inode): void {
  const { volume } = inode;
  const { superblock } = volume;
  if (superblock.firstOrphan === inode.number) {
    superblock.firstOrphan = inode.dtime;
  } else {
    let previous = volume.inode(superblock.firstOrphan);
    while (previous.dtime !== inode.number) previous = volume.inode(previous.dtime);
    previous.dtime = inode.dtime;
  }
  deleteInode(inode);
}

/** Frees the orphans of a program that was killed. */
export function reclaimOrphans(volume: Volume): void {
  const { superblock, geometry } = volume;
  while (superblock.firstOrphan !== 0) {
    const number = superblock.firstOrphan;
    const isPossible = number >= geometry.firstInode && number <= geometry.inodeCount;
    const inode = isPossible ? volume.inode(number) : undefined;
    if (!inode?.type) {
      throw damaged(`the list of orphans names inode ${number}, which is not a file`);
    }
    // Clearing each `dtime` as we go ends the walk even if the chain is a circle.
    superblock.firstOrphan = inode.dtime;
    inode.dtime = 0;
    volume.reclaim(inode);
  }
}
