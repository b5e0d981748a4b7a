/**
 * Inodes in use that their group's descriptor hides. An old copy of a descriptor has a right
 * checksum, but may call a part of the inode table unused that has been filled since. Only directory
 * entries show this, and by then the passes have freed the files' blocks. So the check starts again.
 */

import type { Steps } from "../../core/base/steps.ts";
import { inArray } from "../../core/disk/struct.ts";
import { BareInode, typeOfMode } from "../../core/ext2/inode.ts";
import { inodesInReach } from "../ext4/bitmaps.ts";
import type { Ext4Volume } from "../ext4/volume.ts";

class StartAgain extends Error {}

export class HiddenInodes {
  /** For each group with such inodes, how much of its table the entries show to be in use. */
  readonly #reaches = new Map<number, number>();
  #hasGrown = false;

  reachIn(group: number): number {
    return this.#reaches.get(group) ?? 0;
  }

  /** Call for each entry whose inode was not found to be in use. */
  consider(volume: Ext4Volume, number: number): void {
    const { inodeSize, blockSize, inodeCount, inodesPerGroup } = volume.geometry;
    if (number > inodeCount) return;
    const group = volume.group(volume.geometry.groupOfInode(number));
    const slot = (number - 1) % inodesPerGroup;
    const at = slot * inodeSize;
    if (slot < Math.max(inodesInReach(volume, group), this.reachIn(group.number))) return;
    const block = new Uint8Array(blockSize);
    volume.disk.readRun(group.inodeTable + Math.floor(at / blockSize), block);
    if (!looksLive(volume, block.subarray(at % blockSize), number)) return;
    this.#reaches.set(group.number, slot + 1);
    this.#hasGrown = true;
  }

  /** Call once all entries are read. */
  startAgainIfFound(): void {
    if (!this.#hasGrown) return;
    this.#hasGrown = false;
    throw new StartAgain();
  }
}

/** Repeats a check until no more hidden inodes turn up. If it throws, it must change nothing. */
export function* untilNoneHidden<T>(attempt: (hidden: HiddenInodes) => Steps<T>): Steps<T> {
  const hidden = new HiddenInodes();
  while (true) {
    try {
      return yield* attempt(hidden);
    } catch (error) {
      if (!(error instanceof StartAgain)) throw error;
    }
  }
}

/** Whether bytes of a table, which may be junk, start with an inode that is in use. */
export function looksLive({ checksums }: Ext4Volume, bytes: Uint8Array, number: number): boolean {
  const { mode, links, dtime } = new BareInode(inArray(bytes));
  return links > 0 && dtime === 0 && typeOfMode(mode) !== undefined &&
    (!checksums.isOn || checksums.checkInode(bytes, 0, number));
}
