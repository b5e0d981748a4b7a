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
  inodeCount: u32(0x00), // s_inodes_count
  blockCount: u32(0x04), // s_blocks_count
  reservedBlocks: u32(0x08), // s_r_blocks_count
  /** These two totals may be stale. The groups' counts decide. */
  freeBlocks: u32(0x0c), // s_free_blocks_count
  freeInodes: u32(0x10), // s_free_inodes_count
  firstDataBlock: u32(0x14), // s_first_data_block
  /** The block size is 1024 << logBlockSize. */
  logBlockSize: u32(0x18), // s_log_block_size
  logFragmentSize: u32(0x1c), // s_log_frag_size
  blocksPerGroup: u32(0x20), // s_blocks_per_group
  fragmentsPerGroup: u32(0x24), // s_frags_per_group
  inodesPerGroup: u32(0x28), // s_inodes_per_group
  writeTime: u32(0x30), // s_wtime
  mountsBetweenChecks: u16(0x36), // s_max_mnt_count
  magic: u16(0x38), // s_magic
  state: u16(0x3a), // s_state
  onError: u16(0x3c), // s_errors
  checkTime: u32(0x40), // s_lastcheck
  revision: u32(0x4c), // s_rev_level
  firstInode: u32(0x54), // s_first_ino
  inodeSize: u16(0x58), // s_inode_size
  /** In a backup, the group that holds it. */
  groupNumber: u16(0x5a), // s_block_group_nr
  compatibleFeatures: u32(0x5c), // s_feature_compat
  incompatibleFeatures: u32(0x60), // s_feature_incompat
  readOnlyFeatures: u32(0x64), // s_feature_ro_compat
  uuid: bytes(0x68, 16), // s_uuid
  label: bytes(0x78, LABEL_SIZE), // s_volume_name
  lastMounted: bytes(0x88, 64), // s_last_mounted
  firstOrphan: u32(0xe8), // s_last_orphan
  createTime: u32(0x108), // s_mkfs_time
  // ufs's own fields, at the end of the area that ext2 reserves.
  currentDirectoryTag: u32(0x3e0),
  currentDirectory: u32(0x3e4),
  currentDirectoryGeneration: u32(0x3e8),
}) {
  get hasCourseFeatures(): boolean {
    return this.compatibleFeatures === 0 && this.incompatibleFeatures === FILETYPE &&
      this.readOnlyFeatures === (SPARSE_SUPER | LARGE_FILE);
  }

  get isClean(): boolean {
    return (this.state & (STATE_CLEAN | STATE_ERRORS)) === STATE_CLEAN;
  }
}
