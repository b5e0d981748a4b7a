/**
 * Changes happen between `begin` and `commit`; `rollback` undoes them. Transactions nest. The
 * outermost is made durable by the store, and the inner ones are savepoints, kept in memory.
 */

import type { FsError } from "../base/error.ts";
import { BlockSet } from "./block_set.ts";
import { bytesWithChecksum, type CachedBlock } from "./cache.ts";
import { type BlockSpool, Savepoint } from "./savepoint.ts";
import type { WriteBack } from "./write_back.ts";

/** What became of a transaction's changes. */
export type Outcome = "saved" | "undone";

export class Transaction {
  /** When set, every change is refused with this error. */
  readOnly: FsError | undefined;
  readonly #savepoints: Savepoint[] = [];
  readonly #spare: Uint8Array[] = [];
  /** For each open transaction, whether it has changed anything. */
  readonly #changed: boolean[] = [];
  /** Moves on at each begin and end, after which a block's next change is its first again. */
  #epoch = 0;
  /** Blocks freed since the outermost began. They look free, but a rollback would need them. */
  #freed = new BlockSet();
  /** Whether any block was changed, even by an inner transaction that was undone since. */
  #wasTouched = false;
  #trustsBitmaps = true;

  constructor(
    readonly image: WriteBack,
    readonly newSpool?: () => BlockSpool,
    readonly onOutcome?: (outcome: Outcome) => void,
  ) {}

  /** How many transactions are open. */
  get depth(): number {
    return this.#changed.length;
  }

  /** Whether the innermost has changed anything. */
  get hasChanged(): boolean {
    return this.#changed[this.#changed.length - 1] ?? false;
  }

  begin(): void {
    const { blockSize } = this.image.cache;
    if (this.depth > 0) {
      this.#savepoints.push(new Savepoint(blockSize, this.#spare, this.newSpool));
    }
    this.#changed.push(false);
    this.#epoch++;
  }

  /** If this throws, the transaction is still open, and the caller must roll it back. */
  commit(): void {
    if (this.depth > 1) {
      const outer = this.#savepoints.at(-2);
      if (outer) this.#savepoint!.handOver(outer);
      this.#changed[this.depth - 2] ||= this.hasChanged;
    } else if (this.hasChanged) {
      this.image.flush();
      this.image.store.commit();
      this.onOutcome?.("saved");
    } else {
      // Inner ones that failed may have left a journal, and blocks that only look changed.
      return this.rollback();
    }
    this.#leave()?.close();
  }

  rollback(): void {
    if (this.hasChanged) this.onOutcome?.("undone");
    const wasTouched = this.#wasTouched;
    const savepoint = this.#leave();
    if (savepoint) return savepoint.restore(this.image.cache);
    if (!wasTouched) return;
    this.image.discard();
    this.image.store.rollback();
  }

  /** Sends the changes so far to the store. They can still be rolled back. */
  writeOut(): void {
    if (!this.#changed.includes(true)) return;
    this.image.flush();
    this.image.store.sync();
  }

  /** For a change that is known to be large: bulk data need not fill the cache first. */
  spill(): void {
    this.image.flush();
    this.image.hasSpilled = true;
  }

  /** Throws if no change may be made. */
  noteChange(): void {
    if (this.hasChanged) return;
    if (this.readOnly) throw this.readOnly;
    if (this.depth === 0) throw new Error("a block was changed outside a transaction");
    this.image.store.prepare();
    this.#changed[this.depth - 1] = this.#wasTouched = true;
  }

  beforeChange(cached: CachedBlock): void {
    if (cached.epoch === this.#epoch && cached.isDirty) return;
    this.noteChange();
    const savepoint = this.#savepoint;
    if (savepoint?.needs(cached.block)) savepoint.keep(cached.block, bytesWithChecksum(cached));
    cached.isDirty = true;
    cached.epoch = this.#epoch;
  }

  /** Whether a block may be overwritten unread. */
  canForget(block: number): boolean {
    return !this.#savepoint?.needs(block);
  }

  /**
   * Sends bulk data straight to the image if that is safe, and says whether it did. That waits until
   * the cache has spilled, so that a small change that fails leaves every byte of the image alone.
   */
  writePastCache(start: number, bytes: Uint8Array): boolean {
    const { image } = this;
    const count = Math.ceil(bytes.length / image.cache.blockSize);
    if (!this.#mayOverwrite(start, count)) return false;
    this.noteChange();
    image.writeDirectly(start, count, bytes);
    return true;
  }

  /** The allocator reports the blocks it hands out, since their old contents need no saving. */
  noteAllocated(start: number, count: number): void {
    const savepoint = this.#savepoint;
    if (!this.#trustsBitmaps) return;
    this.image.safe.add(start, count, this.#freed);
    if (savepoint) (savepoint.fresh ??= new BlockSet()).add(start, count, this.#freed);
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

  #mayOverwrite(start: number, count: number): boolean {
    const { image } = this;
    // A new file has nothing to lose, but for what a savepoint must be able to bring back.
    if (image.store.isBlank) return this.#savepoint === undefined;
    if (!image.hasSpilled) return false;
    for (let block = start; block < start + count; block++) {
      if (!image.safe.has(block) || !this.canForget(block)) return false;
    }
    return true;
  }

  get #savepoint(): Savepoint | undefined {
    return this.#savepoints.at(-1);
  }

  #leave(): Savepoint | undefined {
    this.#changed.pop();
    this.#epoch++;
    if (this.depth > 0) return this.#savepoints.pop();
    this.image.endTransaction();
    this.#freed = new BlockSet();
    this.#wasTouched = false;
    this.#trustsBitmaps = true;
    this.#spare.length = 0;
  }
}
