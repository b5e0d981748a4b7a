/** The inodes and blocks that a command read to find its way, in the order in which it did. */

import { ifPossible } from "../../core/base/error.ts";
import type { Run } from "../../core/disk/block_set.ts";
import type { DiskEvent } from "../../core/disk/listener.ts";
import { type Entry, readRecords } from "../../core/ext2/directory_block.ts";
import { Inode } from "../../core/ext2/inode.ts";
import { readTarget } from "../../core/ext2/symlink.ts";
import type { Volume } from "../../core/ext2/volume.ts";
import { namesIn } from "../../core/fs/path.ts";
import type { OwnedUse } from "./description.ts";
import { forEachBlockOf } from "./places.ts";
import { isInRun } from "./runs.ts";

const MOST_REQUESTS = 500;

/** A request to the block layer. It names an inode if a field of one was wanted. */
export interface Request extends Run {
  inode?: number;
}

/** An inode itself, or blocks that it owns. */
export interface Read extends Run {
  inode: number;
  what: OwnedUse | "inode";
  /** The entry of a directory's block that led on to the next read. */
  found?: Entry;
}

/** Listens to a disk up to its first change, by which time the command has found its files. */
export class RequestLog {
  readonly requests: Request[] = [];
  #hasChanged = false;

  readonly hear = ({ what, start, count, asker }: DiskEvent): void => {
    this.#hasChanged ||= what === "modify" || what === "clear" || what === "overwrite";
    if (what !== "read" || this.#hasChanged || this.requests.length === MOST_REQUESTS) return;
    // An inode also asks for its blocks of pointers.
    const inode = asker instanceof Inode && asker.block === start ? asker.number : undefined;
    const last = this.requests.at(-1);
    const isRepeat = last?.start === start && last.count === count && last.inode === inode;
    if (!isRepeat) this.requests.push({ start, count, inode });
  };
}

/**
 * `volume` is the file system before the command, and `words` are its operands. A read is listed
 * once, unless a path comes back to it.
 */
export function readsOf(volume: Volume, requests: Request[], words: string[]): Read[] {
  const list = new ReadList(volume, words);
  for (const request of requests) list.add(request);
  return list.reads;
}

class ReadList {
  readonly reads: Read[] = [];
  /** The names still to be looked up: the command's, and those in the symlinks that it met. */
  readonly #wanted: string[];
  /** The blocks of the inodes that were read so far. */
  readonly #owned: Read[] = [];
  /** The block of entries that the last request was for, if it was for one. */
  #entries: Read | undefined;

  constructor(readonly volume: Volume, words: string[]) {
    this.#wanted = words.flatMap(namesIn);
  }

  add({ inode, ...run }: Request): void {
    if (inode === undefined) return this.#addBlocks(run);
    const isFollowed = this.#entries !== undefined && this.#follow(this.#entries, inode);
    this.#entries = undefined;
    const isNew = !this.reads.some((read) => read.inode === inode);
    if (isNew) ifPossible(() => this.#learn(this.volume.inode(inode)));
    if (isNew || isFollowed) this.reads.push({ ...run, inode, what: "inode" });
  }

  #addBlocks(run: Run): void {
    const owner = this.#owned.find((owned) => isInRun(run.start, owned));
    // The group descriptors say where the inodes are, but are on no path.
    if (!owner) return;
    const known = this.reads.findLast((read) => isInRun(run.start, read));
    const read = known ?? { ...owner, ...run };
    this.#entries = read.what === "directory" ? read : undefined;
    if (known) return;
    const last = this.reads.at(-1)!;
    const continuesLast = read.what === "file data" && last.what === read.what &&
      last.inode === read.inode && last.start + last.count === read.start;
    if (continuesLast) last.count += read.count;
    else this.reads.push(read);
  }

  /** An inode that is read straight after a block with its name was found through that name. */
  #follow(entries: Read, inode: number): boolean {
    if (inode === entries.inode) return false;
    const { records } = readRecords(this.volume.disk.read(entries.start));
    const found = records.find((entry) =>
      entry.inode === inode && this.#wanted.includes(entry.name)
    );
    if (!found) return false;
    this.#wanted.splice(this.#wanted.indexOf(found.name), 1);
    if (entries.found) this.reads.push({ ...entries, found });
    else entries.found = found;
    return true;
  }

  #learn(inode: Inode): void {
    forEachBlockOf(inode, (run, what) => this.#owned.push({ ...run, inode: inode.number, what }));
    if (inode.type === "symlink") this.#wanted.push(...namesIn(readTarget(inode)));
  }
}
