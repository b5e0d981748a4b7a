/**
 * Changes happen between `begin` and `commit`; `rollback` undoes them. Transactions nest: a shell
 * script is one, and each of its lines an inner one. If a line fails, only that line is undone.
 *
 * The outermost is undone by the _store_, which is the image file with its journal. An inner one is
 * undone by its _savepoint_, which keeps blocks in memory. So a block's old contents may have to be
 * kept twice. The invariants say when either copy can be spared:
 *
 * 1. No block changes outside a transaction, or before the store has started its journal.
 * 2. Before a block first changes in an inner transaction, its savepoint has the old contents, unless
 *    that transaction allocated the block. A commit hands both facts to the savepoint around it.
 * 3. A block of the image is overwritten only once it is in `image.safe`: the store has saved it, or
 *    it was free when the outermost began.
 * 4. A block that was freed since then looks free, but a rollback would need it. So it is in
 *    `#freed`, and does not count as free in 2 and 3. In mkfs and fsck no block counts as free.
 * 5. Each begin and each end starts a new _epoch_. A dirty block whose epoch is the present one has
 *    met 1 and 2, and may change again at once.
 */

import type { FsError } from "../base/error.ts";
import { BlockSet } from "./block_set.ts";
import { bytesWithChecksum, type CachedBlock } from "./cache.ts";
import { type BlockSpool, Savepoint } from "./savepoint.ts";
import type { WriteBack } from "./write_back.ts";

/** What became of a transaction's changes. */
export type Outcome = "saved" | "undone";

/** One open transaction. The outermost has no savepoint. */
interface Level {
  hasChanged: boolean;
  savepoint: Savepoint | undefined;
}

export class Transaction {
  /** When set, every change is refused with this error. */
  readOnly: FsError | undefined;
  /** The innermost comes last. */
  readonly #levels: Level[] = [];
  /** Buffers that the savepoints reuse. */
  readonly #spare: Uint8Array[] = [];
  /** Counts each begin and each end, after which a block's next change is its first again. */
  #epoch = 0;
  #freed = new BlockSet();
  #trustsBitmaps = true;
  /** Whether the store was prepared, even for an inner transaction that was undone since. */
  #isPrepared = false;

  /** `image` writes the cache to the store. A savepoint too large for memory gets a `newSpool`. */
  constructor(
    readonly image: WriteBack,
    readonly newSpool?: () => BlockSpool,
    readonly onOutcome?: (outcome: Outcome) => void,
  ) {}

  /** How many transactions are open. */
  get depth(): number {
    return this.#levels.length;
  }

  /** Whether the innermost has changed anything. */
  get hasChanged(): boolean {
    return this.#innermost?.hasChanged ?? false;
  }

