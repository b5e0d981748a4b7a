/** A container's symlinks are written for its own root, wherever in the image that is put. */

import { FsError } from "../../core/base/error.ts";
import type { Inode } from "../../core/ext2/inode.ts";
import { readTarget } from "../../core/ext2/symlink.ts";
import { MOST_SYMLINKS, namesIn } from "../../core/fs/path.ts";

/** Finds a name in a directory. It may make what is missing. */
export type Step = (parent: Inode, name: string) => Inode | undefined;

/** What a name leads to, if `/` means `root` and `..` never leaves that. */
export function followBelow(
  root: Inode,
  parent: Inode,
  first: string,
  step: Step,
): Inode | undefined {
  const names = [first];
  let here = parent;
  let symlinks = 0;
  while (names.length > 0) {
    const name = names.pop()!;
    if (!here.isDirectory) throw new FsError("ENOTDIR");
    const next = name === ".." && here.number === root.number ? root : step(here, name);
    if (!next) return undefined;
    if (next.type !== "symlink") {
      here = next;
      continue;
    }
    if (++symlinks > MOST_SYMLINKS) throw new FsError("ELOOP");
    const target = readTarget(next);
    if (target[0] === "/") here = root;
    names.push(...namesIn(target).reverse());
  }
  return here;
}
