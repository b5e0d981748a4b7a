/** Patterns of names, as a Unix shell reads them: `*`, `?`, `[...]`, and `**` for any depth. */

import { about } from "../base/error.ts";
import { canonical, hasWildcard, sortNames } from "../base/text.ts";
import type { Inode } from "../ext2/inode.ts";
import type { Mount } from "../fs/mount.ts";
import { followedIfPossible, joinPath, lookup } from "../fs/path.ts";
import { walkTree } from "../fs/tree.ts";
import { nameMatcher } from "./name_pattern.ts";

/** The paths that match, sorted, and spelled from where the pattern starts. */
export function glob(mount: Mount, pattern: string): string[] {
  let paths = [pattern.startsWith("/") ? "/" : ""];
  const parts = pattern.split("/").filter((part) => part !== "");
  for (const [i, part] of parts.entries()) {
    const expand = part === "**" ? anyDepth(i === parts.length - 1) : oneLevel(part);
    paths = [
      ...new Set(paths.flatMap((path) => {
        const directory = followedIfPossible(mount, path || ".");
        return directory?.isDirectory ? about(path || ".", () => expand(directory, path)) : [];
      })),
    ];
  }
  if (pattern.endsWith("/")) {
    paths = paths.filter((path) => followedIfPossible(mount, path)?.isDirectory).map((path) =>
      joinPath(path, ".").slice(0, -1)
    );
  }
  return sortNames(paths.filter((path) => path !== ""));
}

type Expansion = (directory: Inode, path: string) => string[];

function oneLevel(part: string): Expansion {
  if (!hasWildcard(part)) {
    const name = canonical(part.replace(/\\(.)/gs, "$1"));
    return (directory, path) => lookup(directory, name) ? [joinPath(path, name)] : [];
  }
  const matches = nameMatcher(part, false);
  return (directory, path) =>
    directory.volume.directory(directory).names().filter(matches).map((name) =>
      joinPath(path, name)
    );
}

/** As in bash, it follows no symlink and skips hidden names. At the end it matches files too. */
function anyDepth(isLast: boolean): Expansion {
  return (directory, path) => {
    const found = isLast ? [] : [path];
    for (const entry of walkTree(directory, path)) {
      const isHidden = /(^|\/)\./.test(entry.path);
      if (!isHidden && (isLast || entry.inode.isDirectory)) found.push(joinPath(path, entry.path));
    }
    return found;
  };
}
