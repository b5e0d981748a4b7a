/**
 * An inode: all that is known about a file, but for its names. An `Inode` is a view of its bytes in
 * the inode table, and no copy: `inode.links++` reads a block of the disk, and changes it.
 */

import { getU32, join } from "../base/bytes.ts";
import { SECTOR_SIZE } from "../base/device.ts";
import { type Blocks, bytes, type Field, joined, struct, u16, u32 } from "../disk/struct.ts";
import type { BlockMap } from "./block_map.ts";
import { OLD_INODE_SIZE } from "./superblock.ts";
import type { Volume } from "./volume.ts";

export const ROOT_INODE = 2;

/** The limit of Linux's ext2. */
const MOST_LINKS = 32000;
export const PERMISSION_BITS = 0o7777;
export const LARGEST_ID = 2 ** 32 - 1;

/** Each type's bits in the mode, and its code in a directory entry. */
export const FILE_TYPES = {
  file: { mode: 0o100000, code: 1 },
  directory: { mode: 0o040000, code: 2 },
  char: { mode: 0o020000, code: 3 },
  block: { mode: 0o060000, code: 4 },
  fifo: { mode: 0o010000, code: 5 },
  socket: { mode: 0o140000, code: 6 },
  symlink: { mode: 0o120000, code: 7 },
} as const satisfies Record<FileType, object>;

/** The seven types of file. "char" and "block" are devices, and "fifo" is a named pipe. */
export type FileType = "file" | "directory" | "char" | "block" | "fifo" | "socket" | "symlink";

const TYPE_SHIFT = 12;
const TYPE_BY_BITS: FileType[] = [];
for (const type of Object.keys(FILE_TYPES) as FileType[]) {
  TYPE_BY_BITS[FILE_TYPES[type].mode >> TYPE_SHIFT] = type;
}

/** The host's modes have the same bits. */
export function typeOfMode(mode: number): FileType | undefined {
  return TYPE_BY_BITS[mode >> TYPE_SHIFT];
}

export interface DeviceNumber {
  major: number;
  minor: number;
}

/** Linux packs the two numbers the same way in an inode and in stat(2). */
export function deviceNumber(word: number): DeviceNumber {
  return { major: (word >>> 8) & 0xfff, minor: (word & 0xff) | ((word >>> 12) & 0xfff00) };
}

export function deviceWord({ major, minor }: DeviceNumber): number {
  return (minor & 0xff) | (major << 8) | ((minor & ~0xff) << 12);
}

export const LARGEST_DEVICE: DeviceNumber = { major: 0xfff, minor: 0xfffff };

/** Fifteen block pointers. A short symlink keeps its target here instead, a device its number. */
export const POINTER_AREA_SIZE = 60;
/** How many bytes past the first 128 we fill in, in a large inode. */
export const EXTRA_SIZE = 32;

const LAYOUT = {
  mode: u16(0x00), // i_mode
  uid: joined(u16(0x02), u16(0x78), 16), // i_uid, l_i_uid_high
  sizeLow: u32(0x04), // i_size
  atimeLow: u32(0x08), // i_atime
  ctimeLow: u32(0x0c), // i_ctime
  mtimeLow: u32(0x10), // i_mtime
  /** When the inode was deleted; in an orphan, the number of the next orphan. */
  dtime: u32(0x14), // i_dtime
  gid: joined(u16(0x18), u16(0x7a), 16), // i_gid, l_i_gid_high
  links: u16(0x1a), // i_links_count
  /** All the blocks that the inode owns, counted in 512-byte sectors. */
  sectors: u32(0x1c), // i_blocks
  flags: u32(0x20), // i_flags
  pointerArea: bytes(0x28, POINTER_AREA_SIZE), // i_block
  smallDevice: u32(0x28), // i_block[0]
  largeDevice: u32(0x2c), // i_block[1]
  /** Tells this file from earlier ones that had the same inode number. */
  generation: u32(0x64), // i_generation
  attributeBlock: u32(0x68), // i_file_acl
  sizeHigh: u32(0x6c), // i_size_high
  /** Only inodes of more than 128 bytes have this and what follows. */
  extraSize: u16(0x80), // i_extra_isize
};

const EARLIEST_TIME = -(2 ** 31);
const LATEST_TIME = 2 ** 31 - 1;

/** A time's signed seconds, and the word whose lowest two bits extend them past 2038. */
export type TimeField = readonly [seconds: Field<number>, extra: Field<number>];
export const CTIME: TimeField = [LAYOUT.ctimeLow, u32(0x84)]; // i_ctime_extra
export const MTIME: TimeField = [LAYOUT.mtimeLow, u32(0x88)]; // i_mtime_extra
export const ATIME: TimeField = [LAYOUT.atimeLow, u32(0x8c)]; // i_atime_extra
/** The time of birth lies wholly in the extra bytes. */
const CRTIME: TimeField = [u32(0x90), u32(0x94)]; // i_crtime, i_crtime_extra

/** For fsck, which looks at whole tables of inodes outside the cache. */
export const BareInode = struct(LAYOUT);

