/** What the shell needs of the command line's commands, such as `cp` and `fsck`. */

import type { Mount } from "../../core/fs/mount.ts";

/** The one-shot commands. They live a layer above, so they are handed in. */
export interface OneShots {
  /** The names of those that help lists. */
  readonly listed: string[];
  has(name: string): boolean;
  /** Returns the exit status. A word that is no command gets a suggestion. */
  run(words: string[], complain: (text: string) => void): Promise<number>;
  /** What the last of these words could become. */
  complete(words: string[], mount: Mount): string[];
  /** Runs a line, which says whether it succeeded, and prints what it did to the disk. */
  trace(words: string[], line: () => Promise<boolean>): Promise<void>;
  /** Any failure, in one line. */
  describe(error: unknown): string;
}
