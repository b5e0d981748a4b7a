/** Pass 4: the bitmaps and the free counts must say what the inodes say. */

import { compareBytes, isZero } from "../../core/base/bytes.ts";
import type { Steps } from "../../core/base/steps.ts";
import { runsOf, runText } from "../../core/disk/block_set.ts";
import { countClear, isSet, setBits } from "../../core/ext2/bitmap.ts";
import { bitmapOf, bitmapSum, hasRightSum, inodesInReach } from "../ext4/bitmaps.ts";
import { type Ext4Group, UNINITIALISED } from "../ext4/group.ts";
import { BeyondRepair, type Check, NEW_SUM } from "./check.ts";
import type { Claims } from "./claims.ts";

const RUNS_SHOWN = 4;
const FREE_COUNT = { block: "freeBlocks", inode: "freeInodes" } as const;

export function* checkBitmaps(check: Check, claims: Claims): Steps {
  const { geometry } = check.volume;
  let freeBlocks = 0;
  let freeInodes = 0;
  for (let number = 0; number < geometry.groupCount; number++) {
    const group = check.volume.group(number);
    checkBlockBitmap(check, claims, group);
    checkInodeBitmap(check, group);
    freeBlocks += group.freeBlocks;
    freeInodes += group.freeInodes;
    yield;
  }
  checkTotal(check, "block", freeBlocks, geometry.blockCount);
  checkTotal(check, "inode", freeInodes, geometry.inodeCount);
  check.volume.forget();
}

/** Linux lets the superblock's totals go stale, so only an impossible one is damage. */
function checkTotal(check: Check, what: Bitmap["what"], free: number, most: number): void {
  const { superblock } = check.volume;
  const field = FREE_COUNT[what];
  if (superblock[field] > most) {
    check.expect("superblock", `count of free ${what}s`, superblock, field, free);
  } else if (superblock[field] !== free) {
    superblock[field] = free;
  }
}

function checkBlockBitmap(check: Check, claims: Claims, group: Ext4Group): void {
  const { geometry } = check.volume;
  const first = geometry.groupStart(group.number);
  const count = geometry.groupEnd(group.number) - first;
  const right = new Uint8Array(geometry.blockSize);
  const bytes = geometry.blocksPerGroup / 8;
  right.set(claims.bitmap.subarray(group.number * bytes, (group.number + 1) * bytes));
  checkBitmap(check, { what: "block", group, first, count, right });
}

function checkInodeBitmap(check: Check, group: Ext4Group): void {
  const { geometry } = check.volume;
  const count = geometry.inodesPerGroup;
  const first = group.number * count + 1;
  const right = new Uint8Array(geometry.blockSize);
  let directories = 0;
  // The reserved inodes always count as used.
  const reach = Math.max(inodesInReach(check.volume, group), geometry.firstInode - first);
  for (let bit = 0; bit < Math.min(count, reach); bit++) {
    if (first + bit >= geometry.firstInode && check.typeCodes[first + bit] === 0) continue;
    setBits(right, true, bit, bit + 1);
    if (check.isDirectory(first + bit)) directories++;
  }
  checkBitmap(check, { what: "inode", group, first, count, right });
  check.expect(`group ${group.number}`, "count of directories", group, "directories", directories);
}

/** A bitmap on the disk, whose `count` bits stand for the numbers from `first` on. */
interface Bitmap {
  what: "block" | "inode";
  group: Ext4Group;
  first: number;
  count: number;
  /** What it should hold. */
  right: Uint8Array;
}

/** Also checks the group's free count, which follows from the bitmap. */
function checkBitmap(check: Check, bitmap: Bitmap): void {
  const { volume } = check;
  const { what, group, count, right } = bitmap;
  const actual = bitmapOf(volume, group, what);
  const where = `${what} bitmap of group ${group.number}`;
  setBits(right, true, count, 8 * right.length);
  if (compareBytes(actual, right) !== 0) {
    reportDifferences(check, where, bitmap, actual);
    volume.disk.clear(group[`${what}Bitmap`]).set(right);
    group.flags &= ~UNINITIALISED[what];
    if (volume.checksums.isOn) group[`${what}BitmapSum`] = bitmapSum(volume, group, what);
  } else if (!hasRightSum(volume, group, what)) {
    check.found(where, "it has a wrong checksum", NEW_SUM);
    group[`${what}BitmapSum`] = bitmapSum(volume, group, what);
  }
  const free = countClear(right, 0, count);
  check.expect(`group ${group.number}`, `count of free ${what}s`, group, FREE_COUNT[what], free);
}

function reportDifferences(check: Check, where: string, bitmap: Bitmap, actual: Uint8Array): void {
  const { what, first, count, right } = bitmap;
  const wronglyFree: number[] = [];
  const wronglyUsed: number[] = [];
  for (let bit = 0; bit < count; bit++) {
    if (isSet(actual, bit) === isSet(right, bit)) continue;
    if (isSet(right, bit)) wronglyFree.push(first + bit);
    else wronglyUsed.push(first + bit);
  }
  // A bitmap is padded with set bits, so it shows where its group really ends.
  const isPadded = countClear(actual, count, 8 * actual.length) === 0;
  const endsElsewhere = wronglyUsed.at(-1) === first + count - 1 || (!isPadded && !isZero(actual));
  if (check.backupGroup !== undefined && endsElsewhere) {
    throw new BeyondRepair(where, "it is of another size than the backup superblock says");
  }
  if (wronglyFree.length > 0) {
    const problem = `marked as free, but in use: ${listOf(what, wronglyFree)}`;
    check.found(where, problem, "mark as used");
    check.rules.onWronglyFree?.(`${where}: ${problem}`);
  }
  if (wronglyUsed.length > 0) {
    check.found(
      where,
      `marked as used, but owned by nothing: ${listOf(what, wronglyUsed)}`,
      "mark as free",
    );
  }
  if (!isPadded) check.found(where, "the bits past its end are not all set", "set them");
}

function listOf(what: string, numbers: number[]): string {
  const runs = runsOf(numbers);
  const shown = runs.slice(0, RUNS_SHOWN).map(runText).join(", ");
  const more = runs.length > RUNS_SHOWN ? " and more" : "";
  return `${what}${numbers.length > 1 ? "s" : ""} ${shown}${more}`;
}