  begin(): void {
    const savepoint = this.depth > 0
      ? new Savepoint(this.image.cache.blockSize, this.#spare, this.newSpool)
      : undefined;
    this.#levels.push({ hasChanged: false, savepoint });
    this.#epoch++;
  }

  /** If this throws, the transaction is still open, and the caller must roll it back. */
  commit(): void {
    const outer = this.#levels.at(-2);
    if (outer) {
      if (outer.savepoint) this.#savepoint!.handOver(outer.savepoint);
      outer.hasChanged ||= this.hasChanged;
    } else if (this.hasChanged) {
      this.image.flush();
      this.image.store.commit();
      this.onOutcome?.("saved");
    } else {
      // Inner ones that were undone leave a journal, and their restored blocks marked as dirty.
      return this.rollback();
    }
    const savepoint = this.#leave();
    savepoint?.close();
  }

  rollback(): void {
    if (this.hasChanged) this.onOutcome?.("undone");
    // Leaving the outermost resets this.
    const wasPrepared = this.#isPrepared;
    const savepoint = this.#leave();
    if (savepoint) return savepoint.restore(this.image.cache);
    if (!wasPrepared) return;
    this.image.discard();
    this.image.store.rollback();
  }

  /** Sends the changes so far to the store. They can still be rolled back. */
  writeOut(): void {
    if (!this.#levels.some((level) => level.hasChanged)) return;
    this.image.flush();
    this.image.store.sync();
  }

  /** For a change that is known to be large: bulk data need not fill the cache first. */
  spill(): void {
    if (this.image.hasSpilled) return;
    this.image.flush();
    this.image.hasSpilled = true;
  }

  /** Invariant 1. Throws if no change may be made. */
  noteChange(): void {
    if (this.hasChanged) return;
    if (this.readOnly) throw this.readOnly;
    if (!this.#innermost) throw new Error("a block was changed outside a transaction");
    this.image.store.prepare();
    this.#isPrepared = true;
    this.#innermost.hasChanged = true;
  }

  /** Invariants 2 and 5. */
  beforeChange(cached: CachedBlock): void {
    if (cached.epoch === this.#epoch && cached.isDirty) return;
    this.noteChange();
    const savepoint = this.#savepoint;
    if (savepoint?.needs(cached.block)) savepoint.keep(cached.block, bytesWithChecksum(cached));
    cached.isDirty = true;
    cached.epoch = this.#epoch;
  }

  /** Whether no savepoint would miss what the block holds now. */
  canForget(block: number): boolean {
    return !this.#savepoint?.needs(block);
  }

  /**
   * Sends bulk data straight to the image if that is safe, and says whether it did. That waits until
   * the cache has spilled, so that a small change that fails leaves every byte of the image alone.
   */
  writePastCache(start: number, bytes: Uint8Array): boolean {
    const count = Math.ceil(bytes.length / this.image.cache.blockSize);
    if (!this.#mayOverwrite(start, count)) return false;
    this.noteChange();
    this.image.writeDirectly(start, count, bytes);
    return true;
  }

  /** The allocator reports the blocks it hands out, since their old contents need no saving. */
  noteAllocated(start: number, count: number): void {
    if (!this.#trustsBitmaps) return;
    const except = this.#freed;
    this.image.safe.add(start, count, except);
    this.#savepoint?.fresh.add(start, count, except);
  }

  noteFreed(start: number, count: number): void {
    this.#freed.add(start, count);
  }

  /** In mkfs and fsck the bitmaps do not tell what the old image needs: save every block. */
  distrustBitmaps(): void {
    this.#trustsBitmaps = false;
  }

  /** Lengthens the disk, for mkfs, fsck and resize. */
  resize(size: number): void {
    this.noteChange();
    this.distrustBitmaps();
    if (size > this.image.store.size()) this.image.store.resize(size);
  }

  /** Shortens the disk when the outermost transaction commits. */
  cutOff(size: number): void {
    this.noteChange();
    this.image.store.cutOff(size);
  }

  /** Whether invariants 2 and 3 hold for these blocks already. */
  #mayOverwrite(start: number, count: number): boolean {
    // A new file has nothing to lose. But an inner transaction must be able to go back.
    if (this.image.store.isBlank) return this.#savepoint === undefined;
    if (!this.image.hasSpilled) return false;
    for (let block = start; block < start + count; block++) {
      if (!this.image.safe.has(block) || !this.canForget(block)) return false;
    }
    return true;
  }

  get #innermost(): Level | undefined {
    return this.#levels[this.#levels.length - 1];
  }

  get #savepoint(): Savepoint | undefined {
    return this.#innermost?.savepoint;
  }

  /** Ends the innermost, and returns its savepoint. */
  #leave(): Savepoint | undefined {
    const savepoint = this.#levels.pop()?.savepoint;
    this.#epoch++;
    if (savepoint) return savepoint;
    this.image.endTransaction();
    this.#freed = new BlockSet();
    this.#isPrepared = false;
    this.#trustsBitmaps = true;
    this.#spare.length = 0;
  }
}
