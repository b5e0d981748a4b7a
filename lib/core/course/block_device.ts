/**
 * The course's block layer: a disk that is reached only through `block_read` and `block_write`.
 * `fs_init` takes the caller's own two calls. `lnxsh` has them on the file `disk`.
 */

import { type Device, forEachPiece, forwardingTo, SECTOR_SIZE } from "../base/device.ts";
import { FsError, invalid } from "../base/error.ts";
import { DEFAULT_SIZE } from "../ext2/plan.ts";

/** A disk of FS_SIZE blocks of 512 bytes. A call reports a failure by throwing, or by giving -1. */
export interface BlockLayer {
  /** Fills `buf` with block `n`. */
  block_read(n: number, buf: Uint8Array): unknown;
  /** Stores `buf` as block `n`. */
  block_write(n: number, buf: Uint8Array): unknown;
}

/** The disk of `lnxsh`. The two calls are the only way to the file's bytes. */
export function blockLayerOver(file: Device): Device {
  const layer: BlockLayer = {
    block_read(n, buf): void {
      file.read(n * SECTOR_SIZE, buf);
    },
    block_write(n, buf): void {
      // A raw disk may end in the middle of a block, and must not grow by being written.
      const room = file.size() - n * SECTOR_SIZE;
      file.write(n * SECTOR_SIZE, room > 0 ? buf.subarray(0, room) : buf);
    },
  };
  return {
    ...forwardingTo(file),
    read: (position, into) => readBlocks(layer, position, into),
    write: (position, bytes) => writeBlocks(layer, position, bytes),
  };
}

/** The disk of `fs_init`, on two calls of the user's own. */
export function deviceOn(users: BlockLayer): Device {
  if (typeof users?.block_read !== "function" || typeof users.block_write !== "function") {
    throw invalid("A disk must be a file's name, or an object with block_read and block_write");
  }
  const layer: BlockLayer = {
    block_read: (n, buf) => callUser(users, "block_read", n, buf),
    block_write: (n, buf) => callUser(users, "block_write", n, buf),
  };
  return {
    read: (position, into) => readBlocks(layer, position, into),
    write: (position, bytes) => writeBlocks(layer, position, bytes),
    size: () => DEFAULT_SIZE,
    resize(): void {
      throw invalid("A disk of blocks has a fixed size");
    },
    sync(): void {},
    close(): void {},
  };
}

function readBlocks(layer: BlockLayer, position: number, into: Uint8Array): void {
  const block = new Uint8Array(SECTOR_SIZE);
  forEachPiece(position, into.length, SECTOR_SIZE, (n, offset, done, count) => {
    layer.block_read(n, block.fill(0));
    into.set(block.subarray(offset, offset + count), done);
  });
}

function writeBlocks(layer: BlockLayer, position: number, bytes: Uint8Array): void {
  forEachPiece(position, bytes.length, SECTOR_SIZE, (n, offset, done, count) => {
    // A new array each time, since the user's code may keep it.
    const block = new Uint8Array(SECTOR_SIZE);
    // To change a part of a block, the rest must be read first.
    if (count < SECTOR_SIZE) layer.block_read(n, block);
    block.set(bytes.subarray(done, done + count), offset);
    layer.block_write(n, block);
  });
}

function callUser(layer: BlockLayer, call: keyof BlockLayer, n: number, buf: Uint8Array): void {
  try {
    const result = layer[call](n, buf);
    if (result !== -1 && !(result instanceof Promise)) return;
  } catch {
    // It is the same failure as -1.
  }
  throw new FsError("EIO", { reason: `${call} failed` });
}
