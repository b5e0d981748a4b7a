/**
 * Passes 3 and 5: who owns each block. Pass 3 changes nothing, since a pointer block that seems
 * full of bad pointers may be another file's data. Pass 5 repairs, once the bitmaps are right.
 */

import { hasCode } from "../../core/base/error.ts";
import type { Steps } from "../../core/base/steps.ts";
import { counted } from "../../core/base/text.ts";
import type { Run } from "../../core/disk/block_set.ts";
import { HOLE } from "../../core/ext2/block_map.ts";
import { makeEmpty } from "../../core/ext2/directory_block.ts";
import { setPointer, type Slot, walkPointers } from "../../core/ext2/pointer_tree.ts";
import { INDEX_LIMIT } from "../ext4/extents/tree.ts";
import { type Ext4Inode, LARGE_FILE_SIZE } from "../ext4/inode.ts";
import { checkAttributeBlock } from "./attribute_pass.ts";
import type { Check } from "./check.ts";
import type { Claims } from "./claims.ts";
import { claimDoubtful, claimExtents, repairExtents } from "./extent_pass.ts";
import { rootOf, Survey } from "./extent_survey.ts";
import {
  blockAt,
  blocksBesideMap,
  countBlocks,
  hasExtents,
  hasMap,
  mapOf,
  WIDEST_DIRECTORY_HOLE,
} from "./maps.ts";

/** Call in pass 2. A file is sound if these passes would find nothing, unless it shares a block. */
export function noteIfSound(check: Check, inode: Ext4Inode): void {
  if (!check.soundFiles || inode.type !== "file" || blocksBesideMap(inode) > 0) return;
  const map = hasExtents(inode) ? smallExtentMap(check, inode) : smallPointerMap(inode);
  if (!map) return;
  const hasRightSize = inode.size < LARGE_FILE_SIZE &&
    inode.size >= (map.end - 1) * check.volume.geometry.blockSize;
  if (hasRightSize && inode.blockCount === countBlocks(map.extents)) {
    check.soundFiles.add(inode.number, inode.storedLinks, map.extents);
  }
}

/** A map that has no fault and fits in the inode. Larger files are few, and left to the passes. */
interface SmallMap {
  extents: Run[];
  /** The index after the file's last block. */
  end: number;
}

function smallExtentMap(check: Check, inode: Ext4Inode): SmallMap | undefined {
  if (rootOf(inode).depth > 0) return undefined;
  const survey = new Survey(check, inode);
  return survey.fault ? undefined : survey;
}

function smallPointerMap(inode: Ext4Inode): SmallMap | undefined {
  const map: SmallMap = { extents: [], end: 0 };
  let isSmall = true;
  walkOwnable(inode, {
    onGood(block: number, slot: Slot): number {
      map.extents.push({ start: block, count: 1 });
      map.end = slot.firstIndex + 1;
      isSmall &&= slot.depth === 0;
      return HOLE;
    },
    onBad(): void {
      isSmall = false;
    },
  });
  return isSmall ? map : undefined;
}

/** Pass 3. Returns the damaged extent trees, by inode number. */
export function* claimBlocks(check: Check, claims: Claims): Steps<Map<number, Survey>> {
  const damagedTrees = new Map<number, Survey>();
  for (const { start, count } of check.soundFiles?.runs ?? []) claims.claim(start, count);
  for (const number of check.eachFile()) {
    const inode = check.volume.inode(number);
    if (hasExtents(inode)) {
      const survey = new Survey(check, inode);
      claimExtents(claims, survey);
      if (survey.fault || survey.doubtful.size > 0) damagedTrees.set(number, survey);
    } else if (hasMap(inode)) {
      walkOwnable(inode, {
        onGood: (block) => claims.claim(block),
        onBad: (block) => check.requireSureLayout(block, 1),
      });
    }
    if (inode.translatorBlock !== 0) claims.claim(inode.translatorBlock);
    if (inode.attributeBlock !== 0) claims.claimAttributeBlock(inode.attributeBlock);
    yield;
  }
  for (const survey of damagedTrees.values()) claimDoubtful(claims, survey);
  return damagedTrees;
}

/** Pass 5. */
export function* repairMaps(
  check: Check,
  claims: Claims,
  damagedTrees: Map<number, Survey>,
): Steps {
  if (claims.firstShared !== undefined) check.soundFiles = undefined;
  for (const number of check.eachFile()) {
    try {
      const inode = check.volume.inode(number);
      if (hasExtents(inode)) {
        const survey = damagedTrees.get(number) ?? new Survey(check, inode);
        if (repairExtents(claims, survey)) repairSize(check, inode, survey.end);
      } else {
        repairPointers(check, claims, inode);
      }
    } catch (error) {
      // With no room for a copy, the files go on sharing: nothing is thrown away.
      if (!hasCode(error, "ENOSPC")) throw error;
    }
    yield;
  }
  for (const [block, users] of claims.attributeUsers) checkAttributeBlock(check, block, users);
}

interface PointerVisitor {
  /** Returns the block to go on with, or `HOLE` to skip all that lies below this pointer. */
  onGood(block: number, slot: Slot): number;
  onBad(block: number, slot: Slot): void;
}

