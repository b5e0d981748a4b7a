/**
 * The regular files in which pass 2 found nothing wrong, which is nearly all of them. What the later
 * passes need to know of those is noted here, so that the inode tables are read only once.
 */

import type { Run } from "../../core/disk/block_set.ts";

export class SoundFiles {
  /** The blocks that they own. */
  readonly runs: Run[] = [];
  /** By inode: its count of links if it is one of them, and otherwise 0. */
  readonly links: Uint16Array;

  constructor(inodeCount: number) {
    this.links = new Uint16Array(inodeCount + 1);
  }

  add(inode: number, links: number, runs: Run[]): void {
    // One without links is not sound, and the passes will claim its blocks.
    if (links === 0) return;
    this.links[inode] = links;
    for (const { start, count } of runs) this.addBlocks(start, count);
  }

  addBlocks(start: number, count: number): void {
    const last = this.runs[this.runs.length - 1];
    if (last && last.start + last.count === start) last.count += count;
    else this.runs.push({ start, count });
  }

  /** Whether each has as many names as links. */
  agreeWith(nameCounts: Uint32Array): boolean {
    const { links } = this;
    for (let inode = 0; inode < links.length; inode++) {
      if (links[inode] !== 0 && links[inode] !== nameCounts[inode]) return false;
    }
    return true;
  }
}
