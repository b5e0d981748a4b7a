/** A file system in use: the volume, and what one process knows about it. */

import type { Steps } from "../base/steps.ts";
import type { Inode } from "../ext2/inode.ts";
import type { Volume } from "../ext2/volume.ts";

/** A directory, named so that a later one with the same inode number is not taken for it. */
export interface Place {
  readonly inode: number;
  readonly generation: number;
}

export interface OpenFile {
  readonly inode: Inode;
  readonly canRead: boolean;
  readonly canWrite: boolean;
  offset: number;
  /** As it was spelled when it was opened. */
  readonly path: string;
}

/** Indexed by descriptor. */
type OpenFiles = (OpenFile | undefined)[];

export class Mount {
  /** Undefined means the root. */
  currentDirectory: Place | undefined;
  openFiles: OpenFiles = [];
  /** The two fields above, as they were when each open transaction began. */
  readonly #saved: [Place | undefined, OpenFiles][] = [];

  constructor(readonly volume: Volume) {}

  get isInTransaction(): boolean {
    return this.#saved.length > 0;
  }

  get hasOpenFiles(): boolean {
    return this.openFiles.some((file) => file !== undefined);
  }

  isOpen(inode: Inode): boolean {
    return this.openFiles.some((file) => file?.inode.number === inode.number);
  }

  /**
   * A transaction: `work` happens whole or not at all. Every operation runs inside one,
   * which is why none of them has clean-up code.
   */
  atomically<T>(work: (mount: Mount) => T): T {
    this.begin();
    let result: T;
    try {
      result = work(this);
    } catch (error) {
      this.rollback();
      throw error;
    }
    this.commit();
    return result;
  }

  /** The same, around long work. */
  *atomicSteps<T>(work: Steps<T>): Steps<T> {
    this.begin();
    let result: T;
    try {
      result = yield* work;
    } catch (error) {
      this.rollback();
      throw error;
    }
    this.commit();
    return result;
  }

  begin(): void {
    this.volume.disk.transaction.begin();
    const copies = this.openFiles.map((file) => file && { ...file });
    this.#saved.push([this.currentDirectory, copies]);
  }

  /** Ends the transaction even if it fails. */
  commit(): void {
    const { transaction } = this.volume.disk;
    try {
      if (transaction.depth === 1 && transaction.hasChanged) this.volume.beforeCommit();
      transaction.commit();
    } catch (error) {
      this.rollback();
      throw error;
    }
    this.#saved.pop();
  }

  rollback(): void {
    [this.currentDirectory, this.openFiles] = this.#saved.pop()!;
    if (this.volume.disk.transaction.hasChanged) this.volume.forget();
    this.volume.disk.transaction.rollback();
  }
}
