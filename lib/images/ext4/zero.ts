/** Erases blocks that may hold anything. */

import { isZero, MiB } from "../../core/base/bytes.ts";
import type { Steps } from "../../core/base/steps.ts";
import type { Disk } from "../../core/disk/disk.ts";

/** Reads first, so that the holes of a sparse file stay holes. */
export function* zeroBlocks(disk: Disk, start: number, end: number): Steps {
  const { blockSize } = disk;
  const buffer = new Uint8Array(Math.min(MiB, (end - start) * blockSize));
  for (let first = start; first < end; first += MiB / blockSize) {
    const old = buffer.subarray(0, (end - first) * blockSize);
    disk.readRun(first, old);
    for (let at = 0; at < old.length; at += blockSize) {
      if (!isZero(old, at, at + blockSize)) disk.clear(first + at / blockSize);
    }
    yield;
  }
}
