/** An inode's tree of pointers or extents, with neighbouring blocks joined into runs. */

import type { Run } from "../../core/disk/block_set.ts";
import type { Inode } from "../../core/ext2/inode.ts";
import { PointerMap } from "../../core/ext2/pointer_map.ts";
import { ExtentTree } from "../../images/ext4/extents/tree.ts";
import type { Ext4Inode } from "../../images/ext4/inode.ts";

/**
 * A pointer block with what it points at, or a run of data blocks whose pointers are neighbours.
 */
export interface PointerNode extends Run {
  /** 0 for data, 1 for a single indirect block, and so on. */
  depth: number;
  /** The first block of the file that it stands for. */
  firstIndex: number;
  children: PointerNode[];
  isUnwritten?: boolean;
}

/** The nodes that the inode itself points at. */
export function pointerTree(inode: Inode): PointerNode[] {
  const top: PointerNode[] = [];
  const listsByBlock = new Map([[inode.block, top]]);
  new PointerMap(inode).forEachRun(({ start: block }, _, firstIndex, { block: holder, depth }) => {
    const siblings = listsByBlock.get(holder)!;
    const last = siblings.at(-1);
    const extendsLast = depth === 0 && last?.depth === 0 && block === last.start + last.count &&
      firstIndex === last.firstIndex + last.count;
    if (extendsLast) last.count++;
    else siblings.push({ start: block, count: 1, depth, firstIndex, children: [] });
    if (depth > 0) listsByBlock.set(block, siblings.at(-1)!.children);
  });
  return top;
}

/** The entries of the root, which lies in the inode. An extent has the depth 0. */
export function extentTree(inode: Ext4Inode): PointerNode[] {
  const top: PointerNode[] = [];
  const listsByDepth: PointerNode[][] = [];
  new ExtentTree(inode).walk(({ index: firstIndex, ...extent }, depth) => {
    const node = { ...extent, depth, firstIndex, children: [] };
    (listsByDepth[depth] ?? top).push(node);
    if (depth > 0) listsByDepth[depth - 1] = node.children;
  });
  return top;
}
