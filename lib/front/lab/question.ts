/** What exercises and predictions share: a number makes the question, and an answer gets a verdict. */

/** A fixed clock, so that only the commands decide the disk's bytes. */
export const EPOCH = 1_700_000_000;
export const MKFS = "mkfs --size 64K --inodes 32";

export interface Verdict {
  isRight: boolean;
  /** A sentence, and then what the real code reported. */
  explanation: string;
  details: string[];
  /** For a wrong answer: where to look. It never tells the right one. */
  hint?: string;
}

export type Chooser = <T>(items: readonly T[]) => T;

/** Picks items as if at random. The same seed always gives the same picks. */
export function chooserFor(seed: number): Chooser {
  let state = Math.imul(seed + 1, 0x9e3779b1);
  return (items) => {
    state = Math.imul(state ^ (state >>> 15), 0x2c1b3c6d) + 0x6d2b79f5;
    return items[(state >>> 8) % items.length];
  };
}
