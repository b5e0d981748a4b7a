/**
 * The block layer: every block that the file system reads or writes passes through here.
 *
 * Changes happen between `begin` and `commit`; `rollback` undoes them. Brackets nest. The
 * outermost is made durable by the store, and the inner ones are savepoints.
 *
 * The cache may be emptied by any call. So change the array from `modify` at once, and ask again
 * after another call to the disk. An array from `read` stays readable.
 */

import { KiB } from "../base/bytes.ts";
import type { FsError } from "../base/error.ts";
import { BlockSet, type Run, runsOf } from "./block_set.ts";
import { Cache, type CachedBlock, type Checksum, DEFAULT_CACHE_SIZE } from "./cache.ts";
import { RunWriter } from "./run_writer.ts";
import { Savepoint } from "./savepoint.ts";
import type { Store } from "./store.ts";
import type { BlockView } from "./struct.ts";

type Traffic = "read" | "write" | "save";

export interface DiskOptions {
  cacheSize?: number;
  /** How many bytes a savepoint keeps in memory before it takes a temporary file of the host. */
  spoolLimit?: number;
  /** Hears of every run of blocks read from the image, written to it, or saved in the journal. */
  onTraffic?: (traffic: Traffic, start: number, count: number) => void;
}

/** What the outermost bracket knows. */
class Transaction {
  /** Blocks that may be overwritten: they were free at the start, or are in the journal. */
  readonly safe = new BlockSet();
  /** Blocks freed since the start. They look free, but a rollback would need them. */
  readonly freed = new BlockSet();
  /** Whether any bracket changed a block, even one that was undone since. */
  wasTouched = false;
  hasSpilled = false;
  trustsBitmaps = true;
}

export class Disk implements BlockView {
  /** When set, every change is refused with this error. */
  readOnly: FsError | undefined;
  #cache: Cache;
  #spare: Uint8Array[] = [];
  readonly #writer: RunWriter;
  #transaction = new Transaction();
  readonly #savepoints: Savepoint[] = [];
  /** For each open bracket, whether it has changed anything. */
  readonly #changed: boolean[] = [];
  /** Moves on whenever blocks must be made ready again before their next change. */
  #epoch = 0;

  constructor(readonly store: Store, readonly options: DiskOptions = {}) {
    this.#cache = new Cache(KiB, options.cacheSize ?? DEFAULT_CACHE_SIZE);
    this.#writer = new RunWriter(store);
  }

  get blockSize(): number {
    return this.#cache.blockSize;
  }

  /** To change it, the caller must have no unwritten changes. */
  set blockSize(size: number) {
    if (size === this.blockSize) return;
    this.#cache = new Cache(size, this.#cache.size);
    this.#spare = [];
  }

  /** How many brackets are open. */
  get depth(): number {
    return this.#changed.length;
  }

  /** Whether the innermost bracket has changed anything. */
  get hasChanged(): boolean {
    return this.#changed.at(-1) ?? false;
  }

