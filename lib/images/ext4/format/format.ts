/** Writes the empty file system of a plan: the course's, or one for Linux. */

import type { Steps } from "../../../core/base/steps.ts";
import type { Disk } from "../../../core/disk/disk.ts";
import { setBits } from "../../../core/ext2/bitmap.ts";
import { startDirectory } from "../../../core/ext2/directory.ts";
import { format, makeRoot, makeUuid, writeSuperblock } from "../../../core/ext2/format.ts";
import { EXTRA_SIZE } from "../../../core/ext2/inode.ts";
import { OLD_INODE_SIZE } from "../../../core/ext2/superblock.ts";
import type { Volume, VolumeOptions } from "../../../core/ext2/volume.ts";
import { type AttributeRules, VolumeWithAttributes } from "../attributes/volume.ts";
import { writeBackups } from "../backups.ts";
import { bitmapOf } from "../bitmaps.ts";
import { crc32c } from "../crc.ts";
import { SIGNED_HASH } from "../directories/hash.ts";
import { FEATURE_WORDS } from "../features.ts";
import { Ext4Geometry } from "../geometry.ts";
import { GROUP_FLAGS } from "../group.ts";
import { makeOrphanFile } from "../orphan_file.ts";
import { hasResizeInode, resizeTree, writeResizeInode } from "../resize_inode.ts";
import { parseUuid } from "../uuid_text.ts";
import { Ext4Volume } from "../volume.ts";
import { LOG_GROUPS_PER_FLEX, startGroups } from "./groups.ts";
import { makeJournal } from "./journal.ts";
import type { Plan } from "./plan.ts";

const HALF_MD4 = 1;
const CRC32C = 1;
/** AES-256 in the modes XTS, for contents, and CTS, for names. */
const CIPHERS = [1, 4];
/** Linux mounts it with user_xattr and acl. */
const MOUNT_OPTIONS = 0x4 | 0x8;

export function volumeFor(
  { geometry }: Plan,
  disk: Disk,
  options: VolumeOptions,
  attributes?: AttributeRules,
): VolumeWithAttributes {
  return geometry instanceof Ext4Geometry
    ? new Ext4Volume(disk, geometry, options, { attributes })
    : new VolumeWithAttributes(disk, geometry, options, attributes);
}

/** Whether the file system can say that an inode table is unused, so that it may hold junk. */
export function hasLazyTables({ features }: Plan): boolean {
  return features.includes("metadata_csum");
}

/** The caller must be in a transaction, on a disk that is blank or wiped. */
export function* formatAs(volume: Volume, plan: Plan): Steps {
  const { reservedBlocks, options: { label = "", uuid } } = plan;
  const chosen = uuid === undefined
    ? { reservedBlocks }
    : { reservedBlocks, uuid: parseUuid(uuid) };
  if (!(volume instanceof Ext4Volume)) return yield* format(volume, label, chosen);
  writeSuperblock(volume, label);
  Object.assign(volume.superblock, chosen);
  addFeatures(volume, plan);
  // For a reproducible image, the whole disk has been wiped.
  const isZeroed = volume.disk.store.isBlank || volume.epoch !== undefined;
  yield* startGroups(volume, isZeroed);
  takeFirstInodes(volume);
  makeRoot(volume);
  makeLostAndFound(volume);
  if (hasResizeInode(volume)) writeResizeInode(volume, resizeTree(volume)!);
  if (plan.journalBlocks > 0) yield* makeJournal(volume, plan.journalBlocks);
  if (volume.features.has("orphan_file")) makeOrphanFile(volume);
  if (volume.checksums.isOn) sumReservedInodes(volume);
  yield* writeBackups(volume);
}

function addFeatures(volume: Ext4Volume, { features }: Plan): void {
  const { superblock, geometry } = volume;
  for (const word of FEATURE_WORDS) superblock[word] = 0;
  for (const feature of features) superblock.turn(feature, true);
  superblock.reservedDescriptorBlocks = geometry.reservedDescriptorBlocks;
  superblock.defaultMountOptions = MOUNT_OPTIONS;
  superblock.hashSeed = makeUuid(volume, "hash seed");
  superblock.defaultHash = HALF_MD4;
  superblock.flags = SIGNED_HASH;
  if (geometry.inodeSize > OLD_INODE_SIZE) {
    superblock.leastExtraSize = EXTRA_SIZE;
    superblock.wantedExtraSize = EXTRA_SIZE;
  }
  if (superblock.has("64bit")) superblock.descriptorSize = geometry.descriptorSize;
  if (superblock.has("flex_bg")) superblock.logGroupsPerFlex = LOG_GROUPS_PER_FLEX;
  if (superblock.has("metadata_csum")) superblock.checksumType = CRC32C;
  if (superblock.has("metadata_csum_seed")) superblock.checksumSeed = crc32c(~0, superblock.uuid);
  if (superblock.has("encrypt")) superblock.ciphers = Uint8Array.from(CIPHERS);
  const { backups } = geometry.shape;
  if (Array.isArray(backups)) [superblock.firstBackupGroup, superblock.secondBackupGroup] = backups;
  volume.forget();
}

/** Marks as used the reserved inodes, and lost+found's after them. */
function takeFirstInodes(volume: Ext4Volume): void {
  const { disk, geometry: { firstInode: count, inodeSize }, superblock } = volume;
  const group = volume.group(0);
  const bitmap = bitmapOf(volume, group, "inode").slice();
  setBits(bitmap, true, 0, count);
  disk.clear(group.inodeBitmap).set(bitmap);
  for (let i = 0; i * disk.blockSize < count * inodeSize; i++) {
    volume.inodeTable(0).clear(group.inodeTable + i);
  }
  group.flags &= ~GROUP_FLAGS.inodesUninitialised;
  if (volume.checksums.coversDescriptors) group.unusedInodes -= count;
  group.freeInodes -= count;
  superblock.freeInodes -= count;
  volume.changedBitmaps.add(0);
}

function makeLostAndFound(volume: Ext4Volume): void {
  const root = volume.root();
  const inode = volume.inode(volume.geometry.firstInode);
  inode.start("directory", 0o700);
  volume.group(0).directories++;
  startDirectory(inode, root);
  volume.directory(root).add("lost+found", inode);
  inode.links++;
}

/** An inode of zeros gets no checksum, and Linux takes a reserved one without that for damage. */
function sumReservedInodes(volume: Ext4Volume): void {
  for (let n = 1; n < volume.geometry.firstInode; n++) volume.inode(n).generation ||= 1;
}
