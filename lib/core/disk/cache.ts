import { KiB, MiB } from "../base/bytes.ts";

const SLAB_BLOCKS = 64;
const RECENT_SLOTS = 256;

/** Enough to hold a whole transaction on a small disk; a larger one spills to the image. */
export const DEFAULT_CACHE_SIZE = 64 * MiB;

/** A block's checksum is verified when the block comes in, and updated when it goes out. */
export interface Checksum {
  verify(bytes: Uint8Array, block: number): void;
  update(bytes: Uint8Array, block: number): void;
}

export interface CachedBlock {
  readonly block: number;
  readonly bytes: Uint8Array;
  isDirty: boolean;
  /** The transaction's epoch in which this block was last changed. */
  epoch: number;
  checksum: Checksum | undefined;
}

/** The bytes of a block that is about to leave the cache, with any checksum brought up to date. */
export function bytesWithChecksum({ block, bytes, isDirty, checksum }: CachedBlock): Uint8Array {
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
  /** Fields are read one by one, from a few blocks in turn. This is quicker than the map for those. */
  readonly #recent = new Array<CachedBlock | undefined>(RECENT_SLOTS).fill(undefined);

  /** 1 KiB, which is enough to read the superblock, until that gives the real size. */
  blockSize = KiB;

  constructor(public size: number) {}

  get(block: number): CachedBlock | undefined {
    const slot = block & (RECENT_SLOTS - 1);
    const recent = this.#recent[slot];
    if (recent !== undefined && recent.block === block) return recent;
    const found = this.#blocks.get(block);
    if (found) this.#recent[slot] = found;
    return found;
  }

  hasAll(start: number, count: number): boolean {
    for (let i = 0; i < count; i++) if (!this.get(start + i)) return false;
    return true;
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
    const cached = { block, bytes, isDirty: false, epoch: -1, checksum: undefined };
    this.#blocks.set(block, cached);
    this.#recent[block & (RECENT_SLOTS - 1)] = cached;
    return cached;
  }

  drop(block: number): void {
    if (this.#blocks.delete(block)) this.#recent[block & (RECENT_SLOTS - 1)] = undefined;
  }

  clear(blockSize = this.blockSize): void {
    this.blockSize = blockSize;
    this.#blocks.clear();
    this.#recent.fill(undefined);
    this.#handedOut = 0;
  }

  /** In disk order, so that neighbours can be written together. */
  dirtyBlocks(): number[] {
    const dirty = [...this.#blocks.values()].filter(({ isDirty }) => isDirty);
    return dirty.map(({ block }) => block).sort((a, b) => a - b);
  }
}
