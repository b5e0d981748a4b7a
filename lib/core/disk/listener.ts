/** The one way to watch a disk. Every trace is made from these events. */

import type { Struct } from "./struct.ts";

export interface DiskEvent {
  /**
   * The first four are what the file system asks of the cache. The others are what the cache then
   * does to the image, where "save" keeps a block's old contents for a rollback.
   */
  what: "read" | "modify" | "clear" | "overwrite" | "load" | "store" | "save";
  start: number;
  count: number;
  /** The structure whose field is wanted, if it is a field. */
  asker?: Struct;
  /** What the block holds, if the caller has said. */
  holds?: string;
}

/** Hears of each event just before it happens. */
export type DiskListener = (event: DiskEvent) => void;

export class DiskEvents {
  #isQuiet = false;

  constructor(readonly listeners: DiskListener[]) {}

  emit(
    what: DiskEvent["what"],
    start: number,
    count: number,
    asker?: Struct,
    holds?: string,
  ): void {
    if (this.listeners.length > 0 && !this.#isQuiet) {
      this.#send({ what, start, count, asker, holds });
    }
  }

  /** Looks at the disk without making events. */
  quietly<T>(look: () => T): T {
    const wasQuiet = this.#isQuiet;
    this.#isQuiet = true;
    try {
      return look();
    } finally {
      this.#isQuiet = wasQuiet;
    }
  }

  #send(event: DiskEvent): void {
    this.quietly(() => this.listeners.forEach((listener) => listener(event)));
  }
}
