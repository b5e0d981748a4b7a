/** The search that extent trees and hash indexes share, in the sorted entries of one node. */

import { getU32 } from "../../core/base/bytes.ts";

/**
 * How many entries have a key that is at most `key`. There are `count` entries of `size` bytes from
 * `offset` on, and each starts with its key, of 32 bits.
 */
export function countUpTo(
  key: number,
  bytes: Uint8Array,
  offset: number,
  size: number,
  count: number,
): number {
  let low = 0;
  let high = count;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (getU32(bytes, offset + middle * size) <= key) low = middle + 1;
    else high = middle;
  }
  return low;
}