  read(block: number): Uint8Array {
    return (this.#cache.get(block) ?? this.#load(block)).bytes;
  }

  modify(block: number): Uint8Array {
    const cached = this.#cache.get(block) ?? this.#load(block);
    if (cached.epoch !== this.#epoch) this.#makeReady(block, cached);
    return cached.bytes;
  }

  /** As `modify`, for a block whose contents are of no use: it comes back as zeros. */
  clear(block: number, checksum?: Checksum): Uint8Array {
    if (this.#cache.get(block) || this.#savepoint?.needs(block)) this.modify(block).fill(0);
    else {
      this.#noteChange();
      this.#makeReady(block, this.#add(block));
    }
    const cached = this.#cache.get(block)!;
    cached.checksum = checksum;
    return cached.bytes;
  }

  /**
   * The same blocks, for a structure that has a checksum. That is verified once, when the block is
   * first used, and updated once, when the block is written out.
   */
  withChecksum(checksum: Checksum): BlockView {
    return {
      blockSize: this.blockSize,
      read: (block) => this.#verified(block, checksum).bytes,
      modify: (block) => this.#verified(block, checksum) && this.modify(block),
      clear: (block) => this.clear(block, checksum),
    };
  }

  /** Reads whole blocks with one call to the host, and without filling the cache. */
  readRun(start: number, into: Uint8Array): void {
    const size = this.blockSize, count = into.length / size;
    let isAllCached = true;
    for (let i = 0; i < count && isAllCached; i++) isAllCached = !!this.#cache.get(start + i);
    if (!isAllCached) this.#fetch(start, into);
    for (let i = 0; i < count; i++) {
      const cached = this.#cache.get(start + i);
      if (cached) into.set(summed(start + i, cached), i * size);
    }
  }

  /** Writes consecutive blocks. Zeros fill up the last one. */
  writeRun(start: number, bytes: Uint8Array): void {
    const size = this.blockSize, count = Math.ceil(bytes.length / size);
    if (!this.#canBypassCache(start, count)) {
      for (let i = 0; i < count; i++) {
        this.clear(start + i).set(count === 1 ? bytes : bytes.subarray(i * size, (i + 1) * size));
      }
      return;
    }
    this.#noteChange();
    this.options.onTraffic?.("write", start, count);
    for (let i = 0; i < count; i++) this.#cache.drop(start + i);
    this.#writer.write(start * size, bytes);
    this.#writer.writeZeros(start * size + bytes.length, count * size - bytes.length);
  }

  /** The allocator reports the blocks it hands out, so that bulk data is written only once. */
  noteAllocated(start: number, count: number): void {
    const { safe, freed, trustsBitmaps } = this.#transaction, savepoint = this.#savepoint;
    if (!trustsBitmaps) return;
    safe.add(start, count, freed);
    if (savepoint) (savepoint.fresh ??= new BlockSet()).add(start, count, freed);
  }

  noteFreed(start: number, count: number): void {
    this.#transaction.freed.add(start, count);
  }

  /** In mkfs and fsck the bitmaps do not tell what the old image needs: save every block. */
  distrustBitmaps(): void {
    this.#transaction.trustsBitmaps = false;
  }

  /** For mkfs and fsck. */
  resize(size: number): void {
    this.#noteChange();
    this.distrustBitmaps();
    if (size !== this.store.size()) this.store.resize(size);
  }

  /** Shortens the disk. If only some of what is lost would be missed in a rollback, name it. */
  cutOff(size: number, needed?: Run[]): void {
    const { store, blockSize } = this;
    this.#noteChange();
    this.#flush();
    for (const { start, count } of needed ?? []) store.save(start * blockSize, count * blockSize);
    store.resize(size, needed !== undefined);
  }

  begin(): void {
    if (this.depth > 0) {
      this.#savepoints.push(new Savepoint(this.blockSize, this.#spare, this.options.spoolLimit));
    }
    this.#changed.push(false);
    this.#epoch++;
  }

  /** Sends the changes so far to the store. They can still be rolled back. */
  writeOut(): void {
    if (!this.#changed.includes(true)) return;
    this.#flush();
    this.store.sync();
  }

  /** If this throws, the bracket is still open, and the caller must roll it back. */
  commit(): void {
    if (this.depth > 1) {
      const outer = this.#savepoints.at(-2);
      if (outer) this.#savepoint!.handOver(outer);
      this.#changed[this.depth - 2] ||= this.hasChanged;
    } else if (this.hasChanged) {
      this.#flush();
      this.store.commit();
    } else {
      // Inner brackets that failed may have left a journal, and blocks that only look changed.
      return this.rollback();
    }
    this.#leave()?.close();
  }

  rollback(): void {
    const { wasTouched } = this.#transaction;
    const savepoint = this.#leave();
    if (savepoint) return this.#restore(savepoint);
    if (!wasTouched) return;
    this.#cache.clear();
    this.#writer.discard();
    this.store.rollback();
  }

  get #savepoint(): Savepoint | undefined {
    return this.#savepoints.at(-1);
  }

  #leave(): Savepoint | undefined {
    this.#changed.pop();
    this.#epoch++;
    if (this.depth === 0) this.#transaction = new Transaction();
    return this.#savepoints.pop();
  }

  #restore(savepoint: Savepoint): void {
    for (const block of savepoint.fresh ?? []) this.#cache.drop(block);
    // No spilling here: a host error must not stop an undo halfway.
    savepoint.forEachOld((block, old) => {
      const cached = this.#cache.get(block) ?? this.#cache.add(block);
      cached.bytes.set(old);
      cached.isDirty = true;
      cached.checksum = undefined;
    });
    savepoint.close();
  }

  #noteChange(): void {
    if (this.hasChanged) return;
    if (this.readOnly) throw this.readOnly;
    if (this.depth === 0) throw new Error("a block was changed outside a transaction");
    this.store.prepare();
    this.#changed[this.depth - 1] = this.#transaction.wasTouched = true;
  }

