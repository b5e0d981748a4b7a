/**
 * A revoke block lists blocks that were freed. They may hold a file's data by now, so their copies
 * in this transaction and in earlier ones must not be played.
 */

import { endOfRecords, type Format, getBig32, HEADER_SIZE } from "./block.ts";

/** Gives nothing if the block's count of its own bytes is impossible. */
export function revokedIn(bytes: Uint8Array, format: Format): number[] | undefined {
  const end = getBig32(bytes, HEADER_SIZE);
  const size = format.isWide ? 8 : 4;
  const blocks: number[] = [];
  if (end > endOfRecords(bytes, format)) return undefined;
  for (let at = HEADER_SIZE + 4; at + size <= end; at += size) {
    const high = format.isWide ? getBig32(bytes, at) : 0;
    blocks.push(high * 2 ** 32 + getBig32(bytes, at + size - 4));
  }
  return blocks;
}
