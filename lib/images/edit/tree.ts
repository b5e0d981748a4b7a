/** Walking a tree. The walk keeps its own stack, so that no depth can overflow the call stack. */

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
  /** Whether it is the last entry of its directory. */
  isLast: boolean;
}

/** A directory that the walk is inside. */
interface Level {
  directory: Inode;
  /** The top has none. */
  entry?: TreeEntry;
  /** The names still to visit, the next one last. */
  names: string[];
}

/**
 * Everything below a directory, sorted by name, without following symlinks. A directory comes
 * before its contents, or after them if `order` says so. `label` names the top in errors.
 * A top that is not a directory has nothing below it.
 */
export function* walkTree(
  top: Inode,
  label: string,
  order: "parents first" | "parents last" = "parents first",
  deepest = Infinity,
  skips?: (path: string) => boolean,
): Generator<TreeEntry> {
  const seen = new Set([top.number]);
  let path = "";
  try {
    const levels = top.isDirectory ? [levelFor(top)] : [];
    while (levels.length > 0) {
      const level = levels[levels.length - 1];
      const name = level.names.pop();
      if (name === undefined) {
        levels.pop();
        if (level.entry && order === "parents last") yield level.entry;
        continue;
      }
      path = joinPath(level.entry?.path ?? "", name);
      if (skips?.(path)) continue;
      const entry = entryIn(level, name, path, levels.length);
      if (entry.inode.isDirectory && entry.depth < deepest) levels.push(descend(entry, seen));
      if (!entry.inode.isDirectory || order === "parents first") yield entry;
    }
  } catch (error) {
    throw addPath(error, joinPath(label, path));
  }
}

function levelFor(directory: Inode, entry?: TreeEntry): Level {
  const names = sortNames(directory.volume.directory(directory).names());
  return { directory, entry, names: names.reverse() };
}

function entryIn(level: Level, name: string, path: string, depth: number): TreeEntry {
  return {
    inode: lookup(level.directory, name)!,
    parent: level.directory,
    name,
    path,
    depth,
    isLast: level.names.length === 0,
  };
}

/** In a damaged image, directories can form a loop. `seen` keeps the walk from going around it. */
function descend(entry: TreeEntry, seen: Set<number>): Level {
  const { inode, parent } = entry;
  requireChildOf(parent, inode);
  if (seen.has(inode.number)) throw damaged(`directory inode ${inode.number} has two names`);
  seen.add(inode.number);
  return levelFor(inode, entry);
}
