/**
 * The block layer: every block that the file system reads or writes passes through here.
 *
 * Blocks are read into a cache and changed there. `transaction.ts` makes the changes durable or
 * undoes them, and `write_back.ts` takes them to the image; neither is needed to follow this file.
 *
 * The cache may be emptied by any call. So change the array from `modify` at once, and ask again
 * after another call to the disk. An array from `read` stays readable.
 */

import { Cache, type CachedBlock, type Checksum, DEFAULT_CACHE_SIZE, summed } from "./cache.ts";
import type { Store } from "./store.ts";
import type { BlockView } from "./struct.ts";
import { Transaction } from "./transaction.ts";
import { type TrafficListener, WriteBack } from "./write_back.ts";

export interface DiskOptions {
  cacheSize?: number;
  /** How many bytes a savepoint keeps in memory before it takes a temporary file of the host. */
  spoolLimit?: number;
  onTraffic?: TrafficListener;
}

export class Disk implements BlockView {
  readonly transaction: Transaction;
  readonly #cache: Cache;
  readonly #image: WriteBack;

  constructor(readonly store: Store, readonly options: DiskOptions = {}) {
    this.#cache = new Cache(options.cacheSize ?? DEFAULT_CACHE_SIZE);
    this.#image = new WriteBack(store, this.#cache, options);
    this.transaction = new Transaction(this.#image, options.spoolLimit);
  }

  get blockSize(): number {
    return this.#cache.blockSize;
  }

  /** To change it, the caller must have no unwritten changes. */
  set blockSize(size: number) {
    if (size !== this.blockSize) this.#cache.clear(size);
  }

  read(block: number): Uint8Array {
    return this.#cached(block).bytes;
  }

  /** The block's bytes, to change. */
  modify(block: number): Uint8Array {
    const cached = this.#cached(block);
    this.transaction.beforeChange(cached);
    return cached.bytes;
  }

  /** As `modify`, for a block whose contents are of no use: it comes back as zeros. */
  clear(block: number, checksum?: Checksum): Uint8Array {
    // A refusal must come before a block of zeros stands in the cache for the real one.
    this.transaction.noteChange();
    const isUnread = !this.#cache.get(block) && this.transaction.canForget(block);
    const cached = isUnread ? this.#image.addBlank(block) : this.#cached(block);
    this.transaction.beforeChange(cached);
    cached.checksum = checksum;
    return isUnread ? cached.bytes : cached.bytes.fill(0);
  }

  /** Reads whole blocks with one call to the host, and without filling the cache. */
  readRun(start: number, into: Uint8Array): void {
    const size = this.blockSize, count = into.length / size;
    let isAllCached = true;
    for (let i = 0; i < count && isAllCached; i++) isAllCached = !!this.#cache.get(start + i);
    if (!isAllCached) this.#image.readDirectly(start, into);
    for (let i = 0; i < count; i++) {
      const cached = this.#cache.get(start + i);
      if (cached) into.set(summed(cached), i * size);
    }
  }

  /** Writes consecutive blocks. Zeros fill up the last one. */
  writeRun(start: number, bytes: Uint8Array): void {
    if (this.transaction.writePastCache(start, bytes)) return;
    for (let at = 0, size = this.blockSize; at < bytes.length; at += size) {
      this.clear(start + at / size).set(
        bytes.length <= size ? bytes : bytes.subarray(at, at + size),
      );
    }
  }

  /**
   * The same blocks, for one of ext4's structures. Its checksum is verified once, when the block is
   * first used, and updated once, when the block is written out.
   */
  withChecksum(checksum: Checksum): BlockView {
    return new SummedBlocks(this, checksum);
  }

  /** As `read`, for `SummedBlocks`. */
  verified(block: number, checksum: Checksum): Uint8Array {
    const cached = this.#cached(block);
    if (!cached.checksum) checksum.verify(cached.bytes, block);
    cached.checksum = checksum;
    return cached.bytes;
  }

  #cached(block: number): CachedBlock {
    return this.#cache.get(block) ?? this.#image.load(block);
  }
}

class SummedBlocks implements BlockView {
  constructor(readonly disk: Disk, readonly checksum: Checksum) {}

  get blockSize(): number {
    return this.disk.blockSize;
  }

  read(block: number): Uint8Array {
    return this.disk.verified(block, this.checksum);
  }

  modify(block: number): Uint8Array {
    this.disk.verified(block, this.checksum);
    return this.disk.modify(block);
  }

  clear(block: number): Uint8Array {
    return this.disk.clear(block, this.checksum);
  }
}
