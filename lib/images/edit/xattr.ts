/** Extended attributes by path, as getxattr(2), setxattr(2) and the like offer them. */

import { FsError, withErrorPath } from "../../core/base/error.ts";
import type { Inode } from "../../core/ext2/inode.ts";
import type { Mount } from "../../core/fs/mount.ts";
import { resolve } from "../../core/fs/path.ts";
import { attributeOf, attributesOf, changeAttributes } from "../ext4/attributes/rules.ts";

/** For the calls on extended attributes. */
export interface AttributeOptions {
  /** If the path is a symlink, work on the link itself. */
  noDereference?: boolean;
}

/** The attributes of one file. Every failure names its path. */
export class FileAttributes {
  readonly #inode: Inode;

  constructor(mount: Mount, readonly path: string, { noDereference }: AttributeOptions = {}) {
    this.#inode = resolve(mount, path, noDereference ? "keep" : "follow");
  }

  list(): string[] {
    const attributes = withErrorPath(this.path, () => attributesOf(this.#inode));
    return attributes ? [...attributes.keys()] : [];
  }

  get(name: string): Uint8Array {
    const value = withErrorPath(this.path, () => attributeOf(this.#inode, name));
    if (value) return value;
    throw new FsError("ENODATA", { path: this.path, reason: `No such attribute: ${name}` });
  }

  /** Without a value, it removes the attribute if there is one. */
  set(name: string, value: Uint8Array | undefined): void {
    withErrorPath(this.path, () => changeAttributes(this.#inode, [[name, value]]));
    this.#inode.touchStatus();
  }

  remove(name: string): void {
    // This fails if there is no such attribute.
    this.get(name);
    this.set(name, undefined);
  }
}
