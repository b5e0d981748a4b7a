/** What the passes of one check share: what they have found, and what they have learnt. */

import { hasCode } from "../base/error.ts";
import type { Meter } from "../base/steps.ts";
import { FILE_TYPES } from "../ext2/inode.ts";
import type { Volume } from "../ext2/volume.ts";
import { Mount } from "../fs/mount.ts";

/** A wrecked disk has more findings than anyone reads. The rest are only counted. */
const MOST_FINDINGS = 1000;

/** One piece of damage, in plain words. */
export interface Finding {
  /** The structure: "superblock", "group 3", "inode 12". */
  where: string;
  problem: string;
  /** What a repair does about it. */
  repair: string;
  /** The inode that it is about, if it is about one. */
  inode?: number;
  /** That inode's path, after the repair. */
  path?: string;
}

export class Check {
  readonly findings: Finding[] = [];
  findingCount = 0;
  /** For each inode in use, the code of its type; 0 for the others. */
  readonly typeCodes: Uint8Array;
  /** The inodes in use that are files of any type, in order. */
  readonly files: number[] = [];

  constructor(readonly volume: Volume, readonly meter: Meter) {
    this.typeCodes = new Uint8Array(volume.geometry.inodeCount + 1);
  }

  /** One pass over the files, which moves the meter on by 1. */
  *eachFile(): Generator<number> {
    for (const number of this.files) {
      yield number;
      this.meter.done += 1 / this.files.length;
    }
  }

  isDirectory(inode: number): boolean {
    return this.typeCodes[inode] === FILE_TYPES.directory.code;
  }

  /** `where` is a structure's name, or an inode's number. */
  found(where: string | number, problem: string, repair: string): void {
    if (++this.findingCount > MOST_FINDINGS) return;
    const place = typeof where === "number" ? { where: `inode ${where}`, inode: where } : { where };
    this.findings.push({ ...place, problem, repair });
  }

  /** Checks one number in a structure, and corrects it. */
  expect<Key extends string>(
    where: string | number,
    what: string,
    holder: Record<Key, number>,
    key: Key,
    right: number,
  ): void {
    if (holder[key] === right) return;
    this.found(where, `its ${what} is ${holder[key]}, but should be ${right}`, "correct it");
    holder[key] = right;
  }

  /** A repair that needs free space. Without any, it is left undone, and the rest go on. */
  attempt(repair: () => void): boolean {
    try {
      new Mount(this.volume).atomically(repair);
      return true;
    } catch (error) {
      if (hasCode(error, "ENOSPC", "EMLINK")) return false;
      throw error;
    }
  }
}
