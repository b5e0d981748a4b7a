/**
 * Times in nanoseconds. A large inode has an extra word for each time. Its lowest two bits extend
 * the seconds, and the other thirty are the nanoseconds.
 */

import { u32 } from "../../core/disk/struct.ts";
import type { Inode } from "../../core/ext2/inode.ts";
import { OLD_INODE_SIZE } from "../../core/ext2/superblock.ts";

const EXTRA_WORDS = { ctime: u32(0x84), mtime: u32(0x88), atime: u32(0x8c) };
const ERA_BITS = 2;
const MOST_NANOSECONDS = 999_999_999;

export type TimeName = keyof typeof EXTRA_WORDS;

export interface Time {
  seconds: number;
  nanoseconds: number;
}

function hasExtraWord(inode: Inode, name: TimeName): boolean {
  return inode.volume.geometry.inodeSize > OLD_INODE_SIZE &&
    EXTRA_WORDS[name].at + 4 <= OLD_INODE_SIZE + inode.extraSize;
}

export function nanosecondsOf(inode: Inode, name: TimeName): number {
  if (!hasExtraWord(inode, name)) return 0;
  return Math.min(EXTRA_WORDS[name].get.call(inode) >>> ERA_BITS, MOST_NANOSECONDS);
}

/** A time that does not fit becomes the nearest whole second that does. */
export function setTime(inode: Inode, name: TimeName, { seconds, nanoseconds }: Time): void {
  inode[name] = seconds;
  if (!hasExtraWord(inode, name) || inode[name] !== seconds) return;
  const word = EXTRA_WORDS[name];
  word.set.call(inode, word.get.call(inode) | nanoseconds << ERA_BITS);
}
