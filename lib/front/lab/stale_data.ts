/** The damage that fsck cannot see: a file whose blocks do not hold its data yet. */

import { compareBytes } from "../../core/base/bytes.ts";
import { ifPossible } from "../../core/base/error.ts";
import { decode } from "../../core/base/text.ts";
import { type Run, runsOf } from "../../core/disk/block_set.ts";
import type { Inode } from "../../core/ext2/inode.ts";
import type { Volume } from "../../core/ext2/volume.ts";
import { forEachBlockOf, readableInodes } from "../explain/places.ts";
import { blocksIn, MOST_RUNS, runsText } from "../explain/runs.ts";

const QUOTED_BYTES = 24;

/** A sentence for each such file. `torn` is what the cut left, and `whole` what the line meant. */
export function staleData(
  torn: Volume,
  whole: Volume,
  written: Set<number>,
  unwritten: Set<number>,
): string[] {
  const isStale = (block: number) =>
    unwritten.has(block) && compareBytes(torn.disk.read(block), whole.disk.read(block)) !== 0;
  return [...readableInodes(torn)].flatMap((inode) => {
    const blocks = dataBlocksOf(inode);
    // A file that no write has reached is simply the old one.
    const isBegun = written.has(inode.block) || blocks.some((block) => written.has(block));
    const stale = isBegun ? blocks.filter(isStale) : [];
    return stale.length > 0 ? [describe(inode, stale)] : [];
  });
}

/** As many as can be found: a block of pointers may be stale too. */
function dataBlocksOf(inode: Inode): number[] {
  const runs: Run[] = [];
  ifPossible(() =>
    forEachBlockOf(inode, (run, use) => {
      if (use === "file data") runs.push(run);
    })
  );
  return runs.flatMap(blocksIn);
}

function describe({ number, volume }: Inode, blocks: number[]): string {
  const place = `${blocks.length > 1 ? "blocks" : "block"} ${runsText(runsOf(blocks), MOST_RUNS)}`;
  const start = decode(volume.disk.read(blocks[0]).subarray(0, QUOTED_BYTES));
  const text = start.replace(/\0+$/, "");
  const contents = text === "" ? "zeros" : `"${text}"`;
  return `inode ${number} points at ${place}, not written yet. ` +
    `Block ${blocks[0]} still starts with ${contents}`;
}
