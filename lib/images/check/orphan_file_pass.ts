/** The orphan file: a file without a name, in which Linux lists deleted files that are open. */

import { getU32, isZero, setU32 } from "../../core/base/bytes.ts";
import { HOLE } from "../../core/ext2/block_map.ts";
import { ORPHAN_MAGIC, TAIL_SIZE } from "../ext4/orphan_file.ts";
import { BeyondRepair, type Check } from "./check.ts";
import type { Names } from "./directory_pass.ts";
import { blockAt } from "./maps.ts";

/** Call once its blocks are its own. What it listed has been dealt with, so it must be empty. */
export function checkOrphanFile(check: Check, names: Names): void {
  const { volume } = check;
  const { disk, superblock } = volume;
  const number = superblock.orphanFileInode;
  if (!superblock.has("orphan_file")) return;
  const fail = (problem: string) => new BeyondRepair("orphan file", problem);
  if (!superblock.has("has_journal")) throw fail("it needs a journal, and there is none");
  const inode = check.typeCodes[number] ? volume.inode(number) : undefined;
  if (inode?.type !== "file" || names.counts[number] > 0) {
    throw fail(`it cannot be inode ${number}`);
  }
  const blocks: number[] = [];
  const end = disk.blockSize - TAIL_SIZE;
  for (let index = 0; index * disk.blockSize < inode.size; index++) {
    if (blocks[blocks.push(blockAt(inode, index)) - 1] === HOLE) throw fail("it has a hole");
  }
  const hasMagic = (block: number): boolean => getU32(disk.read(block), end) === ORPHAN_MAGIC;
  if (2 * blocks.filter(hasMagic).length <= blocks.length || inode.size % disk.blockSize !== 0) {
    throw fail(`inode ${number} does not look like one`);
  }
  const view = volume.checksums.orphanBlocks(inode);
  for (const block of blocks) {
    if (hasMagic(block) && isZero(disk.read(block), 0, end)) check.expectSum(number, view, block);
    else {
      check.found(number, `it is the orphan file, but block ${block} is not blank`, "clear that");
      setU32(view.clear(block), end, ORPHAN_MAGIC);
    }
  }
  names.counts[number] = 1;
}
