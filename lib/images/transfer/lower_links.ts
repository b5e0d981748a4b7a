/**
 * A layer may link `b` to a lower layer's `a`, and then replace or remove `a`. Then `b` keeps the
 * old file. But a layer's removals are made before its links, so such files are found first, and
 * kept alive by one more in their link counts.
 */

import { ifPossible } from "../../core/base/error.ts";
import type { Steps } from "../../core/base/steps.ts";
import type { Inode } from "../../core/ext2/inode.ts";
import { dropLink } from "../../core/fs/links.ts";
import { joinPath, lookup } from "../../core/fs/path.ts";
import { type Member, splitPath } from "../tar/member.ts";
import type { ImageWriter } from "./image_writer.ts";

/** Stands for all the names in a directory. No name has a zero byte. */
export const EVERY_NAME = "\0";

/** When something first happens to each name. A turn is a member's number in the archive. */
type Turns = Map<string, number>;

export class LowerLinks {
  /** When each path is first replaced or hidden. */
  readonly #changes: Turns = new Map();
  /** When each directory is first listed. That replaces anything but a directory. */
  readonly #directories: Turns = new Map();
  /** The hard links to names that the layer had not touched by then. */
  readonly #links: { path: string; target: string; turn: number }[] = [];
  /** The inode number for each link whose file is held. */
  readonly #held = new Map<string, number>();

  constructor(readonly writer: ImageWriter) {}

  noteMember({ path, type, target }: Member, turn: number): void {
    if (type === "hardlink" && !this.#changes.has(target!)) {
      this.#links.push({ path, target: target!, turn });
    }
    keepEarliest(type === "directory" ? this.#directories : this.#changes, path, turn);
  }

  /** For a path that a whiteout hides. */
  noteHidden(path: string, turn: number): void {
    keepEarliest(this.#changes, path, turn);
  }

  /** Call when all members are noted, and before anything is changed. */
  *hold(): Steps {
    const goneAt: Turns = this.#links.length > 0 ? yield* this.#lostEntries() : new Map();
    for (const { path, target, turn } of this.#links) {
      const file = this.#lowerFile(target);
      if (file && !file.isDirectory && !this.#isGone(target, turn, goneAt)) {
        this.#held.set(`${path}\0${target}`, file.number);
      }
      yield;
    }
    for (const file of this.#heldFiles()) file.links++;
    this.#changes.clear();
    this.#directories.clear();
  }

  fileOf({ path, target }: Member): Inode | undefined {
    const number = this.#held.get(`${path}\0${target}`);
    return number === undefined ? undefined : this.writer.mount.volume.inode(number);
  }

  release(): void {
    // The parent matters only for a directory, and none is held.
    for (const file of this.#heldFiles()) dropLink(this.writer.mount, file.volume.root(), file);
  }

  #heldFiles(): Inode[] {
    const numbers = new Set(this.#held.values());
    return [...numbers].map((number) => this.writer.mount.volume.inode(number));
  }

  /** When each entry is removed. Paths would not do: through symlinks, one entry has several. */
  *#lostEntries(): Steps<Turns> {
    const goneAt: Turns = new Map();
    for (const [path, turn] of this.#changes) {
      keepEarliest(goneAt, this.#entryAt(path), turn);
      yield;
    }
    for (const [path, turn] of this.#directories) {
      const old = this.#lowerFile(path);
      const isKept = old?.type === "symlink" && this.writer.rules.keepDirectorySymlink;
      if (old && !old.isDirectory && !isKept) keepEarliest(goneAt, this.#entryAt(path), turn);
      yield;
    }
    return goneAt;
  }

  /** Whether the name, or one above it, was replaced or hidden before this turn. */
  #isGone(target: string, turn: number, goneAt: Turns): boolean {
    for (let path = target; path !== ""; [path] = splitPath(path)) {
      const [folder] = splitPath(path);
      const entries = [this.#entryAt(path), this.#entryAt(joinPath(folder, EVERY_NAME))];
      if (entries.some((entry) => (goneAt.get(entry) ?? Infinity) < turn)) return true;
    }
    return false;
  }

  /** An entry is known by its directory's inode number, and its name. */
  #entryAt(path: string): string {
    const [folder, name] = splitPath(path);
    return `${this.#lowerDirectory(folder)?.number}/${name}`;
  }

  #lowerFile(path: string): Inode | undefined {
    const [folder, name] = splitPath(path);
    const directory = this.#lowerDirectory(folder);
    return directory && name !== "" ? ifPossible(() => lookup(directory, name)) : undefined;
  }

  #lowerDirectory(path: string): Inode | undefined {
    return ifPossible(() => this.writer.cursor.existingDirectory(path));
  }
}

function keepEarliest(turns: Turns, key: string, turn: number): void {
  turns.set(key, Math.min(turn, turns.get(key) ?? Infinity));
}
