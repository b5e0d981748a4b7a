/** The bits that a command flipped in the bitmaps, among their neighbours. */

import type { Run } from "../../core/disk/block_set.ts";
import { isSet } from "../../core/ext2/bitmap.ts";
import type { Volume } from "../../core/ext2/volume.ts";
import { BITMAP_KINDS, type BitmapKind } from "../../images/ext4/bitmaps.ts";
import { type Bits, bitsOf, runsOnlyIn } from "./places.ts";

const BITS_SHOWN = 64;

export interface Bit {
  /** The block or inode that it stands for. */
  number: number;
  isSet: boolean;
  isChanged: boolean;
}

export interface BitmapChange {
  kind: BitmapKind;
  group: number;
  allocated: Run[];
  freed: Run[];
  /** Whole bytes of the bitmap, around the first bit that changed. */
  bits: Bit[];
}

/** `blocks` are the changed ones. */
export function changedBits(before: Volume, after: Volume, blocks: number[]): BitmapChange[] {
  const changes: BitmapChange[] = [];
  for (let group = 0; group < after.geometry.groupCount; group++) {
    for (const kind of BITMAP_KINDS) {
      if (!blocks.includes(after.group(group)[`${kind}Bitmap`])) continue;
      const change = compare(bitsOf(before, group, kind), bitsOf(after, group, kind));
      if (change) changes.push({ kind, group, ...change });
    }
  }
  return changes;
}

function compare(was: Bits, is: Bits): Omit<BitmapChange, "kind" | "group"> | undefined {
  const isChanged = (bit: number) => isSet(was.bitmap, bit) !== isSet(is.bitmap, bit);
  let firstChanged = 0;
  while (firstChanged < is.count && !isChanged(firstChanged)) firstChanged++;
  if (firstChanged === is.count) return undefined;
  return {
    allocated: runsOnlyIn(is, was),
    freed: runsOnlyIn(was, is),
    bits: windowAround(firstChanged, is.count).map((bit) => ({
      number: is.first + bit * is.unit,
      isSet: isSet(is.bitmap, bit),
      isChanged: isChanged(bit),
    })),
  };
}

/** It starts a byte before the bit's own, or earlier where the bitmap ends too soon to fill it. */
function windowAround(bit: number, count: number): number[] {
  const lastStart = Math.ceil((count - BITS_SHOWN) / 8);
  const start = 8 * Math.max(0, Math.min(Math.floor(bit / 8) - 1, lastStart));
  return Array.from({ length: Math.min(BITS_SHOWN, count - start) }, (_, i) => start + i);
}