  #makeReady(block: number, cached: CachedBlock): void {
    this.#noteChange();
    const savepoint = this.#savepoint;
    if (savepoint?.needs(block)) savepoint.keep(block, summed(block, cached));
    cached.isDirty = true;
    cached.epoch = this.#epoch;
  }

  /** Until a transaction spills, the image is untouched, and a failure changes not one byte. */
  #canBypassCache(start: number, count: number): boolean {
    if (this.store.isBlank) return !this.#savepoint;
    if (!this.#transaction.hasSpilled) return false;
    for (let block = start; block < start + count; block++) {
      if (!this.#transaction.safe.has(block) || this.#savepoint?.needs(block)) return false;
    }
    return true;
  }

  #verified(block: number, checksum: Checksum): CachedBlock {
    const cached = this.#cache.get(block) ?? this.#load(block);
    if (!cached.checksum) checksum.verify(cached.bytes, block);
    cached.checksum = checksum;
    return cached;
  }

  #load(block: number): CachedBlock {
    const cached = this.#add(block);
    try {
      this.#fetch(block, cached.bytes);
    } catch (error) {
      this.#cache.drop(block);
      throw error;
    }
    return cached;
  }

  #fetch(start: number, into: Uint8Array): void {
    this.options.onTraffic?.("read", start, into.length / this.blockSize);
    this.#writer.flushRange(start * this.blockSize, into.length);
    this.store.read(start * this.blockSize, into);
  }

  #add(block: number): CachedBlock {
    if (!this.#cache.hasRoomFor(1)) {
      this.#flush();
      this.#cache.clear();
    }
    return this.#cache.add(block);
  }

  /** Writes the dirty blocks to the image, after saving those that the old image needs. */
  #flush(): void {
    const dirty = this.#cache.dirtyBlocks(), size = this.blockSize, { safe } = this.#transaction;
    this.#writer.flush();
    const unsaved = this.store.isBlank ? [] : dirty.filter((block) => !safe.has(block));
    for (const { start, count } of runsOf(unsaved)) {
      this.options.onTraffic?.("save", start, count);
      this.store.save(start * size, count * size);
      safe.add(start, count);
    }
    for (const block of dirty) {
      this.options.onTraffic?.("write", block, 1);
      this.#writer.write(block * size, summed(block, this.#cache.get(block)!));
    }
    this.#writer.flush();
    for (const block of dirty) this.#cache.get(block)!.isDirty = false;
    this.#transaction.hasSpilled ||= dirty.length > 0;
    this.#epoch++;
  }
}

function summed(block: number, { bytes, isDirty, checksum }: CachedBlock): Uint8Array {
  if (isDirty) checksum?.update(bytes, block);
  return bytes;
}
