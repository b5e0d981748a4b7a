/** The superblock: the 1 KiB at byte 1024 that says what the disk is and how it is laid out. */

import { bytes, struct, u16, u32 } from "../disk/struct.ts";

export const SUPERBLOCK_POSITION = 1024;
export const SUPERBLOCK_SIZE = 1024;
export const EXT2_MAGIC = 0xef53;
export const LABEL_SIZE = 16;

/** Bits of `state`. */
export const STATE_CLEAN = 1;
const STATE_ERRORS = 2;

/** The features of the course's disk: types in directory entries, few backups, files over 2 GiB. */
export const FILETYPE = 0x2;
export const SPARSE_SUPER = 0x1;
export const LARGE_FILE = 0x2;

/** As in the first ext2. */
export const OLD_INODE_SIZE = 128;
export const OLD_FIRST_INODE = 11;

export class Superblock extends struct({
  inodeCount: u32(0x00),
  blockCount: u32(0x04),
  reservedBlocks: u32(0x08),
  /** These two totals may be stale. The groups' counts decide. */
  freeBlocks: u32(0x0c),
  freeInodes: u32(0x10),
  firstDataBlock: u32(0x14),
  /** The block size is 1024 << logBlockSize. */
  logBlockSize: u32(0x18),
  logFragmentSize: u32(0x1c),
  blocksPerGroup: u32(0x20),
  fragmentsPerGroup: u32(0x24),
  inodesPerGroup: u32(0x28),
  writeTime: u32(0x30),
  mountsBetweenChecks: u16(0x36),
  magic: u16(0x38),
  state: u16(0x3a),
  onError: u16(0x3c),
  checkTime: u32(0x40),
  revision: u32(0x4c),
  firstInode: u32(0x54),
  inodeSize: u16(0x58),
  /** In a backup, the group that holds it. */
  groupNumber: u16(0x5a),
  compatibleFeatures: u32(0x5c),
  incompatibleFeatures: u32(0x60),
  readOnlyFeatures: u32(0x64),
  uuid: bytes(0x68, 16),
  label: bytes(0x78, LABEL_SIZE),
  lastMounted: bytes(0x88, 64),
  firstOrphan: u32(0xe8),
  createTime: u32(0x108),
  // ufs's own fields, at the end of the area that ext2 reserves.
  currentDirectoryTag: u32(0x3e0),
  currentDirectory: u32(0x3e4),
  currentDirectoryGeneration: u32(0x3e8),
}) {
  get isClean(): boolean {
    return (this.state & (STATE_CLEAN | STATE_ERRORS)) === STATE_CLEAN;
  }
}
