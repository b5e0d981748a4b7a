/** Writes an empty file system. */

import { KiB, setU32 } from "../base/bytes.ts";
import { crc32 } from "../base/checksum.ts";
import { invalid } from "../base/error.ts";
import type { Steps } from "../base/steps.ts";
import { encode } from "../base/text.ts";
import { setBits } from "./bitmap.ts";
import { startDirectory } from "./directory.ts";
import { Group } from "./group.ts";
import { ROOT_INODE } from "./inode.ts";
import {
  EXT2_MAGIC,
  FILETYPE,
  LABEL_SIZE,
  LARGE_FILE,
  SPARSE_SUPER,
  STATE_CLEAN,
  Superblock,
  SUPERBLOCK_SIZE,
} from "./superblock.ts";
import type { Volume } from "./volume.ts";

const NEVER = 0xffff;
const CONTINUE_ON_ERROR = 1;

/** The caller must be in a transaction, on a blank disk of the volume's size and block size. */
export function* format(volume: Volume, label = "", chosen: Partial<Superblock> = {}): Steps {
  writeSuperblock(volume, label);
  for (let group = 0; group < volume.geometry.groupCount; group++) {
    writeGroup(volume, group);
    yield;
  }
  makeRoot(volume);
  Object.assign(volume.superblock, chosen);
  writeBackups(volume);
}

export function writeSuperblock(volume: Volume, label: string): void {
  if (encode(label).length > LABEL_SIZE) throw invalid(`A label has at most ${LABEL_SIZE} bytes`);
  volume.isNew = true;
  const { geometry } = volume;
  const logBlockSize = Math.log2(geometry.blockSize / KiB);
  const fields: Partial<Superblock> = {
    magic: EXT2_MAGIC,
    revision: 1,
    state: STATE_CLEAN,
    onError: CONTINUE_ON_ERROR,
    mountsBetweenChecks: NEVER,
    inodeCount: geometry.inodeCount,
    blockCount: geometry.blockCount,
    firstDataBlock: geometry.firstDataBlock,
    logBlockSize,
    logFragmentSize: logBlockSize,
    blocksPerGroup: geometry.blocksPerGroup,
    fragmentsPerGroup: geometry.blocksPerGroup,
    inodesPerGroup: geometry.inodesPerGroup,
    firstInode: geometry.firstInode,
    inodeSize: geometry.inodeSize,
    incompatibleFeatures: FILETYPE,
    readOnlyFeatures: SPARSE_SUPER | LARGE_FILE,
    createTime: volume.now(),
    writeTime: volume.now(),
    checkTime: volume.now(),
    label: encode(label),
    uuid: makeUuid(volume, label),
  };
  Object.assign(volume.superblock, fields);
}

/** Random, unless the image must be reproducible. */
export function makeUuid({ epoch, geometry }: Volume, label: string): Uint8Array {
  const uuid = crypto.getRandomValues(new Uint8Array(16));
  for (let at = 0; epoch !== undefined && at < uuid.length; at += 4) {
    setU32(uuid, at, crc32(encode(`${at} ${epoch} ${geometry.size} ${label}`)));
  }
  return asUuid(uuid);
}

/** The first 16 bytes, with the bits that say "a version 4 UUID". */
export function asUuid(bytes: Uint8Array): Uint8Array {
  const uuid = Uint8Array.from(bytes.subarray(0, 16));
  uuid[6] = (uuid[6] & 0x0f) | 0x40;
  uuid[8] = (uuid[8] & 0x3f) | 0x80;
  return uuid;
}

function writeGroup({ disk, geometry, superblock }: Volume, number: number): void {
  const layout = geometry.usualLayout(number);
  const blocks = geometry.groupEnd(number) - geometry.groupStart(number);
  const freeBlocks = geometry.dataBlocks(number);
  const reservedInodes = number === 0 ? geometry.firstInode - 1 : 0;
  const freeInodes = geometry.inodesPerGroup - reservedInodes;
  startBitmap(disk.clear(layout.blockBitmap), blocks - freeBlocks, blocks);
  startBitmap(disk.clear(layout.inodeBitmap), reservedInodes, geometry.inodesPerGroup);
  Object.assign(new Group(disk, geometry, number), { ...layout, freeBlocks, freeInodes });
  superblock.freeBlocks += freeBlocks;
  superblock.freeInodes += freeInodes;
}

/** The bits past the last real one are set, so that nobody takes them for free. */
function startBitmap(bitmap: Uint8Array, used: number, total: number): void {
  setBits(bitmap, true, 0, used);
  setBits(bitmap, true, total, 8 * bitmap.length);
}

/** The root's inode is one of the reserved ones, so the bitmap already has it as used. */
export function makeRoot(volume: Volume): void {
  const root = volume.inode(ROOT_INODE);
  root.start("directory", 0o755);
  volume.group(0).directories++;
  startDirectory(root, root);
}

/** Only the layout in a backup matters, and that never changes, so they are written just once. */
function writeBackups({ disk, geometry, superblock }: Volume): void {
  const primary = disk.read(superblock.block).slice(superblock.offset).subarray(0, SUPERBLOCK_SIZE);
  const descriptors = new Uint8Array(geometry.descriptorBlocks * geometry.blockSize);
  disk.readRun(superblock.block + 1, descriptors);
  for (let group = 1; group < geometry.groupCount; group++) {
    if (!geometry.hasSuperblock(group)) continue;
    const start = geometry.groupStart(group);
    disk.clear(start).set(primary);
    // Its counts will be out of date, and "not clean" makes whoever uses it check them.
    Object.assign(new Superblock(disk, start), { groupNumber: Math.min(group, 0xffff), state: 0 });
    disk.writeRun(start + 1, descriptors);
  }
}
