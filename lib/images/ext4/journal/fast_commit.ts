/** Fast commits lie after the ring. They record operations, not blocks, and ufs cannot play them. */

import { inArray, struct, u16, u32 } from "../../../core/disk/struct.ts";
import type { JournalFile } from "./file.ts";

const HEAD_TAG = 9;
/** Unlike the rest of the journal, it is little-endian. */
const Head = struct({ tag: u16(0x0), sequence: u32(0x8) });

/** Those of an earlier transaction than the unfinished one are already in the log. */
export function hasFastCommits(file: JournalFile, unfinished: number): boolean {
  const { endBlock, blockCount, start } = file.superblock;
  if (start === 0 || endBlock + 1 >= blockCount) return false;
  const head = new Head(inArray(file.read(endBlock + 1)));
  return head.tag === HEAD_TAG && head.sequence === unfinished;
}
