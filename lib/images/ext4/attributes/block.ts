/** A block of extended attributes. Inodes that have the same ones share it. */

import { compareBytes } from "../../../core/base/bytes.ts";
import { damaged } from "../../../core/base/error.ts";
import { type BlockView, inArray, struct, u32 } from "../../../core/disk/struct.ts";
import type { Allocator } from "../../../core/ext2/allocator.ts";
import type { Inode } from "../../../core/ext2/inode.ts";
import type { Volume } from "../../../core/ext2/volume.ts";
import { getOrMake } from "../get_or_make.ts";
import type { Ext4Volume } from "../volume.ts";
import { END_MARK_SIZE, type Entry, type EntryList, packEntries, parseEntries } from "./entry.ts";

export const ATTRIBUTE_MAGIC = 0xea020000;
const HEADER_SIZE = 32;
/** Linux's limit, which bounds the harm of one bad block. */
export const MOST_REFERENCES = 1024;

const Header = struct({
  magic: u32(0x00),
  /** How many inodes use the block. */
  references: u32(0x04),
  blockCount: u32(0x08),
  hash: u32(0x0c),
});
type Header = InstanceType<typeof Header>;

/** The view that keeps the blocks' checksums right, if the volume has any. */
function attributeBlocks(volume: Volume): BlockView {
  return "checksums" in volume
    ? (volume as Ext4Volume).checksums.attributeBlocks
    : volume.disk.view({ name: "attributes" });
}

export function headerOf(volume: Volume, block: number): Header {
  return new Header(attributeBlocks(volume), block);
}

export function roomInBlock(blockSize: number): number {
  return blockSize - HEADER_SIZE - END_MARK_SIZE;
}

export function isAttributeBlock({ volume }: Inode, block: number): boolean {
  if (!volume.isDataRun(block, 1)) return false;
  const header = headerOf(volume, block);
  return header.magic === ATTRIBUTE_MAGIC && header.blockCount === 1;
}

/** The header of the inode's block, if it has one. */
export function blockOf(inode: Inode): Header | undefined {
  if (inode.attributeBlock === 0) return undefined;
  if (!isAttributeBlock(inode, inode.attributeBlock)) {
    throw damaged(`inode ${inode.number} has a bad attribute block`);
  }
  return headerOf(inode.volume, inode.attributeBlock);
}

export function listInBlock({ blocks, block }: Header): EntryList {
  return parseEntries(blocks.read(block), HEADER_SIZE);
}

/** Changes the block for all of its users. */
export function rewriteBlock(volume: Volume, block: number, entries: Entry[]): void {
  attributeBlocks(volume).clear(block).set(packed(volume, entries).bytes);
}

/** Gives the inode a block with these entries, or none. Other users of its old one keep that. */
export function storeInBlock(inode: Inode, entries: Entry[]): void {
  if (entries.length === 0) return releaseAttributeBlock(inode);
  const { volume } = inode;
  const { bytes, hash } = packed(volume, entries);
  const old = blockOf(inode);
  if (old && holdsSame(old, bytes)) return;
  const identical = findIdentical(volume, hash, bytes);
  if (identical) {
    releaseAttributeBlock(inode);
    attachBlock(inode, identical.block);
    identical.references++;
    return;
  }
  if (old?.references === 1) {
    // Nobody else uses the old block, so it can be overwritten.
    stopSharing(volume, old);
  } else {
    releaseAttributeBlock(inode);
    attachBlock(inode, volume.allocator.allocateBlocks(1).start);
  }
  attributeBlocks(volume).clear(inode.attributeBlock).set(bytes);
  offerBlock(inode);
}

function attachBlock(inode: Inode, block: number): void {
  inode.attributeBlock = block;
  inode.blockCount++;
}

export function releaseAttributeBlock(inode: Inode): void {
  const header = blockOf(inode);
  if (!header) return;
  inode.attributeBlock = 0;
  inode.blockCount--;
  if (header.references > 1) {
    header.references--;
  } else {
    stopSharing(inode.volume, header);
    inode.volume.allocator.freeBlocks(header.block, 1);
  }
}

function packed(volume: Volume, entries: Entry[]): { bytes: Uint8Array; hash: number } {
  const bytes = new Uint8Array(volume.geometry.blockSize);
  const hash = packEntries(bytes, HEADER_SIZE, entries);
  const header = new Header(inArray(bytes));
  Object.assign(header, { magic: ATTRIBUTE_MAGIC, references: 1, blockCount: 1, hash });
  return { bytes, hash };
}

/**
 * The blocks that may be shared, by their hashes. A rollback gives the volume a new allocator, and
 * so empties this cache too.
 */
const SHARABLE = new WeakMap<Allocator, Map<number, Set<number>>>();

/** Lets later inodes share this one's block. */
export function offerBlock(inode: Inode): void {
  const header = blockOf(inode);
  if (header) sharableBlocks(inode.volume, header.hash).add(header.block);
}

function sharableBlocks({ allocator }: Volume, hash: number): Set<number> {
  const byHash = getOrMake(SHARABLE, allocator, () => new Map<number, Set<number>>());
  return getOrMake(byHash, hash, () => new Set<number>());
}

function stopSharing({ allocator }: Volume, { hash, block }: Header): void {
  SHARABLE.get(allocator)?.get(hash)?.delete(block);
}

function findIdentical(volume: Volume, hash: number, bytes: Uint8Array): Header | undefined {
  for (const block of sharableBlocks(volume, hash)) {
    const header = headerOf(volume, block);
    if (header.references >= MOST_REFERENCES) stopSharing(volume, header);
    else if (holdsSame(header, bytes)) return header;
  }
}

function holdsSame({ blocks, block }: Header, bytes: Uint8Array): boolean {
  return compareBytes(blocks.read(block).subarray(HEADER_SIZE), bytes.subarray(HEADER_SIZE)) === 0;
}
