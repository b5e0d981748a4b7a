/**
 * Bitmaps: one bit for each block or inode of a group, set when it is in use.
 * Bit n is in byte `n >>> 3`, which is n divided by 8, at the place `n & 7`, which is the remainder.
 */

export function isSet(bitmap: Uint8Array, bit: number): boolean {
  return (bitmap[bit >>> 3] & (1 << (bit & 7))) !== 0;
}

/** The first bit from `start` that has the wanted value, or `end` if there is none before it. */
export function findBit(bitmap: Uint8Array, wanted: boolean, start: number, end: number): number {
  const uselessByte = wanted ? 0x00 : 0xff;
  for (let bit = start; bit < end;) {
    if ((bit & 7) === 0 && bitmap[bit >>> 3] === uselessByte) bit += 8;
    else if (isSet(bitmap, bit) === wanted) return bit;
    else bit++;
  }
  return end;
}

export function setBits(bitmap: Uint8Array, value: boolean, start: number, end: number): void {
  for (let bit = start; bit < end;) {
    const wholeBytes = (bit & 7) === 0 ? (end - bit) >>> 3 : 0;
    if (wholeBytes > 0) bitmap.fill(value ? 0xff : 0x00, bit >>> 3, (bit >>> 3) + wholeBytes);
    else if (value) bitmap[bit >>> 3] |= 1 << (bit & 7);
    else bitmap[bit >>> 3] &= ~(1 << (bit & 7));
    bit += wholeBytes > 0 ? wholeBytes * 8 : 1;
  }
}

/** Visits each run of clear bits. */
export function forEachClearRun(
  bitmap: Uint8Array,
  start: number,
  end: number,
  visit: (bit: number, count: number) => void,
): void {
  for (let bit = findBit(bitmap, false, start, end); bit < end;) {
    const runEnd = findBit(bitmap, true, bit, end);
    visit(bit, runEnd - bit);
    bit = findBit(bitmap, false, runEnd, end);
  }
}

export function countClear(bitmap: Uint8Array, start: number, end: number): number {
  let total = 0;
  forEachClearRun(bitmap, start, end, (_, count) => {
    total += count;
  });
  return total;
}
