/**
 * Gives the blocks that a file system uses their space in the host's file, even where they hold only
 * zeros. Tools such as bmaptool copy no holes to a card, so the card's old bytes would show through.
 */

import { FsError } from "../../core/base/error.ts";
import type { Run } from "../../core/disk/block_set.ts";
import type { Volume } from "../../core/ext2/volume.ts";
import { gapsBetween, unusedBlocks } from "../ext4/unused.ts";
import { onHost } from "../host/errors.ts";
import type { HostFile } from "../host/tree.ts";
import type { Range } from "../partitions/table.ts";
import { HostView } from "./blank.ts";
import type { Image } from "./image.ts";

/**
 * The file system starts at `offset` in the image's file. `spared` blocks may stay holes, since
 * nobody will look at them. This comes after a commit, so a failure is only a warning.
 */
export function allocateUsedBlocks(
  image: Image,
  offset: number,
  volume: Volume,
  spared: Run[] = [],
): void {
  const path = image.hostPath();
  try {
    if (path === undefined || !isForLinux(volume)) return;
    const { blockSize, blockCount } = volume.geometry;
    const ranges = gapsBetween([...unusedBlocks(volume), ...spared], 0, blockCount)
      .map(({ start, count }) => ({ offset: offset + start * blockSize, size: count * blockSize }));
    using host = new HostView(path, "editFile");
    onHost(image.label, () => allocateAllOrNone(host.file!, ranges));
  } catch (error) {
    if (!(error instanceof FsError)) throw error;
    const advice = "the image is sound, but has holes that a copy to a card must not skip";
    volume.options.warn?.(error.with({ path: image.label, advice }).message);
  }
}

/** The course's disk stays as sparse as it can be. Unlike one for Linux, it has no lost+found. */
function isForLinux(volume: Volume): boolean {
  const lostAndFound = () => volume.inode(volume.geometry.firstInode);
  return !volume.superblock.hasCourseFeatures || lostAndFound().isDirectory;
}

/** A host that has too little room must not be left full. */
function allocateAllOrNone(file: HostFile, ranges: Range[]): void {
  const taken: Range[] = [];
  try {
    for (const hole of holesIn(file, ranges)) {
      const { stored } = file.status();
      try {
        if (!file.allocate(hole.offset, hole.size)) return;
      } finally {
        // What another tool allocated but never wrote looks like a hole too, and is not ours to free.
        if (file.status().stored > stored) taken.push(hole);
      }
    }
  } catch (error) {
    for (const { offset, size } of taken) file.punchHole(offset, size);
    throw error;
  }
}

/** The ranges must be in order. */
function* holesIn(file: HostFile, ranges: Range[]): Generator<Range> {
  const fileSize = file.status().size;
  let [dataStart, dataEnd] = [0, 0];
  for (const { offset, size } of ranges) {
    const end = Math.min(offset + size, fileSize);
    for (let position = offset; position < end; position = dataEnd) {
      if (position >= dataEnd) [dataStart, dataEnd] = file.nextData(position, fileSize);
      const holeEnd = Math.min(dataStart, end);
      if (position < holeEnd) yield { offset: position, size: holeEnd - position };
    }
  }
}
