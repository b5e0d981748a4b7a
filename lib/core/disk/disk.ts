/**
 * The block layer: every block that the file system reads or writes passes through here.
 *
 * Blocks are read into a cache and changed there. `transaction.ts` makes the changes durable or
 * undoes them, and `write_back.ts` takes them to the image; neither is needed to follow this file.
 *
 * `events` go to whoever listens, such as a trace. `asker` tells them which structure wants a
 * block. Neither changes any result.
 *
 * The cache may be emptied by any call. So change the array from `modify` at once, and ask again
 * after another call to the disk. An array from `read` stays readable.
 */

import {
  bytesWithChecksum,
  Cache,
  type CachedBlock,
  type Checksum,
  DEFAULT_CACHE_SIZE,
} from "./cache.ts";
import { DiskEvents, type DiskListener } from "./listener.ts";
import type { BlockSpool } from "./savepoint.ts";
import type { Store } from "./store.ts";
import type { BlockView, Struct } from "./struct.ts";
import { type Outcome, Transaction } from "./transaction.ts";
import { WriteBack } from "./write_back.ts";

export interface DiskOptions {
  cacheSize?: number;
  /** Gives a savepoint somewhere else than memory to keep many blocks. */
  newSpool?: () => BlockSpool;
  listeners?: DiskListener[];
  onOutcome?: (outcome: Outcome) => void;
}

/** One kind of structure that fills whole blocks. */
export interface BlockKind {
  /** What a trace calls it, if it is not simply a file's contents. */
  name?: string;
  checksum?: Checksum;
}

export class Disk implements BlockView {
  readonly transaction: Transaction;
  readonly events: DiskEvents;
  readonly #cache: Cache;
  readonly #image: WriteBack;

  constructor(readonly store: Store, options: DiskOptions = {}) {
    this.events = new DiskEvents(options.listeners ?? []);
    this.#cache = new Cache(options.cacheSize ?? DEFAULT_CACHE_SIZE);
    this.#image = new WriteBack(store, this.#cache, this.events);
    this.transaction = new Transaction(this.#image, options.newSpool, options.onOutcome);
  }

  get blockSize(): number {
    return this.#cache.blockSize;
  }

  /** To change it, the caller must have no unwritten changes. */
  set blockSize(size: number) {
    if (size !== this.blockSize) this.#cache.clear(size);
  }

  /** The block's bytes, to look at. */
  read(block: number, asker?: Struct, kind?: BlockKind): Uint8Array {
    this.events.emit("read", block, 1, asker, kind?.name);
    return this.#cached(block, kind?.checksum).bytes;
  }

  /** The block's bytes, to change. They reach the image at the commit, or when the cache fills. */
  modify(block: number, asker?: Struct, kind?: BlockKind): Uint8Array {
    this.events.emit("modify", block, 1, asker, kind?.name);
    const cached = this.#cached(block, kind?.checksum);
    this.transaction.beforeChange(cached);
    return cached.bytes;
  }

  /** As `modify`, for a block whose contents are of no use: it comes back as zeros. */
  clear(block: number, kind?: BlockKind): Uint8Array {
    this.events.emit("clear", block, 1, undefined, kind?.name);
    return this.#cleared(block, kind?.checksum);
  }

  /** Reads whole blocks with one call to the host, and without filling the cache. */
  readRun(start: number, into: Uint8Array): void {
    const count = into.length / this.blockSize;
    this.events.emit("read", start, count);
    if (!this.#cache.hasAll(start, count)) this.#image.readDirectly(start, into);
    // What is in the cache may be newer than the image.
    for (let i = 0; i < count; i++) {
      const cached = this.#cache.get(start + i);
      if (cached) into.set(bytesWithChecksum(cached), i * this.blockSize);
    }
  }

  /** Writes consecutive blocks. Zeros fill up the last one. */
  writeRun(start: number, bytes: Uint8Array): void {
    const { blockSize } = this;
    const count = Math.ceil(bytes.length / blockSize);
    this.events.emit("overwrite", start, count);
    if (this.transaction.writePastCache(start, bytes)) return;
    for (let i = 0; i < count; i++) {
      const part = count === 1 ? bytes : bytes.subarray(i * blockSize, (i + 1) * blockSize);
      this.#cleared(start + i).set(part);
    }
  }

  /** The same blocks, for one kind of structure. */
  view(kind: BlockKind): BlockView {
    return new KindView(this, kind);
  }

  /** A checksum is verified when the block is first used, and updated when it is written out. */
  #cached(block: number, checksum?: Checksum): CachedBlock {
    const cached = this.#cache.get(block) ?? this.#image.load(block);
    if (!checksum) return cached;
    if (!cached.checksum) checksum.verify(cached.bytes, block);
    cached.checksum = checksum;
    return cached;
  }

  #cleared(block: number, checksum?: Checksum): Uint8Array {
    // A refusal must come before a block of zeros stands in the cache for the real one.
    this.transaction.noteChange();
    const isUnread = !this.#cache.get(block) && this.transaction.canForget(block);
    const cached = isUnread ? this.#image.addBlank(block) : this.#cached(block);
    this.transaction.beforeChange(cached);
    cached.checksum = checksum;
    return isUnread ? cached.bytes : cached.bytes.fill(0);
  }
}

class KindView implements BlockView {
  constructor(readonly disk: Disk, readonly kind: BlockKind) {}

  get blockSize(): number {
    return this.disk.blockSize;
  }

  read(block: number, asker?: Struct): Uint8Array {
    return this.disk.read(block, asker, this.kind);
  }

  modify(block: number, asker?: Struct): Uint8Array {
    return this.disk.modify(block, asker, this.kind);
  }

  clear(block: number): Uint8Array {
    return this.disk.clear(block, this.kind);
  }
}
