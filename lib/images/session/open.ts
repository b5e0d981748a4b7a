/** Decides whether a disk holds a file system that we can read, and whether we may write it. */

import { KiB } from "../../core/base/bytes.ts";
import type { Device, Readable } from "../../core/base/device.ts";
import { type Advice, damaged, FsError } from "../../core/base/error.ts";
import { formatSize } from "../../core/base/size.ts";
import { openCourseVolume } from "../../core/course/disk.ts";
import { Disk } from "../../core/disk/disk.ts";
import { blankStore } from "../../core/disk/store.ts";
import { BLOCK_SIZES } from "../../core/ext2/geometry.ts";
import { EXT2_MAGIC, type Superblock } from "../../core/ext2/superblock.ts";
import type { Volume, VolumeOptions } from "../../core/ext2/volume.ts";
import { VolumeWithAttributes } from "../ext4/attributes/volume.ts";
import { type Ext4Geometry, geometryOf } from "../ext4/geometry.ts";
import type { Replay } from "../ext4/journal/replay.ts";
import {
  type Ext4Superblock,
  peekSuperblock,
  superblockSum,
  wrongChecksum,
} from "../ext4/superblock.ts";
import { requireReadable, unwritableFeatures } from "../ext4/support.ts";
import type { Ext4Volume, VolumeParts } from "../ext4/volume.ts";
import { JOURNAL_IS_MISSING, PUT_IT_BACK } from "./lost_journal.ts";
import { stampOf } from "./seal.ts";

export function readGeometry(device: Readable): Ext4Geometry {
  const superblock = peekSuperblock(device);
  if (superblock.magic !== EXT2_MAGIC) {
    throw new FsError("EMEDIUMTYPE", {
      advice: ({ ufs }) => `if it was one, \`${ufs("fsck")}\` looks for a backup superblock`,
    });
  }
  // A change that was cut off may have written only the sector that holds the sum.
  const hasSum = superblock.has("metadata_csum") && !stampOf(superblock);
  if (hasSum && superblock.checksum !== superblockSum(superblock)) {
    throw wrongChecksum("the superblock");
  }
  requireReadable(superblock);
  const geometry = geometryOf(superblock);
  const missing = geometry.size - device.size();
  if (missing > 0) {
    const whole = formatSize(geometry.size);
    throw damaged(`the file is cut off: ${missing} bytes of its ${whole} are missing`);
  }
  return geometry;
}

/** What is wrong with the state in which the last writer left the image, if anything. */
export function uncleanState(superblock: Superblock): string | undefined {
  if (superblock.isClean) return undefined;
  return stampOf(superblock)
    ? JOURNAL_IS_MISSING
    : "The image is marked as not clean: it is mounted, or was left so by another tool";
}

/** Linux sets these two features while it has the file system mounted for writing. */
export function unfinishedMount(superblock: Ext4Superblock): string | undefined {
  const cause = "it is mounted, perhaps by a running machine, or was never unmounted";
  if (superblock.has("needs_recovery")) return `The image's journal needs recovery: ${cause}`;
  if (superblock.has("orphan_present")) return `The image's orphan file is in use: ${cause}`;
}

/** The error that a write must get, if the file system forbids writing. */
export function whyReadOnly(superblock: Ext4Superblock): FsError | undefined {
  const reason = uncleanState(superblock) ?? unfinishedMount(superblock);
  const first = stampOf(superblock)
    ? `${PUT_IT_BACK}; if it is lost,`
    : "unmount it; if it is mounted nowhere,";
  const advice: Advice = ({ ufs }) => `${first} run \`${ufs("fsck --repair")}\``;
  const unclean = reason ? new FsError("EROFS", { reason, advice }) : undefined;
  return superblock.has("needs_recovery") ? unclean : unwritableFeatures(superblock) ?? unclean;
}

/** Whether `core/` can read it alone. */
export function isCourseDisk(superblock: Ext4Superblock): boolean {
  return superblock.hasCourseFeatures && superblock.revision === 1 &&
    superblock.reservedDescriptorBlocks === 0 &&
    BLOCK_SIZES.includes(KiB << superblock.logBlockSize);
}

/** What opens a disk that is not the course's. */
export interface Ext4Formats {
  Ext4Volume: typeof Ext4Volume;
  Replay: typeof Replay;
}

/** `ext4` may be left out for the course's disk. */
export function openVolume(
  disk: Disk,
  ext4: Ext4Formats | undefined,
  options?: VolumeOptions,
  parts?: VolumeParts,
): Volume {
  // Anyone may have made this file, so each of its numbers is checked first.
  const geometry = readGeometry(disk.store);
  if (!isCourseDisk(peekSuperblock(disk.store))) {
    return new ext4!.Ext4Volume(disk, geometry, options, parts);
  }
  return openCourseVolume(disk, options, VolumeWithAttributes);
}

/** The device as it will be after recovery, if ext3's or ext4's journal needs that. */
export function replayOf(device: Device, { Ext4Volume, Replay }: Ext4Formats): Replay | undefined {
  const superblock = peekSuperblock(device);
  if (superblock.magic !== EXT2_MAGIC || !superblock.has("needs_recovery")) return undefined;

  return new Replay(new Ext4Volume(new Disk(blankStore(device)), readGeometry(device)));
}
