/** A set of block numbers. It keeps a bit for each, 32 to a word, so long runs stay small. */
export class BlockSet {
  readonly #words = new Map<number, number>();

  has(block: number): boolean {
    return ((this.#words.get(Math.floor(block / 32)) ?? 0) & (1 << (block & 31))) !== 0;
  }

  /** Adds a run of blocks, but for those that are in `except`. */
  add(start: number, count = 1, except?: BlockSet): void {
    const end = start + count;
    for (let block = start; block < end;) {
      const index = Math.floor(block / 32);
      const bits = Math.min(32 - (block & 31), end - block);
      const excluded = except ? except.#words.get(index) ?? 0 : 0;
      this.#addWord(index, ((-1 >>> (32 - bits)) << (block & 31)) & ~excluded);
      block += bits;
    }
  }

  addAll(other: BlockSet): void {
    other.#words.forEach((word, index) => this.#addWord(index, word));
  }

  *[Symbol.iterator](): Generator<number> {
    for (const [index, word] of this.#words) {
      for (let bit = 0; bit < 32; bit++) if (word & (1 << bit)) yield index * 32 + bit;
    }
  }

  #addWord(index: number, word: number): void {
    this.#words.set(index, (this.#words.get(index) ?? 0) | word);
  }
}

/** Consecutive blocks. */
export interface Run {
  start: number;
  count: number;
}

/** Lengthens the last run, if this one goes on from it. */
export function addRun(runs: Run[], { start, count }: Run): void {
  const last = runs.at(-1);
  if (last && last.start + last.count === start) last.count += count;
  else runs.push({ start, count });
}

/** Groups block numbers, in the order given, into runs. */
export function runsOf(blocks: Iterable<number>): Run[] {
  const runs: Run[] = [];
  for (const start of blocks) addRun(runs, { start, count: 1 });
  return runs;
}

/** "7", or "7-9". */
export function runText({ start, count }: Run): string {
  return count === 1 ? `${start}` : `${start}-${start + count - 1}`;
}