export class Inode extends BareInode {
  constructor(
    readonly volume: Volume,
    readonly number: number,
    block: number,
    offset: number,
    blocks: Blocks = volume.disk,
  ) {
    super(blocks, block, offset);
  }

  /** `Volume.liveInode` has made sure that there is one. */
  get type(): FileType {
    return typeOfMode(this.mode)!;
  }

  get isDirectory(): boolean {
    return this.type === "directory";
  }

  /** What a directory entry for it says about its type. */
  get typeCode(): number {
    return FILE_TYPES[this.type].code;
  }

  /** It reads the raw field, since on ext4 `links` may have to scan a whole directory. */
  get isLinked(): boolean {
    return LAYOUT.links.get.call(this) > 0;
  }

  get mostLinks(): number {
    return MOST_LINKS;
  }

  get mostBlocks(): number {
    return this.volume.geometry.blockCount;
  }

  get permissions(): number {
    return this.mode & PERMISSION_BITS;
  }

  set permissions(bits: number) {
    this.mode = (this.mode & ~PERMISSION_BITS) | bits;
  }

  get size(): number {
    return join(this.sizeLow, this.type === "file" ? this.sizeHigh : 0);
  }

  set size(size: number) {
    this.sizeLow = size >>> 0;
    this.sizeHigh = Math.floor(size / 2 ** 32);
  }

  /** Data blocks, pointer blocks and the attribute block. */
  get blockCount(): number {
    return this.sectors * SECTOR_SIZE / this.volume.geometry.blockSize;
  }

  set blockCount(count: number) {
    this.sectors = count * this.volume.geometry.blockSize / SECTOR_SIZE;
  }

  /** Where the pointers begin, in the block of the inode table that holds this inode. */
  get pointersOffset(): number {
    return this.offset + LAYOUT.pointerArea.at;
  }

  get blockMap(): BlockMap {
    return this.volume.blockMapOf(this);
  }

  /** Whether the pointer area holds a block map. */
  get hasBlocks(): boolean {
    const { type } = this;
    if (type === "symlink") return this.blockCount > (this.attributeBlock ? 1 : 0);
    return type === "file" || type === "directory";
  }

  get atime(): number {
    return this.#getTime(ATIME);
  }

  set atime(time: number) {
    this.#setTime(ATIME, time);
  }

  get ctime(): number {
    return this.#getTime(CTIME);
  }

  set ctime(time: number) {
    this.#setTime(CTIME, time);
  }

  get mtime(): number {
    return this.#getTime(MTIME);
  }

  set mtime(time: number) {
    this.#setTime(MTIME, time);
  }

  /** Linux has a 16-bit form for small device numbers, and a 32-bit one for the others. */
  get device(): DeviceNumber {
    return deviceNumber(this.smallDevice & 0xffff || this.largeDevice);
  }

  set device(device: DeviceNumber) {
    if (device.major < 256 && device.minor < 256) this.smallDevice = deviceWord(device);
    else this.largeDevice = deviceWord(device);
  }

  /** Makes it an empty file that belongs to root, and has no name yet. */
  start(type: FileType, permissions: number): void {
    this.erase();
    this.mode = FILE_TYPES[type].mode | permissions;
    if (this.volume.geometry.inodeSize > OLD_INODE_SIZE) this.extraSize = EXTRA_SIZE;
    const now = this.volume.now();
    this.atime = now;
    this.mtime = now;
    this.ctime = now;
    if (this.hasField(CRTIME[0])) this.#setTime(CRTIME, now);
    this.nextGeneration();
  }

  /** Starting from the UUID keeps the generations of one mkfs apart from those of the next. */
  nextGeneration(): void {
    const previous = this.generation || getU32(this.volume.superblock.uuid, 0) >>> 2;
    this.generation = previous + 1;
  }

  /** Notes that the contents have changed. */
  touch(): void {
    const now = this.volume.now();
    this.mtime = now;
    this.ctime = now;
  }

  /** Notes that the inode itself has changed. */
  touchStatus(): void {
    this.ctime = this.volume.now();
  }

  /** Makes the inode blank, but for its generation. */
  erase(): void {
    const { generation, offset } = this;
    this.blocks.modify(this.block, this).fill(0, offset, offset + this.volume.geometry.inodeSize);
    this.generation = generation;
  }

  /** Whether a field beyond the first 128 bytes is there. */
  hasField(field: Field<number>): boolean {
    return this.volume.geometry.inodeSize > OLD_INODE_SIZE &&
      field.at + 4 <= OLD_INODE_SIZE + this.extraSize;
  }

  #getTime([seconds, extra]: TimeField): number {
    const era = this.hasField(extra) ? extra.get.call(this) & 3 : 0;
    return join(seconds.get.call(this) | 0, era);
  }

  /** A time that does not fit becomes the nearest that does, as on Linux. */
  #setTime([seconds, extra]: TimeField, wanted: number): void {
    const hasExtra = this.hasField(extra);
    const latest = hasExtra ? LATEST_TIME + 3 * 2 ** 32 : LATEST_TIME;
    const time = Math.max(EARLIEST_TIME, Math.min(wanted, latest));
    seconds.set.call(this, time | 0);
    if (hasExtra) extra.set.call(this, (time - (time | 0)) / 2 ** 32);
  }
}
