/** From a locked image to a file system that is ready for use. */

import type { Device } from "../../core/base/device.ts";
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
  const { device, refusal: siteRefusal } = lock.site!;
  const superblock = peekSuperblock(device);
  const refusal = siteRefusal ?? whyReadOnly(superblock);
  // If Linux left changes in ext4's own journal, they are replayed in memory, and only there.
  const replay = ext4 && replayOf(device, ext4);
  const disk = replay
    ? new Disk(blankStore(replay), { ...options, onOutcome: undefined })
    : lock.openDisk();
  const volume = blamingLostJournal(device, () => openVolume(disk, ext4, options, { watcher }));
  options.onVolume?.(volume);
  if (refusal && intent === "write") throw refusal;
  if (replay) warn(`${unfinishedMount(superblock)}; reading it as if it were recovered`);
  warnIfUnclean(device, volume, warn);
  disk.transaction.readOnly ??= refusal;
  const mount = new Mount(volume);
  if (!disk.transaction.readOnly && volume.superblock.firstOrphan !== 0) {
    mount.atomically(() => reclaimOrphans(volume));
  }
  return mount;
}

/** Half of a change looks like damage, but it is the journal that mends it, and not fsck. */
function blamingLostJournal(device: Device, open: () => Volume): Volume {
  try {
    return open();
  } catch (error) {
    if (!hasCode(error, "EUCLEAN") || !isSealed(device)) throw error;
    throw error.with({ reason: JOURNAL_IS_MISSING, advice: PUT_IT_BACK });
  }
}

function warnIfUnclean(device: Device, { superblock }: Volume, warn: (text: string) => void): void {
  const state = uncleanState(superblock);
  if (!state) return;
  const cure = isSealed(device) ? ` until you ${PUT_IT_BACK}` : "";
  warn(`${state}; what you read may be damaged${cure}`);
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
