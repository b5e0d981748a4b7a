/** Finds the directories that members go into, below a destination in an image. */

import { FsError, ifPossible } from "../../core/base/error.ts";
import type { Inode } from "../../core/ext2/inode.ts";
import { readTarget } from "../../core/ext2/symlink.ts";
import type { Mount } from "../../core/fs/mount.ts";
import {
  followedIfPossible,
  isWithin,
  joinPath,
  lookup,
  MOST_SYMLINKS,
  namesIn,
  pathOf,
} from "../../core/fs/path.ts";
import { isAtOrBelow, nextTowards, splitPath } from "../tar/member.ts";

/** Finds a name in a directory, as `lookup` does. It may also make what is missing. */
type Lookup = (parent: Inode, name: string) => Inode | undefined;

export class ImageCursor {
  /** The directory at the destination. A first member "" may have to make it. */
  top: Inode | undefined;
  /** The directories down to the last one that was found. The next is likely to be near it. */
  readonly #trail: { path: string; inode: Inode; isLink: boolean }[] = [];

  /** `isChroot` is for a container, whose symlinks are written for its own root. */
  constructor(readonly mount: Mount, readonly destination: string, readonly isChroot: boolean) {
    const inode = followedIfPossible(mount, destination);
    this.top = inode?.isDirectory ? inode : undefined;
  }

  /** A path from the image's root to the directory that was found last. */
  get path(): string {
    const last = this.#trail.at(-1);
    // From the image's root, the same symlink might lead elsewhere.
    if (this.#trail.some(({ isLink }) => isLink)) return pathOf(last!.inode);
    return joinPath(this.destination, last?.path ?? "");
  }

  /** Call when a directory may have gone. */
  reset(): void {
    this.#trail.length = 0;
  }

  /** The directory at a member's path, if there is one. */
  existingDirectory(path: string): Inode | undefined {
    return this.find(path, (parent, name) => {
      const found = this.isChroot
        ? ifPossible(() => followInChroot(this.top!, parent, name, lookup))
        : followedIfPossible(this.mount, name, parent);
      return found?.isDirectory ? lookup(parent, name) : undefined;
    });
  }

  /** Goes back up the trail as far as needed, and down from there one name at a time. */
  find(path: string, lookUp: Lookup): Inode | undefined {
    while (this.#trail.length > 0 && !isAtOrBelow(path, this.#trail.at(-1)!.path)) {
      this.#trail.pop();
    }
    let { path: reached, inode } = this.#trail.at(-1) ?? { path: "", inode: this.top! };
    while (reached.length < path.length) {
      reached = nextTowards(path, reached);
      const [, name] = splitPath(reached);
      const entry = lookUp(inode, name);
      const isLink = entry?.type === "symlink";
      const found = isLink ? this.#follow(inode, name, lookUp) : entry;
      if (!found) return undefined;
      if (!found.isDirectory) throw new FsError("ENOTDIR");
      inode = found;
      this.#trail.push({ path: reached, inode, isLink });
    }
    return inode;
  }

  #follow(parent: Inode, name: string, lookUp: Lookup): Inode | undefined {
    if (this.isChroot) return followInChroot(this.top!, parent, name, lookUp);
    const inode = followedIfPossible(this.mount, name, parent);
    if (inode?.isDirectory && isWithin(inode, this.top!)) return inode;
    throw new FsError("EPERM", {
      reason: `Its path goes through the symlink '${name}', ` +
        "which leads to no directory inside the destination",
    });
  }
}

/** What a name leads to, if `/` means `root` and `..` never leaves that. */
function followInChroot(
  root: Inode,
  parent: Inode,
  first: string,
  lookUp: Lookup,
): Inode | undefined {
  const names = [first];
  let here = parent;
  let symlinks = 0;
  while (names.length > 0) {
    const name = names.pop()!;
    if (!here.isDirectory) throw new FsError("ENOTDIR");
    const next = name === ".." && here.number === root.number ? root : lookUp(here, name);
    if (!next) return undefined;
    if (next.type === "symlink") {
      if (++symlinks > MOST_SYMLINKS) throw new FsError("ELOOP");
      const target = readTarget(next);
      if (target[0] === "/") here = root;
      names.push(...namesIn(target).reverse());
    } else {
      here = next;
    }
  }
  return here;
}
