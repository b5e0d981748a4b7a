/** Syncs an image in the background. */

import { hostError } from "./errors.ts";

/**
 * Has the host write a file's pages to the drive while long work goes on, so that the commit's own
 * sync has little left to wait for. The host was free to write them at any time, so no promise
 * depends on this.
 */
export class WriteBehind {
  #running: Promise<void> | undefined;
  #failure: unknown;

  /** Starts a sync in the background, unless one is still running. */
  nudge(path: string): void {
    this.#running ??= this.#sync(path);
  }

  /** Call before the commit. A host may report a failed write only once, and perhaps did so here. */
  async finish(): Promise<void> {
    await this.#running;
    if (this.#failure) throw this.#failure;
  }

  async #sync(path: string): Promise<void> {
    try {
      await syncData(path);
    } catch (error) {
      this.#failure ??= hostError(error, path);
    }
    this.#running = undefined;
  }
}

async function syncData(path: string): Promise<void> {
  using file = Deno.openSync(path, { write: true });
  await file.syncData();
}
