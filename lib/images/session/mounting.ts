/** From a locked image to a file system that is ready for use. */

import { hasCode } from "../../core/base/error.ts";
import { Disk, type DiskOptions } from "../../core/disk/disk.ts";
import { blankStore } from "../../core/disk/store.ts";
import { reclaimOrphans } from "../../core/ext2/inode_life.ts";
import { EXT2_MAGIC } from "../../core/ext2/superblock.ts";
import type { Volume, VolumeOptions } from "../../core/ext2/volume.ts";
import { Mount } from "../../core/fs/mount.ts";
import { peekSuperblock } from "../ext4/superblock.ts";
import type { Watcher } from "../ext4/volume.ts";
import type { ImageLock, Intent } from "./lock.ts";
import { isSealed, JOURNAL_IS_MISSING, PUT_IT_BACK } from "./lost_journal.ts";
import {
  type Ext4Formats,
  openVolume,
  replayOf,
  uncleanState,
  unfinishedMount,
  whyReadOnly,
} from "./open.ts";
import type { Site } from "./site.ts";

/** `warn` hears what is wrong with the state that the last writer left. */
export function mountOn(
  lock: ImageLock,
  intent: Intent,
  ext4: Ext4Formats | undefined,
  options: MountingOptions,
  warn: (text: string) => void,
  watcher: Watcher,
): Mount {
  const site = lock.site!;
  const onDisk = peekSuperblock(site.device);
  const refusal = site.refusal ?? whyReadOnly(onDisk);
  const replay = ext4 && replayOf(site.device, ext4);
  // A replay is in memory, so nothing that it commits is saved.
  const disk = replay
    ? new Disk(blankStore(replay), { ...options, onOutcome: undefined })
    : lock.openDisk();
  const isInterrupted = isSealed(site.device);
  let volume: Volume;
  try {
    volume = openVolume(disk, ext4, options, { watcher });
  } catch (error) {
    // Half of a change looks like damage, but it is the journal that mends it, and not fsck.
    if (!isInterrupted || !hasCode(error, "EUCLEAN")) throw error;
    throw error.with({ reason: JOURNAL_IS_MISSING, advice: PUT_IT_BACK });
  }
  const mount = new Mount(volume);
  options.onVolume?.(volume);
  const warning = uncleanState(volume.superblock);
  if (refusal && intent === "write") throw refusal;
  if (replay) warn(`${unfinishedMount(onDisk)}; reading it as if it were recovered`);
  const cure = isInterrupted ? ` until you ${PUT_IT_BACK}` : "";
  if (warning) warn(`${warning}; what you read may be damaged${cure}`);
  disk.transaction.readOnly ??= refusal;
  if (!disk.transaction.readOnly && volume.superblock.firstOrphan !== 0) {
    mount.atomically(() => reclaimOrphans(volume));
  }
  return mount;
}

/** Whether a killed program has left open files that a writer would free. */
export function hasOrphans({ device }: Site): boolean {
  const superblock = peekSuperblock(device);
  return superblock.magic === EXT2_MAGIC && superblock.firstOrphan !== 0 &&
    !whyReadOnly(superblock);
}

export interface MountingOptions extends DiskOptions, VolumeOptions {
  /** Hears of each volume that is opened, whose blocks a listener may then want to name. */
  onVolume?: (volume: Volume) => void;
}
