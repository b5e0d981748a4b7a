/** Shares a directory's entries out among blocks, when their order may change. */

import type { DirectoryRecord } from "./directory_block.ts";

/**
 * The entries of each block, which is as full as the entries that were left could make it.
 * `dots` stay at the start. Within a block, the entries keep their order.
 */
export function pack(
  dots: DirectoryRecord[],
  others: DirectoryRecord[],
  blockSize: number,
): DirectoryRecord[][] {
  const blocks: DirectoryRecord[][] = [];
  for (let left = others, start = dots; left.length + start.length > 0; start = []) {
    const chosen = fullest(left, start.reduce((room, { used }) => room - used, blockSize));
    blocks.push([...start, ...left.filter((record) => chosen.has(record))]);
    left = left.filter((record) => !chosen.has(record));
  }
  return blocks;
}

/** The entries whose sizes add up to the most that fits in `room`: the subset-sum problem. */
function fullest(records: DirectoryRecord[], room: number): Set<DirectoryRecord> {
  /** For each sum that can be made, the entry that completes it. */
  const lastOf = new Map<number, DirectoryRecord>();
  const sums = [0];
  let uselessSize = 0;
  // Large entries get the first chance, since small ones are the easier to place later.
  for (const record of records.toSorted((a, b) => b.used - a.used)) {
    if (lastOf.has(room)) break;
    if (record.used === uselessSize) continue;
    const fresh = sums.map((sum) => sum + record.used)
      .filter((sum) => sum <= room && !lastOf.has(sum));
    for (const sum of fresh) lastOf.set(sum, record);
    sums.push(...fresh);
    if (fresh.length === 0) uselessSize = record.used;
  }
  const chosen = new Set<DirectoryRecord>();
  for (let sum = Math.max(...sums); sum > 0; sum -= lastOf.get(sum)!.used) {
    chosen.add(lastOf.get(sum)!);
  }
  return chosen;
}
