/** Lists of blocks or inodes, joined into runs of neighbours and put into words. */

import { type Run, runText } from "../../core/disk/block_set.ts";

/** A sentence names at most so many runs. */
export const MOST_RUNS = 4;

export function ascending(numbers: Iterable<number>): number[] {
  return [...numbers].sort((a, b) => a - b);
}

export function totalCount(runs: Run[]): number {
  return runs.reduce((sum, { count }) => sum + count, 0);
}

/** "3, 7-9", and past `most` runs only how much is left out. */
export function runsText(runs: Run[], most = Infinity): string {
  const text = runs.slice(0, most).map(runText).join(", ");
  return runs.length > most ? `${text} and ${totalCount(runs.slice(most))} more` : text;
}

export function isInRun(block: number, { start, count }: Run): boolean {
  return block >= start && block < start + count;
}

export function blocksIn({ start, count }: Run): number[] {
  return Array.from({ length: count }, (_, i) => start + i);
}

/** Cuts a list into stretches. `continues` says whether an item goes with the one before it. */
export function stretchesOf<T>(items: T[], continues: (last: T, item: T) => boolean): T[][] {
  const stretches: T[][] = [];
  for (const [i, item] of items.entries()) {
    if (i > 0 && continues(items[i - 1], item)) stretches.at(-1)!.push(item);
    else stretches.push([item]);
  }
  return stretches;
}

/** As "block 3" or "blocks 7-9". */
export function runWithNoun(noun: string, run: Run): string {
  return `${run.count === 1 ? noun : `${noun}s`} ${runText(run)}`;
}
