/** `resize`: what the new size is, and what becomes of the image's file. */

import { FsError, invalid, withPath } from "../../core/base/error.ts";
import { formatSize, requireCount } from "../../core/base/size.ts";
import type { Steps } from "../../core/base/steps.ts";
import { Mount } from "../../core/fs/mount.ts";
import type { Ext4Geometry } from "../ext4/geometry.ts";
import { planResize, smallestSize } from "../ext4/resize/plan.ts";
import { resizeVolume, ResizingVolume } from "../ext4/resize/resize.ts";
import type { Ext4Volume } from "../ext4/volume.ts";
import { beforePadding, holdsOnlyZeros } from "../session/blank.ts";
import type { Intent } from "../session/lock.ts";
import { requireRoom } from "../session/mkfs_rules.ts";
import { readGeometry } from "../session/open.ts";
import type { Session } from "../session/session.ts";
import type { Site } from "../session/site.ts";

const ENLARGE_FIRST = "to grow it, first enlarge the partition with `sfdisk`";

export type NewSize = number | "min" | "max" | { more: number };

export function* resize(session: Session, intent: Intent, wanted: NewSize, force = false): Steps {
  const mount = yield* session.mount(intent), { image, options } = session;
  if (mount.isInTransaction || mount.hasOpenFiles) {
    throw invalid("Cannot resize inside a transaction, or while descriptors are open");
  }
  if (mount.volume.disk.transaction.readOnly) throw mount.volume.disk.transaction.readOnly;
  const site = session.unmount(), disk = session.openDisk();
  const volume = new ResizingVolume(disk, readGeometry(site.device), options);
  options.onVolume?.(volume);
  try {
    const size = sizeInBytes(wanted, volume, site);
    requireRoom(image, site, size, site.kind === "partition" ? ENLARGE_FIRST : undefined);
    // A whole file is cut to its new size, so all of its tail is at stake.
    const room = site.device.size(),
      reach = site.kind === "whole file" ? room : Math.min(size, room);
    const target = planResize(volume, size), start = volume.geometry.size;
    const end = beforePadding(site.device, start, reach);
    const isUnused = yield* holdsOnlyZeros(image, site, start, end);
    const isBlank = isUnused && end === reach;
    if (!isUnused && !force && site.kind !== "partition") {
      throw new FsError("EEXIST", {
        reason: "Holds other data after its file system",
        advice: "if none of that is needed, --force erases it",
      });
    }
    const isSameSize = target.blockCount === volume.geometry.blockCount;
    const work = resizeWithFile(volume, target, site, size, isBlank);
    const moves = yield* new Mount(volume).atomicSteps(work), place = mount.currentDirectory;
    mount.currentDirectory = place && { ...place, inode: moves.get(place.inode) ?? place.inode };
    if (wanted === "max" && isSameSize && site.kind === "partition") {
      options.warn?.(`${image.label}: It fills its partition already; ${ENLARGE_FIRST}`);
    }
    if (size - target.size >= target.blockSize && wanted !== "max") {
      options.warn?.(
        `the last ${formatSize(size - target.size)} are too few for a group, and stay unused`,
      );
    }
  } catch (error) {
    throw withPath(error, image.label);
  }
}

function sizeInBytes(wanted: NewSize, volume: Ext4Volume, { device }: Site): number {
  if (wanted === "min") return smallestSize(volume);
  if (wanted === "max") return device.size();
  const size = typeof wanted === "object" ? volume.geometry.size + wanted?.more : wanted;
  requireCount(size, "size");
  return size;
}

/** A bare image's file follows its file system. One inside a larger file never cuts that. */
function* resizeWithFile(
  volume: ResizingVolume,
  target: Ext4Geometry,
  site: Site,
  size: number,
  isBlank: boolean,
): Steps<Map<number, number>> {
  const { disk, geometry } = volume,
    isCut = site.kind === "whole file" && size < site.device.size();
  if (size > site.device.size()) disk.transaction.resize(size);
  const { moves, usedPastEnd } = target.blockCount === geometry.blockCount
    ? { moves: new Map<number, number>(), usedPastEnd: [] }
    : yield* resizeVolume(volume, target, isBlank);
  if (isCut && isBlank) disk.transaction.cutOff(size, usedPastEnd);
  else if (isCut) disk.transaction.cutOff(size);
  return moves;
}
