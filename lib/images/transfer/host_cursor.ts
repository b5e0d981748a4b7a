/** Finds the directories that members go into, below a destination on the host. */

import { invalid } from "../../core/base/error.ts";
import type { HostDirectory } from "../host/tree.ts";
import { isAtOrBelow, nextTowards, splitPath } from "../tar/member.ts";

/**
 * It goes down one name at a time, and never through a symlink. The directories on the way stay
 * open, since the next member is likely to be near.
 */
export class HostCursor {
  /** From the destination down, each with its member's path. */
  readonly #open: { path: string; directory: HostDirectory }[] = [];

  /** The destination is `name` in `parent`. */
  constructor(readonly parent: HostDirectory, readonly name: string) {}

  /** The directory is good until the next call. */
  placeOf(path: string): [directory: HostDirectory, name: string] {
    if (path === "") return [this.parent, this.name];
    const [directory, name] = splitPath(path);
    return [this.directoryAt(directory), safeName(name)];
  }

  directoryAt(path: string): HostDirectory {
    // The user may name the destination itself through a symlink.
    if (this.#open.length === 0) {
      this.#open.push({ path: "", directory: this.parent.enter(this.name, true) });
    }
    while (true) {
      const { path: here, directory } = this.#open.at(-1)!;
      if (here === path) return directory;
      if (here === "" || isAtOrBelow(path, here)) {
        const next = nextTowards(path, here);
        const [, name] = splitPath(next);
        this.#open.push({ path: next, directory: directory.enter(safeName(name)) });
      } else {
        this.#open.pop()!.directory.close();
      }
    }
  }

  [Symbol.dispose](): void {
    for (const { directory } of this.#open.splice(0)) directory.close();
  }
}

function safeName(name: string): string {
  if (name === "" || name === "." || name === "..") throw invalid("Not a name that can be copied");
  return name;
}
