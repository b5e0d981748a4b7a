/**
 * How few blocks a directory's entries can be packed into, when their order may change. Only their
 * sizes matter for that, and there are few different sizes. So this works on counts, and takes no
 * longer for a large directory than for a small one.
 */

/** For each size of entry, in bytes, how many there are. */
export type Sizes = Map<number, number>;

/** So many blocks, which each hold these entries. */
export interface Batch {
  blocks: number;
  sizes: Sizes;
}

export function addSize(sizes: Sizes, size: number, count: number): void {
  const total = (sizes.get(size) ?? 0) + count;
  if (total === 0) sizes.delete(size);
  else sizes.set(size, total);
}

export function blocksIn(packing: Batch[]): number {
  return packing.reduce((sum, { blocks }) => sum + blocks, 0);
}

/**
 * The best packing of all is too costly to find, so this takes the better of two good ones. The
 * first block may have less room than the others, since `.` and `..` must stay in it.
 */
export function pack(sizes: Sizes, firstRoom: number, blockSize: number): Batch[] {
  const full = packWith(fullest, sizes, firstRoom, blockSize);
  const simple = packWith(largestFirst, sizes, firstRoom, blockSize);
  return blocksIn(simple) < blocksIn(full) ? simple : full;
}

/** Chooses the entries for one block. The sizes come largest first. */
type Choice = (left: Sizes, room: number) => Sizes;

function packWith(choose: Choice, all: Sizes, firstRoom: number, blockSize: number): Batch[] {
  const left = new Map([...all].sort(([a], [b]) => b - a));
  const packing: Batch[] = [];
  while (left.size > 0 || packing.length === 0) {
    const isFirst = packing.length === 0;
    const sizes = choose(left, isFirst ? firstRoom : blockSize);
    // The same choice is made again for as long as there are entries enough for it.
    const repeats = [...sizes].map(([size, count]) => Math.floor(left.get(size)! / count));
    const blocks = isFirst ? 1 : Math.min(...repeats);
    for (const [size, count] of sizes) addSize(left, size, -count * blocks);
    packing.push({ blocks, sizes });
  }
  return packing;
}

/** As many of the largest entries as fit, then of the next size, and so on. */
function largestFirst(left: Sizes, room: number): Sizes {
  const chosen: Sizes = new Map();
  for (const [size, count] of left) {
    const fitting = Math.min(count, Math.floor(room / size));
    addSize(chosen, size, fitting);
    room -= fitting * size;
  }
  return chosen;
}

/** The entries whose sizes add up to the most that fits: the subset-sum problem. */
function fullest(left: Sizes, room: number): Sizes {
  /** For each sum that can be made: the size that completes it, and how many of that size it has. */
  const lastSize = new Uint16Array(room + 1);
  const lastCount = new Uint16Array(room + 1);
  const canMake = (sum: number) => sum === 0 || lastSize[sum] > 0;
  for (const [size, count] of left) {
    // Sizes are multiples of four.
    for (let sum = size; sum <= room && !canMake(room); sum += 4) {
      const usedSoFar = lastSize[sum - size] === size ? lastCount[sum - size] : 0;
      if (canMake(sum) || !canMake(sum - size) || usedSoFar === count) continue;
      lastSize[sum] = size;
      lastCount[sum] = usedSoFar + 1;
    }
  }
  let best = room;
  while (!canMake(best)) best -= 4;
  const chosen: Sizes = new Map();
  for (let sum = best; sum > 0; sum -= lastSize[sum]) addSize(chosen, lastSize[sum], 1);
  return chosen;
}
