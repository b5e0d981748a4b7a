/** `rm`. */

import { about, FsError, hasCode } from "../base/error.ts";
import type { Steps } from "../base/steps.ts";
import { dropLink, removeName } from "./links.ts";
import type { Mount } from "./mount.ts";
import { locateRemovable } from "./names.ts";
import { joinPath } from "./path.ts";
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
  if (inode.isDirectory) {
    if (!recursive) throw new FsError("EISDIR", { path, advice: "use -r" });
    // The entries can stay where they are, since each directory is freed right after its contents.
    for (const entry of walkTree(inode, path, "parents last")) {
      about(joinPath(path, entry.path), () => dropLink(mount, entry.parent, entry.inode));
      yield;
    }
  }
  about(path, () => removeName(mount, parent, name, inode));
}
