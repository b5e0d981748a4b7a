/** What a student's lines have led to, as a goal sees it. The real code answers every question. */

import { KiB } from "../../../core/base/bytes.ts";
import { ifPossible } from "../../../core/base/error.ts";
import { finish } from "../../../core/base/steps.ts";
import { decode } from "../../../core/base/text.ts";
import { readData } from "../../../core/ext2/file_data.ts";
import type { Inode } from "../../../core/ext2/inode.ts";
import type { Volume } from "../../../core/ext2/volume.ts";
import { existing, walk } from "../../../core/fs/path.ts";
import { findOwner } from "../../explain/places.ts";
import type { Bench } from "../bench.ts";
import { volumeOn } from "../look.ts";
import type { Snapshot } from "../machine.ts";
import type { Aftermath } from "../power_cut.ts";
import type { Check } from "./lesson.ts";

/** No goal looks further into a file. */
const LONGEST_TEXT = 16 * KiB;

export interface Outcome {
  /** The line that is shown, and the file system after it. */
  snapshot: Snapshot;
  volume: Volume;
  /** The lines up to that one. */
  history: Snapshot[];
  /** What the power cut left, if one is shown. */
  aftermath: Aftermath | undefined;
}

/** Whether each check passes. One that meets a missing file or a damaged disk does not. */
export function judge(checks: Check[], bench: Bench, aftermath?: Aftermath): boolean[] {
  const { machine, snapshot } = bench;
  const volume = ifPossible(() => volumeOn(snapshot.disk).volume);
  const history = machine.snapshots.filter(({ number }) => number <= snapshot.number);
  const outcome = volume && { snapshot, volume, history, aftermath };
  return checks.map(({ passes }) => !!outcome && !!ifPossible(() => passes(outcome)));
}

/** Throws if there is none. A symlink is not followed, since it is a file of its own. */
export function inodeAt(volume: Volume, path: string): Inode {
  return existing(walk(volume.root(), path, "keep"), path);
}

export function exists(volume: Volume, path: string): boolean {
  return ifPossible(() => inodeAt(volume, path)) !== undefined;
}

/** Empty for anything but a file. */
export function textIn(inode: Inode): string {
  if (inode.type !== "file") return "";
  const bytes = new Uint8Array(LONGEST_TEXT);
  return decode(bytes.subarray(0, readData(inode, 0, bytes)));
}

/** The inodes that the descriptors lead to. */
export function openInodes({ snapshot, volume }: Outcome): Inode[] {
  return snapshot.descriptors.map(({ inode }) => volume.inode(inode));
}

/** How many blocks of directories the line read. */
export function directoryReads({ trace, disk }: Snapshot): number {
  if (!trace) return Infinity;
  const { volume } = volumeOn(disk);
  return trace.read.filter((block) => finish(findOwner(volume, block))?.use === "directory").length;
}
