/** The orphan file: a file without a name, in which Linux lists deleted files that are open. */

import { getU32, isZero, setU32 } from "../../core/base/bytes.ts";
import { HOLE } from "../../core/ext2/block_map.ts";
import type { Ext4Inode } from "../ext4/inode.ts";
import { ORPHAN_MAGIC, TAIL_SIZE } from "../ext4/orphan_file.ts";
import { BeyondRepair, type Check } from "./check.ts";
import type { Names } from "./directory_pass.ts";
import { blockAt } from "./maps.ts";

/** Call once its blocks are its own. What it listed has been dealt with, so it must be empty. */
export function checkOrphanFile(check: Check, names: Names): void {
  const { disk, superblock, checksums } = check.volume;
  if (!superblock.has("orphan_file")) return;
  if (!superblock.has("has_journal")) throw fail("it needs a journal, and there is none");
  const number = superblock.orphanFileInode;
  const inode = check.typeCodes[number] ? check.volume.inode(number) : undefined;
  if (inode?.type !== "file" || names.counts[number] > 0) {
    throw fail(`it cannot be inode ${number}`);
  }
  const blocks = blocksOf(inode);
  const end = disk.blockSize - TAIL_SIZE;
  const hasMagic = (block: number): boolean => getU32(disk.read(block), end) === ORPHAN_MAGIC;
  if (2 * blocks.filter(hasMagic).length <= blocks.length || inode.size % disk.blockSize !== 0) {
    throw fail(`inode ${number} does not look like one`);
  }
  const view = checksums.orphanBlocks(inode);
  for (const block of blocks) {
    if (hasMagic(block) && isZero(disk.read(block), 0, end)) {
      check.expectSum(number, view, block);
    } else {
      check.found(number, `it is the orphan file, but block ${block} is not blank`, "clear that");
      setU32(view.clear(block), end, ORPHAN_MAGIC);
    }
  }
  // The superblock names it, so it must not go to lost+found.
  names.counts[number] = 1;
}

function blocksOf(inode: Ext4Inode): number[] {
  const blocks: number[] = [];
  for (let index = 0; index * inode.volume.disk.blockSize < inode.size; index++) {
    const block = blockAt(inode, index);
    if (block === HOLE) throw fail("it has a hole");
    blocks.push(block);
  }
  return blocks;
}

function fail(problem: string): BeyondRepair {
  return new BeyondRepair("orphan file", problem);
}
