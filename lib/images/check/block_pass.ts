/**
 * Passes 3 and 5: who owns each block. The first only looks, since a pointer block that seems to be
 * full of bad pointers may be another file's data. The second mends, once the bitmaps are right.
 */

import { hasCode } from "../../core/base/error.ts";
import type { Steps } from "../../core/base/steps.ts";
import { counted } from "../../core/base/text.ts";
import type { Run } from "../../core/disk/block_set.ts";
import { HOLE } from "../../core/ext2/block_map.ts";
import { makeEmpty } from "../../core/ext2/directory_block.ts";
import { setPointer, type Slot, walkPointers } from "../../core/ext2/pointer_tree.ts";
import { turnOn } from "../ext4/backups.ts";
import { INDEX_LIMIT } from "../ext4/extents/tree.ts";
import { type Ext4Inode, LARGE_FILE_SIZE } from "../ext4/inode.ts";
import { checkAttributeBlock } from "./attribute_pass.ts";
import type { Check } from "./check.ts";
import type { Claims } from "./claims.ts";
import { claimDoubtful, claimExtents, mendExtents } from "./extent_pass.ts";
import { rootOf, Survey } from "./extent_survey.ts";
import {
  blockAt,
  blocksBesideMap,
  hasExtents,
  hasMap,
  mapOf,
  WIDEST_DIRECTORY_HOLE,
} from "./maps.ts";

/** Call in pass 2. A file is sound if these passes would find nothing, unless it shares a block. */
export function noteIfSound(check: Check, inode: Ext4Inode): void {
  if (!check.soundFiles || inode.type !== "file" || blocksBesideMap(inode) > 0) return;
  let runs: Run[] = [];
  let end = 0;
  let isSound = true;
  if (hasExtents(inode)) {
    if (rootOf(inode).depth > 0) return;
    const survey = new Survey(check, inode);
    ({ extents: runs, end } = survey), isSound = !survey.fault;
  } else {
    walkOwnable(inode, (block, slot) => {
      runs.push({ start: block, count: 1 });
      end = slot.firstIndex + 1;
      // Large files are few, and are left to the passes.
      isSound &&= slot.depth === 0;
      return 0;
    }, () => isSound = false);
  }
  const { size, blockCount } = inode;
  if (!isSound || size >= LARGE_FILE_SIZE || size < (end - 1) * check.volume.geometry.blockSize) {
    return;
  }
  if (blockCount !== runs.reduce((sum, { count }) => sum + count, 0)) return;
  check.soundFiles.add(inode.number, inode.storedLinks, runs);
}

/** Returns the extent trees that cannot be taken as they are, by their inodes. */
export function* claimBlocks(check: Check, claims: Claims): Steps<Map<number, Survey>> {
  const { volume } = check;
  const damagedTrees = new Map<number, Survey>();
  for (const { start, count } of check.soundFiles?.runs ?? []) claims.claim(start, count);
  for (const number of check.eachFile()) {
    const inode = volume.inode(number);
    const { attributeBlock } = inode;
    if (hasExtents(inode)) {
      const survey = new Survey(check, inode);
      claimExtents(claims, survey);
      if (survey.fault || survey.doubtful.size > 0) damagedTrees.set(number, survey);
    } else if (hasMap(inode)) {
      const onBad = (block: number) => check.requireSureLayout(block, 1);
      walkOwnable(inode, (block) => claims.claim(block), onBad);
    }
    if (inode.translatorBlock !== 0) claims.claim(inode.translatorBlock);
    if (attributeBlock !== 0) {
      const users = claims.attributeUsers.get(attributeBlock) ?? 0;
      claims.attributeUsers.set(
        users === 0 ? claims.claim(attributeBlock) : attributeBlock,
        users + 1,
      );
    }
    yield;
  }
  for (const survey of damagedTrees.values()) claimDoubtful(claims, survey);
  return damagedTrees;
}

export function* mendMaps(check: Check, claims: Claims, damagedTrees: Map<number, Survey>): Steps {
  if (claims.firstShared !== undefined) check.soundFiles = undefined;
  for (const number of check.eachFile()) {
    try {
      const inode = check.volume.inode(number);
      if (hasExtents(inode)) {
        const survey = damagedTrees.get(number) ?? new Survey(check, inode);
        if (mendExtents(claims, survey)) mendSize(check, inode, survey.end);
      } else mendPointers(check, claims, inode);
    } catch (error) {
      // With no room for a copy, the files go on sharing: nothing is thrown away.
      if (!hasCode(error, "ENOSPC")) throw error;
    }
    yield;
  }
  for (const [block, users] of claims.attributeUsers) checkAttributeBlock(check, block, users);
}

