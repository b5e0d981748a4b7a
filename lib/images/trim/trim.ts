/**
 * `trim` erases all that is not in use. Unused parts of used blocks are erased first, in a
 * transaction. Whole unused blocks are then erased without the journal, since nothing needs them.
 */

import { damaged } from "../../core/base/error.ts";
import type { Steps } from "../../core/base/steps.ts";
import { addRun, type Run } from "../../core/disk/block_set.ts";
import { Mount } from "../../core/fs/mount.ts";
import { checkBeforeWork } from "../check/fsck.ts";
import { mapOf } from "../check/maps.ts";
import { unusedBlocks } from "../ext4/unused.ts";
import { Ext4Volume } from "../ext4/volume.ts";
import { unmountFor } from "../resize/resize.ts";
import { allocateUsedBlocks } from "../session/allocation.ts";
import { beforePadding, erase, holdsOnlyZeros } from "../session/blank.ts";
import type { Intent } from "../session/lock.ts";
import { readGeometry } from "../session/open.ts";
import type { Session } from "../session/session.ts";
import type { Site } from "../session/site.ts";
import { eraseSlack } from "./slack.ts";

export function* trim(session: Session, intent: Intent): Steps {
  const { image, options } = session;
  yield* session.mount(intent);
  const site = unmountFor("trim", session);
  // Only a whole check shows that the bitmaps are right. Erasing by a wrong one destroys files.
  const [finding] = (yield* checkBeforeWork(session, intent)).findings;
  if (finding) {
    throw damaged(`${finding.where}: ${finding.problem}, so nothing was erased`).with({
      path: image.label,
    });
  }

  const volume = new Ext4Volume(session.openDisk(), readGeometry(site.device), options);
  options.onVolume?.(volume);
  const idle = yield* new Mount(volume).atomicSteps(eraseSlack(volume));
  const { blockSize, size } = volume.geometry;
  const inBytes = (run: Run) => ({ offset: run.start * blockSize, size: run.count * blockSize });
  const holes = [...unusedBlocks(volume), ...idle.unwritten];
  const zeros = [...idle.zeros, ...oldLog(volume)];
  yield* erase(image, site, holes.map(inBytes), zeros.map(inBytes));
  allocateUsedBlocks(image, site.offset, volume, idle.unwritten);

  if (yield* hasDataAfter(session, site, size)) {
    options.warn?.(`${image.label}: Other data follows the file system, and was left as it is`);
  }
}

/** Whether the rest of the partition or the file holds anything but zeros. */
function* hasDataAfter({ image }: Session, site: Site, size: number): Steps<boolean> {
  if (site.kind !== "partition" && site.kind !== "whole file") return false;
  const end = beforePadding(site.device, size, site.device.size());
  return !(yield* holdsOnlyZeros(image, site, size, end));
}

/** All of the empty journal but its header. */
function oldLog(volume: Ext4Volume): Run[] {
  const { journalInode } = volume.superblock;
  if (!volume.features.has("has_journal") || journalInode === 0) return [];
  const runs: Run[] = [];
  mapOf(volume.inode(journalInode)).forEachRun(({ start, count }, role, index) => {
    const header = index === 0 ? 1 : 0;
    if (role === "data" && count > header) {
      addRun(runs, { start: start + header, count: count - header });
    }
  });
  return runs;
}
