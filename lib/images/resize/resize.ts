/** `resize`: what the new size is, and the one transaction that gets there. */

import { addPath, damaged, invalid } from "../../core/base/error.ts";
import { formatSize, requireCount } from "../../core/base/size.ts";
import type { Steps } from "../../core/base/steps.ts";
import { Mount } from "../../core/fs/mount.ts";
import { checkBeforeWork } from "../check/fsck.ts";
import { planResize, type ResizePlan, smallestSize } from "../ext4/resize/plan.ts";
import { type Resized, resizeVolume } from "../ext4/resize/resize.ts";
import { peekSuperblock } from "../ext4/superblock.ts";
import { Ext4Volume } from "../ext4/volume.ts";
import { allocateUsedBlocks } from "../session/allocation.ts";
import type { Intent } from "../session/lock.ts";
import { readGeometry, whyReadOnly } from "../session/open.ts";
import type { Session } from "../session/session.ts";
import { InPlace, type Surroundings, WithDisk } from "./surroundings.ts";

export type NewSize = number | "min" | "max" | { more: number };

export interface ResizeOptions {
  /** Overwrites other data that follows the file system. */
  force?: boolean;
  /** The last partition and its disk's file follow the file system. */
  disk?: boolean;
  /** Changes nothing. */
  dryRun?: boolean;
}

/** Returns the file system's new size in bytes. */
export function* resize(
  session: Session,
  intent: Intent,
  wanted: NewSize,
  options: ResizeOptions = {},
): Steps<number> {
  const mount = yield* session.mount(intent);
  const { image } = session;
  requireIdle(mount, "resize");
  const { readOnly } = mount.volume.disk.transaction;
  if (readOnly && !options.dryRun) throw readOnly;
  const site = session.unmount();
  try {
    const refusal = site.refusal ?? whyReadOnly(peekSuperblock(site.device));
    if (refusal) throw refusal;
    const Around = options.disk && site.kind !== "whole file" ? WithDisk : InPlace;
    const around: Surroundings = new Around(session, site, options.force ?? false);
    const volume = new Ext4Volume(around.disk, readGeometry(site.device), session.options);
    session.options.onVolume?.(volume);
    const size = sizeInBytes(wanted, volume, around.room);
    const isBlank = yield* around.inspect(volume.geometry.size, size);
    const plan = planResize(volume, size, wanted === "min");
    if (plan.target.size < volume.geometry.size) yield* requireTrueBitmaps(session, intent);
    if (options.dryRun) return plan.target.size;

    const work = resizeWith(around, volume, plan, size, isBlank);
    const { moves, volume: resized } = yield* new Mount(volume).atomicSteps(work);
    around.tidy(volume.geometry.size, plan.target.size);
    // What was there before has been written, or is as its maker left it.
    const old = { start: 0, count: volume.geometry.blockCount };
    if (plan.target.blockCount > old.count) allocateUsedBlocks(image, site.offset, resized, [old]);
    const place = mount.currentDirectory;
    mount.currentDirectory = place && { ...place, inode: moves.get(place.inode) ?? place.inode };

    const unused = size - plan.target.size;
    if (wanted === "max" && plan.target.size === volume.geometry.size && around.adviceWhenFull) {
      session.options.warn?.(
        `${image.label}: It fills its partition already; ${around.adviceWhenFull}`,
      );
    } else if (wanted !== "max" && unused >= plan.target.blockSize) {
      session.options.warn?.(
        `the last ${formatSize(unused)} are too few for a group, and stay unused`,
      );
    }
    return plan.target.size;
  } catch (error) {
    throw addPath(error, image.label);
  }
}

/** For work that goes past the mount, which knows nothing of it. */
export function requireIdle(mount: Mount, verb: string): void {
  if (!mount.isInTransaction && !mount.hasOpenFiles) return;
  throw invalid(`Cannot ${verb} inside a transaction, or while descriptors are open`);
}

/** Shrinking packs files into every block that is marked free, and cuts off the rest. */
function* requireTrueBitmaps(session: Session, intent: Intent): Steps {
  let first: string | undefined;
  yield* checkBeforeWork(session, intent, { onWronglyFree: (problem) => first ??= problem });
  if (first) throw damaged(first);
}

function sizeInBytes(wanted: NewSize, volume: Ext4Volume, room: number): number {
  if (wanted === "min") return smallestSize(volume);
  if (wanted === "max") return room;
  const size = typeof wanted === "object" ? volume.geometry.size + wanted?.more : wanted;
  requireCount(size, "size");
  return size;
}

function* resizeWith(
  around: Surroundings,
  volume: Ext4Volume,
  plan: ResizePlan,
  size: number,
  isBlank: boolean,
): Steps<Resized> {
  around.makeRoom(size);
  const resized = plan.target.size === volume.geometry.size
    ? { volume, moves: new Map<number, number>() }
    : yield* resizeVolume(volume, plan, isBlank);
  around.finish(size);
  return resized;
}
