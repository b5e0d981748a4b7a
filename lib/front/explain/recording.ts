/**
 * Records which blocks the file system asks the block layer for, and what they held before they
 * changed. It listens above the cache and the journal, so neither makes a difference to it.
 */

import { compareBytes, MiB } from "../../core/base/bytes.ts";
import { BlockSet } from "../../core/disk/block_set.ts";
import { Disk } from "../../core/disk/disk.ts";
import type { DiskEvent } from "../../core/disk/listener.ts";
import type { Store } from "../../core/disk/store.ts";
import type { Volume } from "../../core/ext2/volume.ts";
import { descriptionOf } from "./description.ts";

/** How much of the old contents is kept in memory. */
const MOST_KEPT = 64 * MiB;

export class Recording {
  /** The blocks whose old contents were asked for. */
  readonly read = new BlockSet();
  readonly changed = new BlockSet();
  /** False if the change was too large to keep all that it replaced. */
  isWhole = true;
  readonly #volume: Volume;
  readonly #old = new Map<number, Uint8Array>();

  constructor(volume: Volume) {
    this.#volume = volume;
    // The volume caches directories and bitmaps, which would hide reads that a command depends on.
    volume.forget();
  }

  hear({ what, start, count }: DiskEvent): void {
    if (what === "read" || what === "modify") this.read.add(start, count, this.changed);
    if (what === "modify" || what === "clear") this.#noteChange(start);
    if (what === "overwrite") this.#noteRun(start, count);
  }

  /** Whether a block was written with the very bytes that had been read from it. */
  isAsItWas(block: number): boolean {
    const old = this.read.has(block) ? this.#old.get(block) : undefined;
    return old !== undefined &&
      compareBytes(this.#peek(block, new Uint8Array(old.length)), old) === 0;
  }

  /** The file system as it was at the start, or as it is. Reading it leaves no mark. */
  view(when: "before" | "after"): Volume {
    const { blockSize } = this.#volume.geometry;
    const read = (position: number, into: Uint8Array): void => {
      const start = position / blockSize;
      this.#peek(start, into);
      if (when === "after") return;
      for (let i = 0; i < into.length / blockSize; i++) {
        into.set(this.#old.get(start + i) ?? [], i * blockSize);
      }
    };
    // Nothing is written through it, so the rest of a store is never asked for.
    const store = { read, size: () => this.#volume.disk.store.size() } as Store;
    // Some checksums are right only after the commit.
    return descriptionOf(this.#volume).reopenOn(new Disk(store));
  }

  #noteChange(block: number): void {
    if (this.changed.has(block)) return;
    this.changed.add(block);
    const { blockSize } = this.#volume.geometry;
    this.isWhole &&= this.#old.size * blockSize < MOST_KEPT;
    if (this.isWhole) this.#old.set(block, this.#peek(block, new Uint8Array(blockSize)));
  }

  /** File data is not kept. But a block that was read may have been a directory's until now. */
  #noteRun(start: number, count: number): void {
    for (let block = start; block < start + count; block++) {
      if (this.read.has(block)) this.#noteChange(block);
    }
    this.changed.add(start, count);
  }

  /** Reads without filling the cache, and without showing in `--trace`. */
  #peek(start: number, into: Uint8Array): Uint8Array {
    const { disk } = this.#volume;
    disk.events.quietly(() => disk.readRun(start, into));
    return into;
  }
}
