/** `mv`, and how it and `cp` name their results. */

import { FsError, ifPossible, invalid } from "../../core/base/error.ts";
import { isDotName } from "../../core/ext2/directory.ts";
import type { Inode } from "../../core/ext2/inode.ts";
import type { Mount } from "../../core/fs/mount.ts";
import { locateRemovable } from "../../core/fs/names.ts";
import { baseName, followedIfPossible, joinPath, locate } from "../../core/fs/path.ts";
import { rename } from "../../core/fs/rename.ts";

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

/**
 * A link must not replace the only name of the file that it leads to, or the file would be lost.
 * A relative `target` is looked up from `start`.
 */
export function requireNotLost(mount: Mount, target: string, path: string, start?: Inode): void {
  const { inode } = locate(mount, path, "keep");
  if (inode?.links !== 1) return;
  const reached = ifPossible(() => followedIfPossible(mount, target, start));
  if (reached?.number === inode.number) throw sameFile(path);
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
