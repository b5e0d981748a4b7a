/**
 * Times in nanoseconds. A large inode has an extra word for each time. Its lowest two bits extend
 * the seconds, and the other thirty are the nanoseconds.
 */

import { ATIME, CTIME, type Inode, MTIME } from "../../core/ext2/inode.ts";

const EXTRA_WORDS = { ctime: CTIME[1], mtime: MTIME[1], atime: ATIME[1] };
const ERA_BITS = 2;
const MOST_NANOSECONDS = 999_999_999;

export type TimeName = keyof typeof EXTRA_WORDS;

export interface Time {
  seconds: number;
  nanoseconds: number;
}

export function nanosecondsOf(inode: Inode, name: TimeName): number {
  const word = EXTRA_WORDS[name];
  if (!inode.hasField(word)) return 0;
  return Math.min(word.get.call(inode) >>> ERA_BITS, MOST_NANOSECONDS);
}

/** A time that does not fit becomes the nearest whole second that does. */
export function setTime(inode: Inode, name: TimeName, { seconds, nanoseconds }: Time): void {
  inode[name] = seconds;
  const word = EXTRA_WORDS[name];
  if (!inode.hasField(word) || inode[name] !== seconds) return;
  word.set.call(inode, word.get.call(inode) | nanoseconds << ERA_BITS);
}
