/** rename(2), and `mv` on top of it. */

import { about, FsError, ifPossible, invalid } from "../base/error.ts";
import { isDotName } from "../ext2/directory.ts";
import type { Inode } from "../ext2/inode.ts";
import { dropLink, requireChildOf, requireEmpty, requireLinkRoom } from "./links.ts";
import type { Mount } from "./mount.ts";
import { locateRemovable } from "./names.ts";
import { baseName, followedIfPossible, isWithin, joinPath, locate } from "./path.ts";

export function rename(mount: Mount, oldPath: string, newPath: string): void {
  const { volume } = mount, from = locateRemovable(mount, oldPath), { inode } = from;
  const to = locate(mount, newPath, "keep"), replaced = to.inode;
  if (replaced?.number === inode.number) return;
  about(newPath, () => {
    if (isDotName(to.name)) throw invalid("'.' and '..' cannot be replaced");
    if (to.mustBeDirectory && !inode.isDirectory) throw new FsError("ENOTDIR");
    if (inode.isDirectory && isWithin(to.parent, inode)) {
      throw invalid("Cannot move a directory into itself");
    }
    if (replaced) {
      requireReplaceable(replaced, inode);
      volume.directory(to.parent).replace(to.name, inode);
      dropLink(mount, to.parent, replaced);
      to.parent.touch();
    }
    // The old name goes first: on a full disk, its room may be what the new name needs.
    volume.directory(from.parent).remove(from.name);
    if (!replaced) volume.directory(to.parent).add(to.name, inode);
    if (inode.isDirectory) {
      // Only then does a count grow. Linux may have let it pass our limit already.
      if (!replaced && to.parent.number !== from.parent.number) requireLinkRoom(to.parent);
      changeParent(inode, from.parent, to.parent);
    }
    inode.touchStatus();
  });
}

function requireReplaceable(replaced: Inode, replacement: Inode): void {
  if (replaced.isDirectory !== replacement.isDirectory) {
    throw new FsError(replaced.isDirectory ? "EISDIR" : "ENOTDIR");
  }
  if (replaced.isDirectory) requireEmpty(replaced);
}

/** A directory's `..` is a link to its parent, and moves with it. */
function changeParent(directory: Inode, oldParent: Inode, newParent: Inode): void {
  requireChildOf(oldParent, directory);
  oldParent.links--;

  newParent.links++;
  directory.volume.directory(directory).replace("..", newParent);
}

/** As `mv`: into the destination if that is a directory, else onto its name. */
export function move(mount: Mount, sources: string[], destination: string): void {
  const isInto = followedIfPossible(mount, destination)?.isDirectory ?? false;
  for (const [source, name] of namesAtDestination(sources, destination, isInto)) {
    const path = joinPath(destination, name);
    if (locateRemovable(mount, source).inode.type === "symlink") {
      requireNotLost(mount, source, path);
    }
    rename(mount, source, path);
  }
}

/** A link must not take the only name of the file that it leads to. `target` counts from `start`. */
export function requireNotLost(mount: Mount, target: string, path: string, start?: Inode): void {
  const { inode } = locate(mount, path, "keep");
  const reached = inode?.links === 1 && ifPossible(() => followedIfPossible(mount, target, start));
  if (reached && reached.number === inode.number) throw sameFile(path);
}

export function sameFile(path: string): FsError {
  return invalid("The link and its target are the same file", path);
}

/**
 * How `mv` and `cp` name their results: each source with its path from the destination. That is
 * empty where the source becomes the destination itself, as `dir/.` does.
 */
export function namesAtDestination(
  sources: string[],
  destination: string,
  isDirectory: boolean,
): [string, string][] {
  if (destination === "") throw new FsError("ENOENT", { path: destination });
  if (!isDirectory && sources.length > 1) {
    throw new FsError("ENOTDIR", {
      path: destination,
      advice: "several sources need a directory to go into",
    });
  }
  const taken = new Set<string>();
  return sources.map((source) => {
    const name = isDirectory && !isDotName(baseName(source)) ? baseName(source) : "";
    if (taken.has(name)) throw invalid(`Two sources would both become '${name}'`, source);
    if (name !== "") taken.add(name);
    return [source, name];
  });
}
