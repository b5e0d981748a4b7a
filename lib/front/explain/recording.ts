/**
 * Records which blocks the file system asks the block layer for, and what they held before they
 * changed. It listens above the cache and the journal, so neither makes a difference to it.
 */

import { MiB } from "../../core/base/bytes.ts";
import { BlockSet } from "../../core/disk/block_set.ts";
import { Disk } from "../../core/disk/disk.ts";
import type { Store } from "../../core/disk/store.ts";
import type { Blocks } from "../../core/disk/struct.ts";
import type { Volume } from "../../core/ext2/volume.ts";
import type { Mount } from "../../core/fs/mount.ts";
import { Ext4Volume } from "../../images/ext4/volume.ts";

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
  readonly #undo: (() => void)[] = [];
  /** Set while the block layer calls itself, and while we ask it questions of our own. */
  #isDeaf = false;

  /** Records until `stop`. */
  constructor({ volume, openFiles }: Mount) {
    const { disk } = this.#volume = volume;
    // What it remembers of directories and bitmaps would spare it blocks that it does depend on.
    volume.forget();
    const views = [disk, volume.superblock.blocks, ...openFiles.map((file) => file?.inode.blocks)];
    for (const view of new Set(views)) if (view) this.#listenToView(view);
    this.#listen(disk, "readRun", (start, into) => this.#noteRead(start, this.#blocksIn(into)));
    this.#listen(disk, "writeRun", (start, bytes) => this.#noteRun(start, this.#blocksIn(bytes)));
    const withChecksum = disk.withChecksum.bind(disk);
    this.#replace(disk, "withChecksum", (...args: Parameters<typeof withChecksum>) => {
      const view = withChecksum(...args);
      this.#listenToView(view);
      return view;
    });
    // A commit's own changes belong to no line.
    const beforeCommit = volume.beforeCommit.bind(volume);
    this.#replace(volume, "beforeCommit", () => this.#unheard(beforeCommit));
  }

  stop(): void {
    while (this.#undo.length > 0) this.#undo.pop()!();
  }

  /** Whether a block was written with the very bytes that had been read from it. */
  isAsItWas(block: number): boolean {
    const old = this.read.has(block) ? this.#old.get(block) : undefined;
    return !!old &&
      this.#peek(block, new Uint8Array(old.length)).every((byte, i) => byte === old[i]);
  }

  /** The file system as it was at the start, or as it is. Reading it leaves no mark. */
  view(when: "before" | "after"): Volume {
    const { disk, geometry, constructor } = this.#volume, { blockSize } = geometry;
    const read = (position: number, into: Uint8Array): void => {
      const start = position / blockSize;
      this.#peek(start, into);
      for (let i = 0; when === "before" && i < this.#blocksIn(into); i++) {
        into.set(this.#old.get(start + i) ?? [], i * blockSize);
      }
    };
    // Nothing is written through it, so the rest of a store is never asked for.
    const store = { read, size: () => disk.store.size() } as Store;
    const volume = new (constructor as typeof Volume)(new Disk(store), geometry);
    // Some checksums are right only after the commit.
    if (volume instanceof Ext4Volume) volume.complain = () => {};
    return volume;
  }

  #listenToView(view: Blocks): void {
    this.#listen(view, "read", (block) => this.#noteRead(block, 1));
    this.#listen(view, "modify", (block) => {
      this.#noteRead(block, 1);
      this.#noteChange(block);
    });
    if ("clear" in view) this.#listen(view, "clear", (block) => this.#noteChange(block));
  }

  #listen(target: object, method: string, hear: (block: number, bytes: Uint8Array) => void): void {
    const original = Reflect.get(target, method).bind(target);
    this.#replace(target, method, (...args: [number, Uint8Array]) => {
      if (this.#isDeaf) return original(...args);
      hear(...args);
      return this.#unheard(() => original(...args));
    });
  }

  #replace(target: object, method: string, replacement: unknown): void {
    const own = Object.getOwnPropertyDescriptor(target, method);
    Reflect.set(target, method, replacement);
    this.#undo.push(() =>
      own ? Reflect.defineProperty(target, method, own) : Reflect.deleteProperty(target, method)
    );
  }

  #unheard<T>(work: () => T): T {
    const wasDeaf = this.#isDeaf;
    this.#isDeaf = true;
    try {
      return work();
    } finally {
      this.#isDeaf = wasDeaf;
    }
  }

  #noteRead(start: number, count: number): void {
    this.read.add(start, count, this.changed);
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
    const { disk } = this.#volume, { onTraffic } = disk.options;
    disk.options.onTraffic = undefined;
    try {
      this.#unheard(() => disk.readRun(start, into));
    } finally {
      disk.options.onTraffic = onTraffic;
    }
    return into;
  }

  #blocksIn(bytes: Uint8Array): number {
    return Math.ceil(bytes.length / this.#volume.geometry.blockSize);
  }
}
