/** `tune`: changing the label, the UUID or the reserved share of a file system that exists. */

import { FsError, invalid } from "../../core/base/error.ts";
import type { Steps } from "../../core/base/steps.ts";
import { encode } from "../../core/base/text.ts";
import { LABEL_SIZE } from "../../core/ext2/superblock.ts";
import type { Mount } from "../../core/fs/mount.ts";
import { changeEverySuperblock } from "../ext4/backups.ts";
import { type FormatOptions, requireSensible } from "../ext4/format/options.ts";
import { fullSuperblock } from "../ext4/superblock.ts";
import { changeUuid } from "../ext4/uuid.ts";
import { parseUuid } from "../ext4/uuid_text.ts";

export type Tuning = Pick<FormatOptions, "label" | "uuid" | "reserved">;

export function* tune({ volume }: Mount, { label, uuid, reserved }: Tuning): Steps {
  requireSensible({ uuid, reserved });
  const name = label === undefined ? undefined : encode(label);
  if (name && name.length > LABEL_SIZE) throw invalid(`A label has at most ${LABEL_SIZE} bytes`);
  changeEverySuperblock(volume, (superblock) => {
    if (name) superblock.label = name;
    if (reserved !== undefined) {
      superblock.reservedBlocks = Math.floor(volume.geometry.blockCount * reserved / 100);
    }
  });
  if (uuid === undefined) return;
  if (fullSuperblock(volume).has("stable_inodes")) {
    throw new FsError("ENOTSUP", {
      reason: "With stable_inodes, encryption keys may depend on the UUID",
    });
  }
  yield* changeUuid(volume, parseUuid(uuid));
}
