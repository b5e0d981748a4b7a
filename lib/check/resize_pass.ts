/**
 * The resize inode owns the blocks that are kept free for more descriptors. Its one pointer leads
 * to a list of those in group 0, and each of them lists its own backups. All of that follows from
 * the geometry, so a damaged one can be built again.
 */

import { compareBytes, getU32, isZero, setU32 } from "../base/bytes.ts";
import { DIRECT_POINTERS, POINTER_SIZE } from "../ext2/pointer_tree.ts";
import { type Ext4Inode, RESIZE_INODE } from "../ext4/inode.ts";
import type { Ext4Volume } from "../ext4/volume.ts";
import { type Claims, mendFileSize } from "./block_pass.ts";
import { BeyondRepair, type Check } from "./check.ts";

/** Where the doubly indirect pointer lies among the inode's pointers. */
const TOP_POINTER = (DIRECT_POINTERS + 1) * POINTER_SIZE;

export function hasResizeInode({ superblock }: Ext4Volume): boolean {
  return superblock.has("resize_inode");
}

/** What the inode's blocks must hold. */
interface Tree {
  top: Uint8Array;
  lists: Map<number, Uint8Array>;
  blockCount: number;
  /** The index after the last block, as if this were a file. */
  end: number;
}

function rightTree({ geometry }: Ext4Volume): Tree {
  const { blockSize, descriptorBlocks, reservedDescriptorBlocks: reserved } = geometry;
  const perBlock = blockSize / POINTER_SIZE, backups: number[] = [];
  for (let n = 1; n < geometry.groupCount; n++) if (geometry.hasSuperblock(n)) backups.push(n);
  if (reserved > perBlock || (reserved > 0 && backups.length > perBlock)) {
    throw new BeyondRepair("superblock", "it reserves more descriptor blocks than can be listed");
  }
  const top = new Uint8Array(blockSize), lists = new Map<number, Uint8Array>();
  let end = 0;
  for (let index = descriptorBlocks; index < descriptorBlocks + reserved; index++) {
    const block = geometry.firstDataBlock + 1 + index, list = new Uint8Array(blockSize);
    setU32(top, index % perBlock * POINTER_SIZE, block);
    backups.forEach((n, i) => setU32(list, i * POINTER_SIZE, block + n * geometry.blocksPerGroup));
    lists.set(block, list);
    if (backups.length === 0) continue;
    end = Math.max(end, DIRECT_POINTERS + perBlock * (1 + index % perBlock) + backups.length);
  }
  return { top, lists, blockCount: 1 + reserved * (1 + backups.length), end };
}

/** Clears a damaged inode. `rebuildResizeInode` follows, when blocks can be allocated. */
export function checkResizeInode(check: Check, claims: Claims, inode: Ext4Inode): void {
  const { volume, pointerArea } = inode, tree = rightTree(volume);
  const top = getU32(pointerArea, TOP_POINTER);
  setU32(pointerArea, TOP_POINTER, 0);
  const holds = ([block, bytes]: [number, Uint8Array]): boolean =>
    compareBytes(volume.disk.read(block), bytes) === 0;
  const isRight = inode.type === "file" && inode.links > 0 && isZero(pointerArea) &&
    volume.isDataRun(top, 1) && holds([top, tree.top]) && [...tree.lists].every(holds);
  if (!isRight) {
    check.found(inode.number, "it does not list the spare descriptor blocks", "build it again");
    return inode.erase();
  }
  claims.claim(top);
  check.expect(inode.number, "count of blocks", inode, "blockCount", tree.blockCount);
  mendFileSize(check, inode, tree.end);
}

export function rebuildResizeInode(check: Check): void {
  const { volume } = check, { disk } = volume, inode = volume.inode(RESIZE_INODE);
  if (!hasResizeInode(volume) || inode.links > 0) return;
  check.attempt(() => {
    const { top, lists, blockCount } = rightTree(volume), perBlock = disk.blockSize / POINTER_SIZE;
    const { start } = volume.allocator.allocateBlocks(1);
    disk.clear(start).set(top);
    for (const [block, list] of lists) disk.modify(block).set(list);
    inode.start("file", 0o600);
    setU32(disk.modify(inode.block), inode.pointersOffset + TOP_POINTER, start);
    const size = (DIRECT_POINTERS + perBlock + perBlock ** 2) * disk.blockSize;
    Object.assign(inode, { links: 1, blockCount, size });
  });
}
