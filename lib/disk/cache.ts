import { KiB, MiB } from "../base/bytes.ts";

const SLAB_BLOCKS = 64;
const NONE = -1;

/** Enough to hold a whole transaction on a small disk; a larger one spills to the image. */
export const DEFAULT_CACHE_SIZE = 64 * MiB;

/** How a block that carries a checksum is checked when it comes in, and summed when it goes out. */
export interface Checksum {
  verify(bytes: Uint8Array, block: number): void;
  update(bytes: Uint8Array, block: number): void;
}

export interface CachedBlock {
  readonly bytes: Uint8Array;
  isDirty: boolean;
  /** The transaction's epoch in which this block was last changed. */
  epoch: number;
  checksum: Checksum | undefined;
}

/** The bytes of a block that is about to leave the cache, with any checksum brought up to date. */
export function summed(block: number, { bytes, isDirty, checksum }: CachedBlock): Uint8Array {
  if (isDirty) checksum?.update(bytes, block);
  return bytes;
}

/** The blocks in memory. It only holds them: `WriteBack` decides what is read, written and dropped. */
export class Cache {
  readonly #blocks = new Map<number, CachedBlock>();
  /** Buffers are cut from larger slabs, because many small allocations are slow. */
  #slab = new ArrayBuffer(0);
  #slabUsed = 0;
  #handedOut = 0;
  /** A structure's fields are read one by one, so most requests repeat the one before. */
  #lastBlock = NONE;
  #last: CachedBlock | undefined;

  /** The superblock, which says what it is, can be read with the smallest. */
  blockSize = KiB;

  constructor(readonly size: number) {}

  get(block: number): CachedBlock | undefined {
    if (block === this.#lastBlock) return this.#last;
    this.#lastBlock = block;
    return this.#last = this.#blocks.get(block);
  }

  get isFull(): boolean {
    return (this.#handedOut + 1) * this.blockSize > this.size;
  }

  /** Adds a block of zeros. */
  add(block: number): CachedBlock {
    if (this.#slabUsed + this.blockSize > this.#slab.byteLength) {
      this.#slab = new ArrayBuffer(SLAB_BLOCKS * this.blockSize);
      this.#slabUsed = 0;
    }
    const bytes = new Uint8Array(this.#slab, this.#slabUsed, this.blockSize);
    this.#slabUsed += this.blockSize;
    this.#handedOut++;
    const cached = { bytes, isDirty: false, epoch: -1, checksum: undefined };
    this.#blocks.set(block, cached);
    this.#lastBlock = NONE;
    return cached;
  }

  drop(block: number): void {
    this.#blocks.delete(block);
    this.#lastBlock = NONE;
  }

  clear(blockSize = this.blockSize): void {
    this.blockSize = blockSize;
    this.#blocks.clear();
    this.#lastBlock = NONE;
    this.#handedOut = 0;
  }

  /** In disk order, so that neighbours can be written together. */
  dirtyBlocks(): number[] {
    const dirty: number[] = [];
    this.#blocks.forEach((cached, block) => cached.isDirty && dirty.push(block));
    return dirty.sort((a, b) => a - b);
  }
}
