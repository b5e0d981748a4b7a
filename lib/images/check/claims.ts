/** Which blocks are owned, and which of them more than once. */

import type { Run } from "../../core/disk/block_set.ts";
import { findBit, setBits } from "../../core/ext2/bitmap.ts";
import type { Ext4Volume } from "../ext4/volume.ts";

/** Claims after a block's first are counted in pages of this many blocks, as they come in runs. */
const PAGE = 256;

export class Claims {
  /** What the block bitmaps should be, end to end. */
  readonly bitmap: Uint8Array;
  /** For each attribute block, how many inodes use it. */
  readonly attributeUsers = new Map<number, number>();
  /** The first block that was claimed twice. */
  firstShared: number | undefined;
  readonly #extraClaims = new Map<number, Uint32Array>();
  readonly #firstBlock: number;

  /** The file system's own structures are claimed from the start. */
  constructor(volume: Ext4Volume) {
    const { geometry } = volume;
    this.bitmap = new Uint8Array(geometry.groupCount * geometry.blocksPerGroup / 8);
    this.#firstBlock = geometry.firstDataBlock;
    for (let group = 0; group < geometry.groupCount; group++) {
      for (const { start, count } of volume.regions(group)) this.claim(start, count);
    }
  }

  /** Returns `start`. */
  claim(start: number, count = 1): number {
    const first = start - this.#firstBlock;
    const end = first + count;
    let taken = findBit(this.bitmap, true, first, end);
    while (taken < end) {
      this.#addExtraClaim(taken + this.#firstBlock);
      taken = findBit(this.bitmap, true, taken + 1, end);
    }
    setBits(this.bitmap, true, first, end);
    return start;
  }

  /** Inodes may share an attribute block, so only its first user claims it. */
  claimAttributeBlock(block: number): void {
    const users = this.attributeUsers.get(block) ?? 0;
    if (users === 0) this.claim(block);
    this.attributeUsers.set(block, users + 1);
  }

  isFree({ start, count }: Run): boolean {
    const first = start - this.#firstBlock;
    return findBit(this.bitmap, true, first, first + count) === first + count;
  }

  isShared(block: number): boolean {
    return (this.#extraClaims.get(Math.floor(block / PAGE))?.[block % PAGE] ?? 0) > 0;
  }

  /** Cuts a run into the longest parts that are shared throughout, or not at all. */
  split({ start, count }: Run): (Run & { isShared: boolean })[] {
    if (this.firstShared === undefined) return [{ start, count, isShared: false }];
    const parts: (Run & { isShared: boolean })[] = [];
    for (let block = start; block < start + count; block++) {
      const isShared = this.isShared(block);
      const last = parts.at(-1);
      if (last?.isShared === isShared) last.count++;
      else parts.push({ start: block, count: 1, isShared });
    }
    return parts;
  }

  /** One of the owners of a shared block lets go of it. */
  release(block: number): void {
    this.#extraClaims.get(Math.floor(block / PAGE))![block % PAGE]--;
  }

  #addExtraClaim(block: number): void {
    const page = Math.floor(block / PAGE);
    if (!this.#extraClaims.has(page)) this.#extraClaims.set(page, new Uint32Array(PAGE));
    this.#extraClaims.get(page)![block % PAGE]++;
    this.firstShared ??= block;
  }
}
