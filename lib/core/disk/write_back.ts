/**
 * The traffic between the cache and the image. Changed blocks are written at the commit, or sooner
 * if the cache fills up: the transaction has then spilled, and only the journal can undo it.
 */

import { BlockSet, runsOf } from "./block_set.ts";
import { bytesWithChecksum, type Cache, type CachedBlock } from "./cache.ts";
import type { DiskEvents } from "./listener.ts";
import { RunWriter } from "./run_writer.ts";
import type { Store } from "./store.ts";

export class WriteBack {
  readonly #writer: RunWriter;
  /** Blocks that may be overwritten: they were free at the start, or are in the journal. */
  safe = new BlockSet();
  /** Whether this transaction has written to the image yet. */
  hasSpilled = false;

  constructor(
    readonly store: Store,
    readonly cache: Cache,
    readonly events: DiskEvents,
  ) {
    this.#writer = new RunWriter(store);
  }

  load(block: number): CachedBlock {
    const cached = this.addBlank(block);
    try {
      this.readDirectly(block, cached.bytes);
    } catch (error) {
      this.cache.drop(block);
      throw error;
    }
    return cached;
  }

  addBlank(block: number): CachedBlock {
    if (this.cache.isFull) {
      this.flush();
      this.cache.clear();
    }
    return this.cache.add(block);
  }

  readDirectly(start: number, into: Uint8Array): void {
    const size = this.cache.blockSize;
    this.events.emit("load", start, into.length / size);
    this.#writer.flushRange(start * size, into.length);
    this.store.read(start * size, into);
  }

  /** For blocks that are safe. Zeros fill up the last one. */
  writeDirectly(start: number, count: number, bytes: Uint8Array): void {
    const size = this.cache.blockSize;
    this.events.emit("store", start, count);
    for (let i = 0; i < count; i++) this.cache.drop(start + i);
    this.#writer.write(start * size, bytes);
    this.#writer.writeZeros(start * size + bytes.length, count * size - bytes.length);
  }

  /** Writes the changed blocks to the image, after saving those that the old image needs. */
  flush(): void {
    const { cache, store, safe } = this;
    const dirty = cache.dirtyBlocks();
    const size = cache.blockSize;
    this.#writer.flush();
    const unsaved = store.isBlank ? [] : dirty.filter((block) => !safe.has(block));
    for (const { start, count } of runsOf(unsaved)) {
      this.events.emit("save", start, count);
      store.save(start * size, count * size);
      safe.add(start, count);
    }
    for (const block of dirty) {
      this.events.emit("store", block, 1);
      this.#writer.write(block * size, bytesWithChecksum(cache.get(block)!));
    }
    this.#writer.flush();
    for (const block of dirty) cache.get(block)!.isDirty = false;
    this.hasSpilled ||= dirty.length > 0;
  }

  /** Forgets what has not reached the image. */
  discard(): void {
    this.cache.clear();
    this.#writer.discard();
  }

  endTransaction(): void {
    this.safe = new BlockSet();
    this.hasSpilled = false;
  }
}
