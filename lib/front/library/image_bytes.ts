/** A whole image as one array of bytes, in and out. */

import { GiB, isZero, KiB } from "../../core/base/bytes.ts";
import { forEachPiece, readBytes } from "../../core/base/device.ts";
import { FsError } from "../../core/base/error.ts";
import { MemoryDevice } from "../../core/base/memory_device.ts";
import { formatSize } from "../../core/base/size.ts";
import { Disk } from "../../core/disk/disk.ts";
import { blankStore } from "../../core/disk/store.ts";
import { reclaimOrphans } from "../../core/ext2/inode_life.ts";
import { Mount } from "../../core/fs/mount.ts";
import { MemoryFolder } from "../../images/host/folder.ts";
import { partOf, windowOn } from "../../images/partitions/window.ts";
import { ALL_FORMATS } from "../../images/session/formats.ts";
import { Image } from "../../images/session/image.ts";
import { openVolume } from "../../images/session/open.ts";
import type { Session } from "../../images/session/session.ts";

export const LARGEST_ARRAY = 2 * GiB;
export const IN_MEMORY = "memory";

/** An image in memory that starts as a copy of `bytes`. Stretches of zeros take no room in it. */
export function imageFrom(bytes: Uint8Array, partition: string | undefined): Image {
  const folder = new MemoryFolder();
  const file = folder.create(IN_MEMORY);
  file.resize(bytes.length);
  forEachPiece(0, bytes.length, 64 * KiB, (_index, _offset, at, count) => {
    if (!isZero(bytes, at, at + count)) file.write(at, bytes.subarray(at, at + count));
  });
  return new Image(folder, IN_MEMORY, IN_MEMORY, { partition });
}

/** The whole file of a mounted image, as unmounting would leave it. No transaction may be open. */
export function snapshotOf(session: Session): Uint8Array {
  const { file, offset } = session.location!;
  const size = file.size();
  if (size > LARGEST_ARRAY) {
    const reason = `The image has ${formatSize(size)}, and toBytes gives at most 2 GiB`;
    throw new FsError("EFBIG", { path: session.image.label, reason });
  }
  const copy = new MemoryDevice(partOf(file, 0, size));
  const { volume } = session.mounted!;
  // A file that is open but has no name lives on here. In the copy, nobody has it open.
  if (!volume.disk.transaction.readOnly && volume.superblock.firstOrphan !== 0) {
    const copied = openVolume(
      new Disk(blankStore(windowOn(copy, offset))),
      ALL_FORMATS,
      session.options,
    );
    new Mount(copied).atomically(() => reclaimOrphans(copied));
  }
  return readBytes(copy, 0, size);
}
