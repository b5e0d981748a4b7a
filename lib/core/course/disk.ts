/** The disk that the course's calls and commands work on. */

import { KiB } from "../base/bytes.ts";
import { type Device, readBytes } from "../base/device.ts";
import { damaged, FsError, invalid } from "../base/error.ts";
import { finish } from "../base/steps.ts";
import { Disk } from "../disk/disk.ts";
import { plainStore } from "../disk/store.ts";
import { inArray } from "../disk/struct.ts";
import { format } from "../ext2/format.ts";
import { Geometry } from "../ext2/geometry.ts";
import { reclaimOrphans } from "../ext2/inode_life.ts";
import { tryGeometry } from "../ext2/plan.ts";
import {
  EXT2_MAGIC,
  Superblock,
  SUPERBLOCK_POSITION,
  SUPERBLOCK_SIZE,
} from "../ext2/superblock.ts";
import { Volume, type VolumeOptions } from "../ext2/volume.ts";
import { closeAll } from "../fs/descriptors.ts";
import { Mount } from "../fs/mount.ts";

export interface CourseDisk {
  /** Throws if it is not formatted. */
  mount(): Mount;
  /** Old files and descriptors are gone afterwards. */
  format(): void;
  /** Called after each call. A disk that is shared can let others have their turn. */
  pause?(): void;
  close(): void;
}

/** A disk on any device, with no lock and no journal. */
export class PlainDisk implements CourseDisk {
  #mount: Mount | undefined;

  constructor(readonly device: Device, readonly open: (disk: Disk) => Volume = openCourseVolume) {}

  mount(): Mount {
    if (this.#mount) return this.#mount;
    const volume = this.open(new Disk(plainStore(this.device)));
    const mount = new Mount(volume);
    if (!volume.disk.transaction.readOnly) mount.atomically(() => reclaimOrphans(volume));
    this.#mount = mount;
    return mount;
  }

  format(): void {
    const geometry = tryGeometry({ size: this.device.size() });
    if (!geometry) throw invalid("The disk is too small for a file system");
    const disk = new Disk(plainStore(this.device));
    const volume = new Volume(disk, geometry);
    new Mount(volume).atomically(() => {
      for (let block = 0; block < geometry.blockCount; block++) disk.clear(block);
      finish(format(volume));
    });
    this.#mount = undefined;
  }

  close(): void {
    this.#mount?.atomically(closeAll);
    this.#mount = undefined;
  }
}

/**
 * Mounting starts here: the superblock says whether the disk is formatted, and where everything else
 * is. `Kind` may be a subclass that can do more.
 */
export function openCourseVolume(disk: Disk, options?: VolumeOptions, Kind = Volume): Volume {
  const bytes = readBytes(disk.store, SUPERBLOCK_POSITION, SUPERBLOCK_SIZE);
  const superblock = new Superblock(inArray(bytes));
  if (superblock.magic !== EXT2_MAGIC) throw new FsError("EMEDIUMTYPE");
  if (!superblock.hasCourseFeatures) throw new FsError("ENOTSUP");
  const geometry = new Geometry({
    blockSize: KiB << superblock.logBlockSize,
    blockCount: superblock.blockCount,
    blocksPerGroup: superblock.blocksPerGroup,
    inodesPerGroup: superblock.inodesPerGroup,
    inodeSize: superblock.inodeSize,
    firstInode: superblock.firstInode,
  });
  if (geometry.inodeCount !== superblock.inodeCount || geometry.size > disk.store.size()) {
    throw damaged("the superblock's numbers do not add up");
  }
  return new Kind(disk, geometry, options);
}
