/** The course's block layer: a disk that is reached only through two calls of the user's own. */

import { type Device, SECTOR_SIZE } from "../base/device.ts";
import { FsError, invalid } from "../base/error.ts";
import { DEFAULT_SIZE } from "../ext2/plan.ts";

/** A disk of FS_SIZE blocks of 512 bytes. A call reports a failure by throwing, or by giving -1. */
export interface BlockLayer {
  /** Fills `buf` with block `n`. */
  block_read(n: number, buf: Uint8Array): unknown;
  block_write(n: number, buf: Uint8Array): unknown;
}

/** The file system reads and writes whole sectors, so no sector is ever split. */
export function deviceOn(layer: BlockLayer): Device {
  if (typeof layer?.block_read !== "function" || typeof layer.block_write !== "function") {
    throw invalid("A disk must be a file's name, or an object with block_read and block_write");
  }
  const sector = new Uint8Array(SECTOR_SIZE);
  return {
    size: () => DEFAULT_SIZE,
    read(position: number, into: Uint8Array): void {
      for (let done = 0; done < into.length; done += SECTOR_SIZE) {
        ask(layer, "block_read", position + done, sector.fill(0));
        into.set(sector, done);
      }
    },
    write(position: number, bytes: Uint8Array): void {
      for (let done = 0; done < bytes.length; done += SECTOR_SIZE) {
        // A copy, since the user's code may keep it.
        ask(layer, "block_write", position + done, bytes.slice(done, done + SECTOR_SIZE));
      }
    },
    resize(): void {
      throw invalid("A disk of blocks has a fixed size");
    },
    sync(): void {},
    close(): void {},
  };
}

function ask(layer: BlockLayer, call: keyof BlockLayer, position: number, buf: Uint8Array): void {
  try {
    const result = layer[call](position / SECTOR_SIZE, buf);
    if (result !== -1 && !(result instanceof Promise)) return;
  } catch {
    // It is the same failure as -1.
  }
  throw new FsError("EIO", { reason: `${call} failed` });
}
