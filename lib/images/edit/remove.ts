/** Removing a file or a whole tree, as `rm` does. */

import { FsError, hasCode, withErrorPath } from "../../core/base/error.ts";
import type { Steps } from "../../core/base/steps.ts";
import { dropLink, removeName } from "../../core/fs/links.ts";
import type { Mount } from "../../core/fs/mount.ts";
import { locateRemovable } from "../../core/fs/names.ts";
import { joinPath } from "../../core/fs/path.ts";
import { walkTree } from "./tree.ts";

interface RemoveOptions {
  /** Removes a directory with all that is in it. */
  recursive?: boolean;
  /** A path that does not exist is no error. */
  force?: boolean;
}

export function* remove(
  mount: Mount,
  path: string,
  { recursive, force }: RemoveOptions = {},
): Steps {
  let location;
  try {
    location = locateRemovable(mount, path);
  } catch (error) {
    if (force && hasCode(error, "ENOENT", "ENOTDIR")) return;
    throw error;
  }
  const { parent, name, inode } = location;
  if (inode.isDirectory && !recursive) throw new FsError("EISDIR", { path, advice: "use -r" });
  // The entries can stay where they are, since each directory is freed right after its contents.
  for (const entry of walkTree(inode, path, "parents last")) {
    withErrorPath(joinPath(path, entry.path), () => dropLink(mount, entry.parent, entry.inode));
    yield;
  }
  withErrorPath(path, () => removeName(mount, parent, name, inode));
}
