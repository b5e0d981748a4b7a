/** A session's current directory, which outlasts each of its mounts. */

import {
  changeDirectory,
  storedDirectory,
  storeDirectory,
} from "../../core/fs/current_directory.ts";
import type { Mount } from "../../core/fs/mount.ts";

export interface DirectoryOptions {
  /** Start in the directory that the superblock names, and not at the root. */
  usesStoredDirectory?: boolean;
  /** Go on from there to this directory. Nothing is stored then. */
  startIn?: string;
}

/** A new mount takes over the directory of the one before it, if there was one. */
export function enterDirectory(mount: Mount, options: DirectoryOptions, previous?: Mount): void {
  if (previous) {
    mount.currentDirectory = previous.currentDirectory;
    return;
  }
  if (options.usesStoredDirectory) {
    mount.currentDirectory = storedDirectory(mount.volume.superblock);
  }
  if (options.startIn !== undefined) changeDirectory(mount, options.startIn);
}

/** Changes directory, and stores it for later runs if the session does that. */
export function changeAndStore(mount: Mount, options: DirectoryOptions, path: string): void {
  changeDirectory(mount, path);
  const canStore = !mount.volume.disk.transaction.readOnly && options.startIn === undefined;
  if (options.usesStoredDirectory && canStore) storeDirectory(mount);
}
