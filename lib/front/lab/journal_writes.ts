/** What a line really wrote, to its journal and to the disk, in order and in words. */

import { forEachPiece } from "../../core/base/device.ts";
import { formatSize } from "../../core/base/size.ts";
import { runsOf } from "../../core/disk/block_set.ts";
import { savedRanges } from "../../images/journal/file.ts";
import { SEAL } from "../../images/session/seal.ts";
import { ascending, MOST_RUNS, runsText } from "../explain/runs.ts";
import { volumeOn } from "./look.ts";
import type { Aftermath, PowerCut } from "./power_cut.ts";
import { type Change, DISK_NAME, LabFolder } from "./storage.ts";

type Write = Extract<Change, { kind: "write" }>;
type Range = [position: number, bytes: Uint8Array];

/** Where the file system lies in the disk's file. */
interface Layout {
  offset: number;
  blockSize: number;
}

export interface JournalWrite {
  file: "journal" | "disk";
  text: string;
  /** What the real recovery gives if the power fails right after it. */
  recovered: Aftermath["recovered"];
}

/** Neighbouring writes of one kind are told as one. */
export function journalWrites(cut: PowerCut): JournalWrite[] {
  const { before, disk, changes } = cut.snapshot;
  const { volume, offset } = volumeOn(disk);
  const layout = { offset, blockSize: volume.geometry.blockSize };
  const folder = new LabFolder(before);
  const writes: JournalWrite[] = [];
  let first = 0;
  for (const [i, change] of changes.entries()) {
    folder.apply(change);
    if (areOfOneKind(change, changes[i + 1], layout)) continue;
    const isDisk = change.name === DISK_NAME;
    writes.push({
      file: isDisk ? "disk" : "journal",
      text: isDisk
        ? describeDisk(changes.slice(first, i + 1), layout)
        : describeJournal(changes.slice(i), folder, layout),
      recovered: cut.recoveredAfter(changes.slice(0, i + 1), i === changes.length - 1),
    });
    first = i + 1;
  }
  return writes;
}

function areOfOneKind(change: Change, next: Change | undefined, layout: Layout): boolean {
  if (change.kind !== "write" || next?.kind !== "write") return false;
  return change.name === next.name && !isSeal(change, layout) && !isSeal(next, layout);
}

/** Whether it writes the superblock's first sector, which says if a change is under way. */
function isSeal({ name, position, bytes }: Write, { offset }: Layout): boolean {
  return name === DISK_NAME && position === offset + SEAL.position && bytes.length > 0;
}

function describeDisk(changes: Change[], layout: Layout): string {
  const [first] = changes;
  if (first.kind === "resize") return `Set the file's length to ${formatSize(first.size)}`;
  const writes = changes.filter((change) => change.kind === "write");
  if (isSeal(writes[0], layout)) {
    const isMarked = SEAL.stampIn(writes[0].bytes) !== undefined;
    return isMarked
      ? "Mark the superblock: a change is under way"
      : "Write the superblock, unmarked";
  }
  const ranges = writes.map(({ position, bytes }): Range => [position - layout.offset, bytes]);
  return `Write the new contents of ${blocksText(ranges, layout)}`;
}

/** It describes the first of `changes`. The later ones say which name the journal will get. */
function describeJournal(changes: Change[], folder: LabFolder, layout: Layout): string {
  const [change] = changes;
  if (change.kind === "create") return "Make an empty file";
  if (change.kind === "rename") return `Name it ${change.to}, now that it is whole`;
  if (change.kind !== "write") return `Remove ${change.name}`;
  const isDraft = !change.name.startsWith(`${DISK_NAME}-journal`);
  const name = isDraft ? changes.find((later) => later.kind === "rename")?.to : change.name;
  if (name?.endsWith("-cut")) return "Save the new length and the new superblock";
  // This journal counts from the start of the file, not of the file system.
  const start = name?.endsWith("-disk") ? layout.offset : 0;
  const file = folder.open(change.name)!;
  const saved = [...savedRanges(file, { length: file.size() })];
  const ranges = saved.map(([position, bytes]): Range => [position - start, bytes]);
  return `Save the old contents of ${blocksText(ranges, layout)}`;
}

function blocksText(ranges: Range[], { blockSize }: Layout): string {
  const blocks = new Set<number>();
  for (const [position, { length }] of ranges) {
    if (position >= 0) forEachPiece(position, length, blockSize, (block) => blocks.add(block));
  }
  if (blocks.size === 0) return "no block";
  const noun = blocks.size > 1 ? "blocks" : "block";
  return `${noun} ${runsText(runsOf(ascending(blocks)), MOST_RUNS)}`;
}
