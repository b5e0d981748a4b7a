/**
 * The current directory. It lives in the `Mount`. `storeDirectory` copies it to the superblock, so
 * that it lasts from one run to the next.
 */

import { FsError } from "../base/error.ts";
import { type Inode, ROOT_INODE } from "../ext2/inode.ts";
import type { Superblock } from "../ext2/superblock.ts";
import type { Mount, Place } from "./mount.ts";
import { currentDirectory, pathOf, resolveDirectory } from "./path.ts";

/** The letters "ufs1". */
const TAG = 0x31736675;

function placeOf({ number, generation }: Inode): Place | undefined {
  return number === ROOT_INODE ? undefined : { inode: number, generation };
}

export function changeDirectory(mount: Mount, path: string): void {
  mount.currentDirectory = placeOf(resolveDirectory(mount, path));
}

export function workingDirectory(mount: Mount): string {
  return pathOf(currentDirectory(mount));
}

export function storedDirectory(superblock: Superblock): Place | undefined {
  if (superblock.currentDirectoryTag !== TAG) return undefined;
  return { inode: superblock.currentDirectory, generation: superblock.currentDirectoryGeneration };
}

export function storeDirectory(mount: Mount): void {
  const { superblock } = mount.volume;
  const directory = currentDirectory(mount);
  // Other tools leave every generation at 0, which could not tell this directory from its
  // successor.
  if (directory.generation === 0 && directory.number !== ROOT_INODE) directory.nextGeneration();
  const place = placeOf(directory);
  const stored = storedDirectory(superblock);
  mount.currentDirectory = place;
  if (place?.inode === stored?.inode && place?.generation === stored?.generation) return;
  superblock.currentDirectoryTag = place ? TAG : 0;
  superblock.currentDirectory = place?.inode ?? 0;
  superblock.currentDirectoryGeneration = place?.generation ?? 0;
}

/** Unlike Linux, ufs does not remove the current directory. */
export function requireNotCurrent({ currentDirectory: place }: Mount, directory: Inode): void {
  if (place?.inode === directory.number && place.generation === directory.generation) {
    throw new FsError("EBUSY", {
      reason: "Cannot remove the current directory",
      advice: "cd out of it first",
    });
  }
}
