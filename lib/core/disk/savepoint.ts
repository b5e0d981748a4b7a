import { BlockSet } from "./block_set.ts";
import type { Cache } from "./cache.ts";

const COPIES_IN_MEMORY = 1024;

/** Keeps bytes outside memory. */
export interface BlockSpool {
  /** Returns the position at which they can be read back. */
  append(bytes: Uint8Array): number;
  read(position: number, into: Uint8Array): void;
  close(): void;
}

/**
 * What it takes to undo one operation inside a larger transaction, such as one line of a shell
 * script. It never has to survive a crash: the journal undoes the whole transaction then.
 */
export class Savepoint {
  /** Blocks that were free when the operation began. Their old contents do not matter. */
  readonly fresh = new BlockSet();
  /** The old contents of the other changed blocks: a copy, or its position in the spool. */
  readonly #old = new Map<number, Uint8Array | number>();
  #spool: BlockSpool | undefined;

  /** `spare` holds buffers of one block that savepoints pass on to each other. */
  constructor(
    readonly blockSize: number,
    readonly spare: Uint8Array[],
    readonly newSpool?: () => BlockSpool,
  ) {}

  needs(block: number): boolean {
    return !this.#old.has(block) && !this.fresh.has(block);
  }

  keep(block: number, bytes: Uint8Array): void {
    if (!this.newSpool || this.#old.size < COPIES_IN_MEMORY) {
      const copy = this.spare.pop() ?? new Uint8Array(this.blockSize);
      copy.set(bytes);
      this.#old.set(block, copy);
    } else {
      this.#spool ??= this.newSpool();
      this.#old.set(block, this.#spool.append(bytes));
    }
  }

  forEachOld(visit: (block: number, bytes: Uint8Array) => void): void {
    const buffer = new Uint8Array(this.blockSize);
    this.#old.forEach((old, block) => {
      if (typeof old === "number") this.#spool!.read(old, buffer);
      visit(block, typeof old === "number" ? buffer : old);
    });
  }

  /** The operation failed. Nothing spills here: a host error must not stop an undo halfway. */
  restore(cache: Cache): void {
    for (const block of this.fresh) cache.drop(block);
    this.forEachOld((block, old) => {
      const cached = cache.get(block) ?? cache.add(block);
      cached.bytes.set(old);
      cached.isDirty = true;
      cached.checksum = undefined;
    });
    this.close();
  }

  /** The operation succeeded, but the one around it may still fail. */
  handOver(outer: Savepoint): void {
    this.forEachOld((block, bytes) => {
      if (outer.needs(block)) outer.keep(block, bytes);
    });
    outer.fresh.addAll(this.fresh);
  }

  close(): void {
    for (const old of this.#old.values()) if (typeof old !== "number") this.spare.push(old);
    this.#spool?.close();
  }
}
