/** A file system in a temporary file, for a tree that must be whole before it is copied. */

import { MiB } from "../../core/base/bytes.ts";
import type { Device } from "../../core/base/device.ts";
import type { Steps } from "../../core/base/steps.ts";
import { Disk } from "../../core/disk/disk.ts";
import { blankStore } from "../../core/disk/store.ts";
import type { Volume } from "../../core/ext2/volume.ts";
import { Mount } from "../../core/fs/mount.ts";
import { ATTRIBUTE_RULES } from "../ext4/attributes/rules.ts";
import { formatAs, volumeFor } from "../ext4/format/format.ts";
import type { Plan } from "../ext4/format/plan.ts";
import { FileDevice } from "../host/file_device.ts";

/** It is written and read mostly in order, while the real image has a cache of its own. */
const CACHE_SIZE = 16 * MiB;

export class ScratchImage {
  private constructor(readonly file: Device, readonly volume: Volume) {}

  static *filled(
    plan: Plan,
    epoch: number | undefined,
    fill: (mount: Mount) => Steps,
  ): Steps<ScratchImage> {
    const file = FileDevice.temporary();
    try {
      const disk = new Disk(blankStore(file), { cacheSize: CACHE_SIZE });
      // Labels are handed down in the second copy, when every directory has its own.
      const rules = { ...ATTRIBUTE_RULES, onCreate(): void {} };
      const volume = volumeFor(plan, disk, { epoch }, rules);
      const mount = new Mount(volume);
      mount.begin();
      yield* formatAs(volume, plan);
      yield* fill(mount);
      return new ScratchImage(file, volume);
    } catch (error) {
      file.close();
      throw error;
    }
  }

  [Symbol.dispose](): void {
    this.file.close();
  }
}
