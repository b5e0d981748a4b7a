/** What there is to draw about one line. It comes from the disks before and after, and the trace. */

import { ifPossible } from "../../core/base/error.ts";
import { plainWords } from "../../core/course/shell.ts";
import type { Run } from "../../core/disk/block_set.ts";
import { HOLE } from "../../core/ext2/block_map.ts";
import type { Inode } from "../../core/ext2/inode.ts";
import { readData } from "../../core/ext2/file_data.ts";
import type { Volume } from "../../core/ext2/volume.ts";
import { namesIn, pathOf } from "../../core/fs/path.ts";
import { type BitmapChange, changedBits } from "../explain/changed_bits.ts";
import { changedRows, type RowChange } from "../explain/changed_rows.ts";
import { type BlockLayout, layoutOf, markChanges } from "../explain/directory_layout.ts";
import { isInUse } from "../explain/places.ts";
import { type Read, readsOf } from "../explain/reads.ts";
import { type Descriptor, structureOf } from "../explain/structure.ts";
import { volumeOn } from "./look.ts";
import type { Snapshot } from "./machine.ts";

/** A file of up to so many bytes is drawn letter by letter. */
export const MOST_LETTERS = 32;
const MOST_RUNS = 500;
const MOST_DIRECTORIES = 2;

export interface DescriptorMove extends Descriptor {
  /** Missing if the line opened it. */
  oldOffset?: number;
  size: number;
  firstBytes: Uint8Array;
  /** In bytes. */
  holes: Run[];
}

export interface DirectoryChange {
  path: string;
  /** Empty if the line made the directory, or left it alone. */
  before: BlockLayout[];
  after: BlockLayout[];
}

export interface Mechanism {
  reads: Read[];
  descriptors: DescriptorMove[];
  directories: DirectoryChange[];
  rows: RowChange[];
  bitmaps: BitmapChange[];
}

/** Damage hides only the drawings that it touches. */
export function mechanismOf(snapshot: Snapshot, after: Volume): Mechanism {
  const { trace, line, directory, descriptors, oldDescriptors } = snapshot;
  const before = trace && ifPossible(() => volumeOn(snapshot.before).volume);
  const moves = ifPossible(() => descriptors.map((each) => moveOf(each, snapshot, after))) ?? [];
  const atRest = () => ifPossible(() => longDirectory(snapshot, after)) ?? [];
  if (!before) {
    return { reads: [], descriptors: moves, directories: atRest(), rows: [], bitmaps: [] };
  }
  const operands = plainWords(line).slice(1);
  const names = [directory.path, ...operands].flatMap(namesIn);
  const oldState = { volume: before, descriptors: oldDescriptors };
  const newState = { volume: after, descriptors };
  const directories = trace.directories.slice(0, MOST_DIRECTORIES)
    .flatMap((inode) => ifPossible(() => directoryChange(before, after, inode)) ?? []);
  return {
    reads: ifPossible(() => readsOf(before, trace.requests, operands)) ?? [],
    descriptors: moves,
    directories: trace.changed.length > 0 ? directories : atRest(),
    rows: ifPossible(() => changedRows(oldState, newState, names, trace.changed)) ?? [],
    bitmaps: ifPossible(() => changedBits(before, after, trace.changed)) ?? [],
  };
}

function moveOf(descriptor: Descriptor, snapshot: Snapshot, volume: Volume): DescriptorMove {
  const inode = volume.inode(descriptor.inode);
  const bytes = new Uint8Array(MOST_LETTERS);
  return {
    ...descriptor,
    oldOffset: snapshot.oldDescriptors.find(({ fd }) => fd === descriptor.fd)?.offset,
    size: inode.size,
    firstBytes: bytes.subarray(0, readData(inode, 0, bytes)),
    holes: holesIn(inode),
  };
}

function holesIn({ size, blockMap, volume: { geometry: { blockSize } } }: Inode): Run[] {
  const holes: Run[] = [];
  const end = Math.ceil(size / blockSize);
  let index = 0;
  for (let runs = 0; index < end && runs < MOST_RUNS; runs++) {
    const { start, count } = blockMap.runAt(index, end - index);
    const first = index * blockSize;
    if (start === HOLE) {
      holes.push({ start: first, count: Math.min(count * blockSize, size - first) });
    }
    index += count;
  }
  return holes;
}

function directoryChange(was: Volume, is: Volume, inode: number): DirectoryChange | undefined {
  const [before, after] = [was, is].map((volume) => {
    const exists = isInUse(volume, "inode", inode) && volume.inode(inode).isDirectory;
    return exists ? layoutOf(volume.inode(inode)) : [];
  });
  if (after.length === 0) return undefined;
  markChanges(before, after);
  return { path: pathOf(is.inode(inode)), before, after };
}

/** While nothing changes, a directory of several blocks stays in view, since it could shrink. */
function longDirectory({ directory }: Snapshot, volume: Volume): DirectoryChange[] {
  const row = structureOf(volume, directory).rows.find(({ type, size, names }) =>
    type === "directory" && size > volume.geometry.blockSize && names[0] !== "/lost+found"
  );
  return row ? [{ path: row.names[0], before: [], after: layoutOf(volume.inode(row.inode)) }] : [];
}
