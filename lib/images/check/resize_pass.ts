/** The resize inode follows from the geometry, so a damaged one can be built again. */

import { compareBytes, getU32, isZero, setU32 } from "../../core/base/bytes.ts";
import { type Ext4Inode, RESIZE_INODE } from "../ext4/inode.ts";
import {
  hasResizeInode,
  type ResizeTree,
  resizeTree,
  TOP_POINTER,
  writeResizeInode,
} from "../ext4/resize_inode.ts";
import type { Ext4Volume } from "../ext4/volume.ts";
import { checkCountAndSize } from "./block_pass.ts";
import { BeyondRepair, type Check } from "./check.ts";
import type { Claims } from "./claims.ts";

function rightTree(volume: Ext4Volume): ResizeTree {
  const tree = resizeTree(volume);
  if (tree) return tree;
  throw new BeyondRepair("superblock", "it reserves more descriptor blocks than can be listed");
}

/** Clears a damaged inode. `rebuildResizeInode` follows, when blocks can be allocated. */
export function checkResizeInode(check: Check, claims: Claims, inode: Ext4Inode): void {
  const { volume, pointerArea } = inode;
  const tree = rightTree(volume);
  const top = getU32(pointerArea, TOP_POINTER);
  // This is a copy of the pointers. Without the top one, it must be all zeros.
  setU32(pointerArea, TOP_POINTER, 0);
  const holds = ([block, bytes]: [number, Uint8Array]): boolean =>
    compareBytes(volume.disk.read(block), bytes) === 0;
  const isRight = inode.type === "file" && inode.links > 0 && isZero(pointerArea) &&
    volume.isDataRun(top, 1) && holds([top, tree.top]) && [...tree.lists].every(holds);
  if (!isRight) {
    return check.erase(inode, "it does not list the spare descriptor blocks", "build it again");
  }
  claims.claim(top);
  checkCountAndSize(check, inode, tree.blockCount, tree.end);
}

export function rebuildResizeInode(check: Check): void {
  if (hasResizeInode(check.volume) && check.volume.inode(RESIZE_INODE).links === 0) {
    check.attempt(() => writeResizeInode(check.volume, rightTree(check.volume)));
  }
}