/** Visits the pointers that could be right, and hands the others to `onBad`. */
export function walkOwnable(
  inode: Ext4Inode,
  enter: (block: number, slot: Slot) => number,
  onBad?: (block: number, slot: Slot) => void,
): void {
  const { volume, type } = inode;
  let pointerBlocks: Set<number> | undefined;
  let count = 0;
  walkPointers(inode, {
    enter(block: number, slot: Slot): number {
      const lastIndex = type === "symlink"
        ? 0
        : type === "directory"
        ? count++ + WIDEST_DIRECTORY_HOLE
        : Infinity;
      const isRepeat = slot.depth > 0 && pointerBlocks?.has(block);
      if (isRepeat || slot.firstIndex > lastIndex || !volume.isDataRun(block, 1)) {
        onBad?.(block, slot);
        return 0;
      }
      if (slot.depth > 0) (pointerBlocks ??= new Set()).add(block);
      return enter(block, slot);
    },
  });
}

function mendPointers(check: Check, claims: Claims, inode: Ext4Inode): void {
  const { number } = inode;
  const bad: number[] = [];
  const shared: number[] = [];
  let blocks = blocksBesideMap(inode);
  let end = 0;
  const unshare = (block: number): number => {
    shared.push(block);
    const copy = copyOf(inode, block);
    claims.release(block);
    return copy;
  };
  const keep = (block: number, slot: Slot): number => {
    blocks++;
    if (slot.depth === 0) end = slot.firstIndex + 1;
    if (!claims.isShared(block)) return block;
    const copy = unshare(block);
    setPointer(inode, slot, copy);
    return copy;
  };
  const drop = (block: number, slot: Slot): void => {
    bad.push(block);
    setPointer(inode, slot, HOLE);
  };
  try {
    if (hasMap(inode)) walkOwnable(inode, keep, drop);
    const { translatorBlock } = inode;
    if (claims.isShared(translatorBlock)) inode.systemWord = unshare(translatorBlock);
  } finally {
    if (bad.length > 0) {
      check.found(number, `it points at ${some(bad)}, which it cannot own`, "leave a hole");
    }
    if (shared.length > 0) {
      check.found(
        number,
        `it uses ${some(shared)}, claimed by another pointer too`,
        "give it its own copy",
      );
    }
  }
  check.expect(number, "count of blocks", inode, "blockCount", blocks);
  mendSize(check, inode, end);
}

function mendSize(check: Check, inode: Ext4Inode, end: number): void {
  if (inode.isDirectory) mendDirectorySize(check, inode, Math.max(end, 1));
  else if (inode.type === "file") mendFileSize(check, inode, end);
}

function some(blocks: number[]): string {
  return `block ${blocks[0]}${blocks.length > 1 ? ` and ${blocks.length - 1} more` : ""}`;
}

function copyOf({ volume }: Ext4Inode, block: number): number {
  const bytes = volume.disk.read(block);
  const { start } = volume.allocator.allocateBlocks(1);
  volume.disk.clear(start).set(bytes);
  return start;
}

/** `end` is the index after the file's last block. A size beyond that is a hole, and fine. */
export function mendFileSize(check: Check, inode: Ext4Inode, end: number): void {
  const { geometry: { blockSize }, reachableSize } = inode.volume;
  const largest = hasExtents(inode) ? INDEX_LIMIT * blockSize - 1 : reachableSize;
  if (inode.size < (end - 1) * blockSize || inode.size > largest) {
    check.expect(inode.number, "size", inode, "size", Math.min(largest, end * blockSize));
  }
  if (inode.size >= LARGE_FILE_SIZE && !inode.volume.superblock.has("large_file")) {
    check.found(
      inode.number,
      "it is 2 GiB or more, but the large_file feature is off",
      "turn that on",
    );
    turnOn(inode.volume, "large_file");
  }
}

function mendDirectorySize(check: Check, inode: Ext4Inode, end: number): void {
  const { disk } = inode.volume;
  const holes: number[] = [];
  check.expect(inode.number, "size", inode, "size", end * disk.blockSize);
  for (let index = 0; index < end; index++) {
    if (blockAt(inode, index) === HOLE) holes.push(index);
  }
  if (holes.length === 0) return;
  check.found(
    inode.number,
    `it is a directory that lacks ${counted(holes.length, "block")}`,
    "add empty ones",
  );
  const blocks = inode.volume.checksums.entryBlocks(inode);
  check.attempt(() =>
    holes.forEach((index) => makeEmpty(blocks.clear(mapOf(inode).fillHole(index, 1).start)))
  );
}
