/** What the passes of one check share: what they have found, and what they have learnt. */

import { hasCode } from "../../core/base/error.ts";
import type { Meter } from "../../core/base/steps.ts";
import { FILE_TYPES } from "../../core/ext2/inode.ts";
import { Mount } from "../../core/fs/mount.ts";
import { turnOn } from "../ext4/backups.ts";
import type { SummedView, WrongSum } from "../ext4/checksums.ts";
import type { Feature } from "../ext4/features.ts";
import type { Ext4Group } from "../ext4/group.ts";
import type { Ext4Inode } from "../ext4/inode.ts";
import { wrongChecksum } from "../ext4/superblock.ts";
import type { Ext4Volume } from "../ext4/volume.ts";
import { type Finding, NO_REPAIR } from "./finding.ts";
import type { HiddenInodes } from "./hidden_inodes.ts";
import { SoundFiles } from "./sound_files.ts";

/** A wrecked disk has more findings than anyone reads. The rest are only counted. */
const MOST_FINDINGS = 1000;

export const NEW_SUM = "check what it holds, and correct the checksum";

/** Damage that ufs cannot repair without a guess. It ends the check, and undoes the whole repair. */
export class BeyondRepair extends Error {
  constructor(readonly where: string | number, readonly problem: string) {
    super(problem);
  }
}

/** None of these changes what a check finds. */
export interface CheckRules {
  /** Turns off the fast paths of plain_inodes.ts and plain_entries.ts. */
  isCareful?: boolean;
  /** Whether these bytes are known to be zeros, without reading them. */
  isHole?: (position: number, length: number) => boolean;
  /** Called for each bitmap that marks as free something that is in use. */
  onWronglyFree?: (problem: string) => void;
}

export class Check {
  readonly findings: Finding[] = [];
  findingCount = 0;
  /** Whether the check stopped at damage that ufs cannot repair. */
  gaveUp = false;
  /** The group whose backup stands in for the superblock, if one does. */
  backupGroup: number | undefined;
  /** Why the journal could not be played, if it could not. */
  journalDamage: string | undefined;
  /** While this is set, a wrong checksum is an error, and is not repaired. */
  refusesWrongSums = false;
  /** Whether the journal was dropped. */
  needsJournal = false;
  /** For each inode in use, the code of its type; 0 for the others. */
  readonly typeCodes: Uint8Array;
  /** The inodes in use that are files of any type, in order. */
  readonly files: number[] = [];
  /** Dropped at the first sign of damage. From then on, every pass looks at every file. */
  soundFiles: SoundFiles | undefined;
  /** The inodes whose checksums were wrong. */
  readonly doubtfulInodes = new Set<number>();
  /** The groups whose bitmaps look wrong, and have no backup or checksum to confirm their place. */
  readonly unsureBitmaps: Ext4Group[] = [];
  #otherFiles: number[] | undefined;

  constructor(
    readonly volume: Ext4Volume,
    readonly meter: Meter,
    readonly hidden: HiddenInodes,
    readonly rules: CheckRules = {},
  ) {
    this.typeCodes = new Uint8Array(volume.geometry.inodeCount + 1);
    this.soundFiles = new SoundFiles(volume.geometry.inodeCount);
  }

  /** One pass over the files that are not known to be sound, which moves the meter on by 1. */
  *eachFile(): Generator<number> {
    const files = this.soundFiles ? this.#filesOutside(this.soundFiles) : this.files;
    for (const number of files) {
      yield number;
      this.meter.done += 1 / files.length;
    }
  }

  #filesOutside({ links }: SoundFiles): number[] {
    return this.#otherFiles ??= this.files.filter((number) => links[number] === 0);
  }

  isDirectory(inode: number): boolean {
    return this.typeCodes[inode] === FILE_TYPES.directory.code;
  }

  /** `where` is a structure's name, or an inode's number. */
  found(where: string | number, problem: string, repair: string): void {
    this.findingCount++;
    this.soundFiles = undefined;
    if (this.findings.length === MOST_FINDINGS) return;
    const place = typeof where === "number" ? { where: `inode ${where}`, inode: where } : { where };
    this.findings.push({ ...place, problem, repair });
  }

  /** The last finding, which is always listed. */
  giveUp({ where, problem }: Pick<BeyondRepair, "where" | "problem">): void {
    this.findings.splice(MOST_FINDINGS - 1);
    this.found(where, problem, NO_REPAIR);
    this.gaveUp = true;
  }

  /** Reports an inode of which nothing can be saved, and clears it. */
  erase(inode: Ext4Inode, problem: string, repair = "clear it"): void {
    this.found(inode.number, problem, repair);
    inode.erase();
  }

  /** Reports an inode that uses a feature which the superblock lacks, and turns the feature on. */
  turnOn(feature: Feature, inode: Ext4Inode, problem: string): void {
    this.found(inode.number, problem, "turn that on");
    turnOn(this.volume, feature);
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

  /** Call once the block has passed every other test: a new sum vouches for what it holds. */
  expectSum(where: string | number, view: SummedView, block: number): void {
    if (this.volume.checksums.isRight(view, block)) return;
    this.found(where, `block ${block} has a wrong checksum`, NEW_SUM);
    view.modify(block);
  }

  /**
   * An inode or descriptor gets a new checksum at once, and is then checked with more suspicion.
   * Any other block is left to the pass that finds out whether it is what it seems to be.
   */
  onWrongChecksum({ name, block, view, inode, group }: WrongSum): void {
    if (this.refusesWrongSums) throw wrongChecksum(name);
    if (view.isRight) return;
    if (inode) this.doubtfulInodes.add(inode);
    this.found(inode ?? `descriptor of group ${group}`, "it has a wrong checksum", NEW_SUM);
    view.modify(block);
  }

  /** Call before taking blocks from a file. If an unsure bitmap lies there, the file may be right. */
  requireSureLayout(start: number, count: number): void {
    for (const { number, blockBitmap, inodeBitmap } of this.unsureBitmaps) {
      if ([blockBitmap, inodeBitmap].some((at) => at >= start && at < start + count)) {
        throw new BeyondRepair(`group ${number}`, "it has a bitmap where a file has its data");
      }
    }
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