/** Walks a pointer map that may be damaged. A pointer is good if the file could own its block. */
export function walkOwnable(inode: Ext4Inode, visitor: PointerVisitor): void {
  const { volume, type } = inode;
  let pointerBlocks: Set<number> | undefined;
  let pointersSeen = 0;
  walkPointers(inode, {
    enter(block: number, slot: Slot): number {
      const isTooFar = slot.firstIndex > lastPossibleIndex(type, pointersSeen++);
      const isRepeat = slot.depth > 0 && pointerBlocks?.has(block);
      if (isRepeat || isTooFar || !volume.isDataRun(block, 1)) {
        visitor.onBad(block, slot);
        return HOLE;
      }
      if (slot.depth > 0) {
        pointerBlocks ??= new Set();
        pointerBlocks.add(block);
      }
      return visitor.onGood(block, slot);
    },
  });
}

function lastPossibleIndex(type: Ext4Inode["type"], pointersSeen: number): number {
  if (type === "symlink") return 0;
  return type === "directory" ? pointersSeen + WIDEST_DIRECTORY_HOLE : Infinity;
}

function repairPointers(check: Check, claims: Claims, inode: Ext4Inode): void {
  const bad: number[] = [];
  const shared: number[] = [];
  let blocks = blocksBesideMap(inode);
  let end = 0;
  const visitor: PointerVisitor = {
    onGood(block: number, slot: Slot): number {
      blocks++;
      if (slot.depth === 0) end = slot.firstIndex + 1;
      if (!claims.isShared(block)) return block;
      shared.push(block);
      const copy = unshare(claims, inode, block);
      setPointer(inode, slot, copy);
      return copy;
    },
    onBad(block: number, slot: Slot): void {
      bad.push(block);
      setPointer(inode, slot, HOLE);
    },
  };
  try {
    if (hasMap(inode)) walkOwnable(inode, visitor);
    if (claims.isShared(inode.translatorBlock)) {
      shared.push(inode.translatorBlock);
      inode.systemWord = unshare(claims, inode, inode.translatorBlock);
    }
  } finally {
    // The disk may fill up on the way. What was found until then is still reported.
    reportPointers(check, inode.number, bad, shared);
  }
  checkCountAndSize(check, inode, blocks, end);
}

/** The map has `blocks` blocks, and `end` is the index after the last. */
export function checkCountAndSize(
  check: Check,
  inode: Ext4Inode,
  blocks: number,
  end: number,
): void {
  check.expect(inode.number, "count of blocks", inode, "blockCount", blocks);
  repairSize(check, inode, end);
}

function reportPointers(check: Check, inode: number, bad: number[], shared: number[]): void {
  if (bad.length > 0) {
    check.found(inode, `it points at ${blocksText(bad)}, which it cannot own`, "leave a hole");
  }
  if (shared.length > 0) {
    check.found(
      inode,
      `it uses ${blocksText(shared)}, claimed by another pointer too`,
      "give it its own copy",
    );
  }
}

function repairSize(check: Check, inode: Ext4Inode, end: number): void {
  if (inode.isDirectory) repairDirectorySize(check, inode, Math.max(end, 1));
  else if (inode.type === "file") repairFileSize(check, inode, end);
}

function blocksText(blocks: number[]): string {
  return `block ${blocks[0]}${blocks.length > 1 ? ` and ${blocks.length - 1} more` : ""}`;
}

/** Gives up one claim on a shared block, and returns a new block with the same bytes. */
function unshare(claims: Claims, { volume }: Ext4Inode, block: number): number {
  const bytes = volume.disk.read(block);
  const { start } = volume.allocator.allocateBlocks(1);
  volume.disk.clear(start).set(bytes);
  claims.release(block);
  return start;
}

/** `end` is the index after the file's last block. A size beyond that is a hole, and fine. */
function repairFileSize(check: Check, inode: Ext4Inode, end: number): void {
  const { geometry: { blockSize }, reachableSize } = inode.volume;
  const largest = hasExtents(inode) ? INDEX_LIMIT * blockSize - 1 : reachableSize;
  if (inode.size < (end - 1) * blockSize || inode.size > largest) {
    check.expect(inode.number, "size", inode, "size", Math.min(largest, end * blockSize));
  }
  if (inode.size >= LARGE_FILE_SIZE && !inode.volume.superblock.has("large_file")) {
    check.turnOn("large_file", inode, "it is 2 GiB or more, but the large_file feature is off");
  }
}

function repairDirectorySize(check: Check, inode: Ext4Inode, end: number): void {
  const holes: number[] = [];
  check.expect(inode.number, "size", inode, "size", end * check.volume.geometry.blockSize);
  for (let index = 0; index < end; index++) {
    if (blockAt(inode, index) === HOLE) holes.push(index);
  }
  if (holes.length === 0) return;
  check.found(
    inode.number,
    `it is a directory that lacks ${counted(holes.length, "block")}`,
    "add empty ones",
  );
  check.attempt(() => {
    for (const index of holes) {
      const { start } = mapOf(inode).fillHole(index, 1);
      makeEmpty(check.volume.checksums.entryBlocks(inode).clear(start));
    }
  });
}
