/**
 * What a lesson is made of. In its texts, `this` is code, *this* is a new word, and [block 7] is a
 * button that decodes that block.
 */

import type { Outcome } from "./outcome.ts";

/** A line for the shell, or a power cut after so many of the last line's writes. */
export type Action = string | { cut: number };

export interface Step {
  /** What to read first. It ends in a question, which the actions answer. */
  text: string;
  actions: Action[];
  /** What to read once the actions are done. */
  result: string;
  /** Instead of the usual pictures: the power cut, or the journal's own writes. */
  shows?: "power cut" | "journal";
}

/** It looks only at what came out, so that any right sequence of commands passes. */
export interface Check {
  label: string;
  passes(outcome: Outcome): boolean;
}

export interface Goal {
  text: string;
  checks: Check[];
  hint: string;
  solution: Action[];
  shows?: Step["shows"];
}

export interface Lesson {
  /** As in `#lesson=NAME`. */
  name: string;
  title: string;
  /** The problem, for the list of lessons. */
  question: string;
  /** The lines that prepare the disk. */
  disk: string[];
  steps: Step[];
  goal: Goal;
  /** What to remember, once the goal is met. */
  idea: string;
}

/** 64 blocks of 1 KiB. The inode table is in blocks 5 and 6, and the root's entries are in 7. */
export const SMALL_DISK = "mkfs --size 64K --inodes 16";

/** The same with more inodes: their table is in blocks 5 to 8, and the root's entries are in 9. */
export const ROOMY_DISK = "mkfs --size 64K --inodes 32";

/** The lines that make a file with this text. */
export function fileWith(path: string, text: string): string[] {
  return [`open ${path} 2`, `write 0 "${text}"`, "close 0"];
}
