/** Gives a reproducible image a UUID of its own: Linux finds a disk by it, so two must differ. */

import type { Steps } from "../../core/base/steps.ts";
import { asUuid } from "../../core/ext2/format.ts";
import { Inode } from "../../core/ext2/inode.ts";
import type { Volume } from "../../core/ext2/volume.ts";
import { Ext4Inode } from "../ext4/inode.ts";
import { updateChecksums } from "../ext4/update_checksums.ts";
import { changeUuid } from "../ext4/uuid.ts";
import { Ext4Volume } from "../ext4/volume.ts";
import { wholeTree } from "./image_reader.ts";

export function* deriveUuid(volume: Volume): Steps {
  const hash = yield* hashOf(volume);
  yield* changeUuid(volume, asUuid(hash));
  // The inodes' generation numbers were derived from the old UUID.
  for (const { inode } of wholeTree(volume)) {
    restartGeneration(inode!);
    yield;
  }
}

/** A hash of all that the image holds. */
function* hashOf(volume: Volume): Steps<Uint8Array> {
  // Loaded here, since an import would slow every start.
  const hash = process.getBuiltinModule("node:crypto").createHash("sha256");
  // The UUID so far stands for the time, the size and the label.
  hash.update(volume.superblock.uuid).update(
    `${volume.geometry.blockSize} ${volume.geometry.inodeCount}`,
  );
  for (const member of wholeTree(volume)) {
    const { path, type, mode, uid, gid, mtime, size, target, device, stretches } = member;
    hash.update(
      JSON.stringify([path, type, mode, uid, gid, mtime, size, target, device, stretches]),
    );
    for (const [name, value] of member.attributes ?? []) {
      hash.update(JSON.stringify([name, value.length])).update(value);
    }
    for (const { bytes } of member.chunks?.() ?? []) {
      hash.update(bytes);
      yield;
    }
    yield;
  }
  if (volume instanceof Ext4Volume) hash.update([...volume.features].join());
  return hash.digest();
}

function restartGeneration(inode: Inode): void {
  const restart = (): void => {
    inode.generation = 0;
    Inode.prototype.nextGeneration.call(inode);
  };
  const hasChecksums = inode instanceof Ext4Inode && inode.volume.checksums.isOn;
  if (hasChecksums) updateChecksums(inode, inode.volume.checksums, restart);
  else restart();
}
