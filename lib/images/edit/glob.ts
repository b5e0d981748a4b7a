/** Patterns of names, as a Unix shell reads them: `*`, `?`, `[...]`, and `**` for any depth. */

import { withErrorPath } from "../../core/base/error.ts";
import { canonical, sortNames } from "../../core/base/text.ts";
import type { Inode } from "../../core/ext2/inode.ts";
import type { Mount } from "../../core/fs/mount.ts";
import { followedIfPossible, joinPath, lookup } from "../../core/fs/path.ts";
import { hasWildcard, nameMatcher, requireShortPattern } from "./name_pattern.ts";
import { walkTree } from "./tree.ts";

/** The paths that match so far. One that leads to a directory has its inode, to go on from. */
type Matches = Map<string, Inode | undefined>;

/** The paths that match, sorted. They are absolute if the pattern is. */
export function glob(mount: Mount, pattern: string): string[] {
  requireShortPattern(pattern);
  const top = pattern.startsWith("/") ? "/" : "";
  const parts = pattern.split("/").filter((part) => part !== "");
  let matches: Matches = new Map([[top, followedIfPossible(mount, top || ".")]]);
  for (const [i, part] of parts.entries()) {
    const isLast = i === parts.length - 1;
    if (part === "**" && parts[i + 1] === "**") continue;
    const needsDirectories = !isLast || pattern.endsWith("/");
    matches = part === "**"
      ? matchAnyDepth(mount, matches, isLast)
      : matchOneLevel(mount, matches, part, needsDirectories);
  }
  const paths = [...matches.keys()].filter((path) => path !== "");
  if (!pattern.endsWith("/")) return sortNames(paths);
  const directories = paths.filter((path) => matches.get(path));
  return sortNames(directories.map((path) => path.endsWith("/") ? path : `${path}/`));
}

function matchOneLevel(
  mount: Mount,
  from: Matches,
  part: string,
  needsDirectories: boolean,
): Matches {
  const matches: Matches = new Map();
  const namesIn = nameFinder(part);
  for (const [path, parent] of from) {
    if (!parent) continue;
    withErrorPath(path || ".", () => {
      for (const name of namesIn(parent)) {
        const directory = needsDirectories ? directoryAt(mount, parent, name) : undefined;
        matches.set(joinPath(path, name), directory);
      }
    });
  }
  return matches;
}

/** A part without wildcards is looked up, which saves reading the whole directory. */
function nameFinder(part: string): (directory: Inode) => string[] {
  if (!hasWildcard(part)) {
    const name = canonical(part.replace(/\\(.)/gs, "$1"));
    return (directory) => lookup(directory, name) ? [name] : [];
  }
  const isMatch = nameMatcher(part, false);
  return (directory) => directory.volume.directory(directory).names().filter(isMatch);
}

/** `**`. As in bash, it follows no symlink, skips hidden names, and matches files if it is last. */
function matchAnyDepth(mount: Mount, from: Matches, isLast: boolean): Matches {
  const matches: Matches = new Map();
  const walked = new Set<string>();
  for (const [top, directory] of from) {
    // An earlier walk may have been through here.
    if (!directory || walked.has(top)) continue;
    if (!isLast) matches.set(top, directory);
    for (const { inode, parent, name, path: below } of walkTree(directory, top)) {
      const isHidden = /(^|\/)\./.test(below);
      if (isHidden || (!isLast && !inode.isDirectory)) continue;
      const path = joinPath(top, below);
      matches.set(path, directoryAt(mount, parent, name));
      if (inode.isDirectory) walked.add(path);
    }
  }
  return matches;
}

function directoryAt(mount: Mount, parent: Inode, name: string): Inode | undefined {
  const inode = followedIfPossible(mount, name, parent);
  return inode?.isDirectory ? inode : undefined;
}
