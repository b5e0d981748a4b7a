/** What a check reports. */

/** What a finding gives as its repair, if ufs has none. */
export const NO_REPAIR = "none; try e2fsck";

/** One piece of damage, in plain words. */
export interface Finding {
  /** The structure: "superblock", "group 3", "inode 12". */
  where: string;
  /** What is wrong with it. */
  problem: string;
  /** What a repair does about it. */
  repair: string;
  /** The inode that it is about, if it is about one. */
  inode?: number;
  /** That inode's path, after the repair. */
  path?: string;
}

/** The outcome of a check. These keys are also those of `fsck --json`. */
export interface CheckReport {
  /** "damaged" if any damage is left, whether or not a repair was tried. */
  status: "clean" | "repaired" | "damaged";
  /** The first 1,000. */
  findings: Finding[];
  /** How many there are in all. */
  findingCount: number;
}
