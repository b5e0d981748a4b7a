/** `resize`: what the new size is, and the one transaction that gets there. */

import { addPath, damaged, invalid } from "../../core/base/error.ts";
import { formatSize, requireCount } from "../../core/base/size.ts";
import type { Steps } from "../../core/base/steps.ts";
import { Mount } from "../../core/fs/mount.ts";
import { checkBeforeWork } from "../check/fsck.ts";
import {
  planResize,
  planSmallest,
  requireNoBadBlocksFrom,
  type ResizePlan,
} from "../ext4/resize/plan.ts";
import { type Resized, resizeVolume } from "../ext4/resize/resize.ts";
import { peekSuperblock } from "../ext4/superblock.ts";
import { Ext4Volume } from "../ext4/volume.ts";
import { allocateUsedBlocks } from "../session/allocation.ts";
import type { Intent } from "../session/lock.ts";
import { readGeometry, whyReadOnly } from "../session/open.ts";
import type { Session } from "../session/session.ts";
import type { Site } from "../session/site.ts";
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

/** A plan, and what was learnt while making it. */
interface Job extends ResizePlan {
  /** The bytes that were asked for. The file system may not be able to use them all. */
  size: number;
  /** Whether the space that it gains holds only zeros. */
  isBlank: boolean;
}

/** Returns the file system's new size in bytes. */
export function* resize(
  session: Session,
  intent: Intent,
  wanted: NewSize,
  options: ResizeOptions = {},
): Steps<number> {
  const mount = yield* session.mount(intent);
  const site = unmountFor("resize", session, options.dryRun);
  try {
    const surroundings = surroundingsOf(session, site, options);
    const volume = new Ext4Volume(surroundings.disk, readGeometry(site.device), session.options);
    session.options.onVolume?.(volume);
    const old = volume.geometry;
    const job = yield* planJob(wanted, volume, surroundings);
    const { target } = job;
    if (target.size < old.size) {
      requireNoBadBlocksFrom(volume, target.blockCount);
      yield* requireTrueBitmaps(session, intent);
    }
    if (options.dryRun) return target.size;

    const resized = yield* new Mount(volume).atomicSteps(runJob(job, volume, surroundings));
    surroundings.afterCommit(old.size, target.size);
    if (target.size > old.size) {
      // The old blocks have been written, or are as their maker left them.
      allocateUsedBlocks(session.image, site.offset, resized.volume, [{
        start: 0,
        count: old.blockCount,
      }]);
    }
    followMovedDirectory(mount, resized.moves);
    if (wanted !== "max") warnOfUnusedEnd(session, job);
    else if (target.size === old.size && surroundings.adviceWhenFull) {
      session.options.warn?.(
        `${session.image.label}: It fills its partition already; ${surroundings.adviceWhenFull}`,
      );
    }
    return target.size;
  } catch (error) {
    throw addPath(error, session.image.label);
  }
}

/** Gives up the session's mount, for work that changes the disk behind its back. */
export function unmountFor(verb: string, session: Session, isDryRun = false): Site {
  const mount = session.mounted!;
  const { readOnly } = mount.volume.disk.transaction;
  if (mount.isInTransaction || mount.hasOpenFiles) {
    throw invalid(`Cannot ${verb} inside a transaction, or while descriptors are open`);
  }
  if (readOnly && !isDryRun) throw readOnly;
  return session.unmount();
}

function surroundingsOf(
  session: Session,
  site: Site,
  { disk, force = false }: ResizeOptions,
): Surroundings {
  const refusal = site.refusal ?? whyReadOnly(peekSuperblock(site.device));
  if (refusal) throw refusal;
  const Kind = disk && site.kind !== "whole file" ? WithDisk : InPlace;
  return new Kind(session, site, force);
}

function* planJob(wanted: NewSize, volume: Ext4Volume, surroundings: Surroundings): Steps<Job> {
  const oldSize = volume.geometry.size;
  if (wanted === "min") {
    const plan = planSmallest(volume);
    const isBlank = yield* surroundings.inspect(oldSize, plan.target.size);
    return { ...plan, size: plan.target.size, isBlank };
  }
  const asked = wanted === "max" ? surroundings.room : wanted;
  const size = typeof asked === "object" ? oldSize + asked?.more : asked;
  requireCount(size, "size");
  const isBlank = yield* surroundings.inspect(oldSize, size);
  return { ...planResize(volume, size), size, isBlank };
}

/** Shrinking packs files into every block that is marked free, and cuts off the rest. */
function* requireTrueBitmaps(session: Session, intent: Intent): Steps {
  const problems: string[] = [];
  yield* checkBeforeWork(session, intent, { onWronglyFree: (problem) => problems.push(problem) });
  if (problems.length > 0) throw damaged(problems[0]);
}

function* runJob(job: Job, volume: Ext4Volume, surroundings: Surroundings): Steps<Resized> {
  surroundings.makeRoom(job.size);
  const resized = job.target.size === volume.geometry.size
    ? { volume, moves: new Map<number, number>() }
    : yield* resizeVolume(volume, job, job.isBlank);
  surroundings.finish(job.size);
  return resized;
}

/** The next mount takes over this one's current directory, whose inode may have a new number. */
function followMovedDirectory(mount: Mount, moves: Map<number, number>): void {
  const place = mount.currentDirectory;
  if (place) mount.currentDirectory = { ...place, inode: moves.get(place.inode) ?? place.inode };
}

function warnOfUnusedEnd({ options }: Session, { size, target }: Job): void {
  const unused = size - target.size;
  if (unused >= target.blockSize) {
    options.warn?.(`the last ${formatSize(unused)} are too few for a group, and stay unused`);
  }
}
