/** Work on whole trees. It keeps its own stack, so that no depth can overflow the program's. */

import { addPath, damaged } from "../../core/base/error.ts";
import { sortNames } from "../../core/base/text.ts";
import type { Inode } from "../../core/ext2/inode.ts";
import { requireChildOf } from "../../core/fs/links.ts";
import { joinPath, lookup } from "../../core/fs/path.ts";

interface TreeEntry {
  inode: Inode;
  parent: Inode;
  name: string;
  /** From the top of the walk. */
  path: string;
  /** 1 for what is directly in the top. */
  depth: number;
  isLast: boolean;
}

interface Level {
  directory: Inode;
  entry: TreeEntry | undefined;
  /** The names still to visit, the next one last. */
  names: string[];
}

/**
 * Everything below a directory, sorted by name, without following symlinks. A directory comes
 * before its contents, or after them if `order` says so. `label` names the top in errors.
 */
export function* walkTree(
  top: Inode,
  label: string,
  order: "parents first" | "parents last" = "parents first",
  deepest = Infinity,
  skips?: (path: string) => boolean,
): Generator<TreeEntry> {
  const seen = new Set([top.number]);
  const levels: Level[] = [];
  let path = "";
  const enter = (directory: Inode, entry?: TreeEntry): void => {
    const names = sortNames(directory.volume.directory(directory).names());
    levels.push({ directory, entry, names: names.reverse() });
  };
  try {
    enter(top);
    for (let level; (level = levels.at(-1));) {
      const name = level.names.pop();
      const parent = level.directory;
      if (name === undefined) {
        levels.pop();
        if (level.entry && order === "parents last") yield level.entry;
        continue;
      }
      path = joinPath(level.entry?.path ?? "", name);
      if (skips?.(path)) continue;
      const inode = lookup(parent, name)!;
      const { isDirectory } = inode;
      const entry = {
        inode,
        parent,
        name,
        path,
        depth: levels.length,
        isLast: level.names.length === 0,
      };
      if (isDirectory && levels.length < deepest) {
        requireChildOf(parent, inode);
        if (seen.has(inode.number)) throw damaged(`directory inode ${inode.number} has two names`);
        seen.add(inode.number);
        enter(inode, entry);
      }
      if (!isDirectory || order === "parents first") yield entry;
    }
  } catch (error) {
    throw addPath(error, joinPath(label, path));
  }
}
