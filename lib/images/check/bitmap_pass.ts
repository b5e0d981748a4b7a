/** Pass 4: the bitmaps and the free counts must say what the inodes say. */

import { compareBytes, isZero } from "../../core/base/bytes.ts";
import type { Steps } from "../../core/base/steps.ts";
import { runsOf, runText } from "../../core/disk/block_set.ts";
import { countClear, isSet, setBits } from "../../core/ext2/bitmap.ts";
import { bitmapOf, bitmapSum, hasRightSum, inodesInReach } from "../ext4/bitmaps.ts";
import { UNINITIALISED } from "../ext4/group.ts";
import { BeyondRepair, type Check, NEW_SUM } from "./check.ts";
import type { Claims } from "./claims.ts";

const RUNS_SHOWN = 4;

export function* checkBitmaps(check: Check, claims: Claims): Steps {
  const { volume } = check;
  const { geometry } = volume;
  let freeBlocks = 0;
  let freeInodes = 0;
  for (let number = 0; number < geometry.groupCount; number++) {
    checkBlockBitmap(check, claims, number);
    checkInodeBitmap(check, number);
    freeBlocks += volume.group(number).freeBlocks;
    freeInodes += volume.group(number).freeInodes;
    yield;
  }
  checkTotal(check, "block", freeBlocks, geometry.blockCount);
  checkTotal(check, "inode", freeInodes, geometry.inodeCount);
  volume.forget();
}

/** Linux lets the superblock's totals go stale, so only an impossible one is damage. */
function checkTotal(check: Check, what: Bitmap["what"], free: number, most: number): void {
  const { superblock } = check.volume;
  const field = what === "block" ? "freeBlocks" : "freeInodes";
  if (superblock[field] > most) {
    check.expect("superblock", `count of free ${what}s`, superblock, field, free);
  } else if (superblock[field] !== free) superblock[field] = free;
}

function checkBlockBitmap(check: Check, claims: Claims, number: number): void {
  const { geometry } = check.volume;
  const group = check.volume.group(number);
  const first = geometry.groupStart(number);
  const count = geometry.groupEnd(number) - first;
  const right = new Uint8Array(geometry.blockSize);
  const bytes = geometry.blocksPerGroup / 8;
  right.set(claims.bitmap.subarray(number * bytes, (number + 1) * bytes));
  checkBitmap(
    check,
    { what: "block", group: number, block: group.blockBitmap, first, count },
    right,
  );
}

function checkInodeBitmap(check: Check, number: number): void {
  const { geometry } = check.volume;
  const group = check.volume.group(number);
  const count = geometry.inodesPerGroup;
  const first = number * count + 1;
  const right = new Uint8Array(geometry.blockSize);
  let directories = 0;
  const reach = Math.max(inodesInReach(check.volume, group), geometry.firstInode - first);
  for (let bit = 0; bit < Math.min(count, reach); bit++) {
    if (first + bit >= geometry.firstInode && check.typeCodes[first + bit] === 0) continue;
    setBits(right, true, bit, bit + 1);
    if (check.isDirectory(first + bit)) directories++;
  }
  checkBitmap(
    check,
    { what: "inode", group: number, block: group.inodeBitmap, first, count },
    right,
  );
  check.expect(`group ${number}`, "count of directories", group, "directories", directories);
}

/** A bitmap on the disk, whose `count` bits stand for the numbers from `first` on. */
interface Bitmap {
  what: "block" | "inode";
  group: number;
  block: number;
  first: number;
  count: number;
}

/** `right` is what the bitmap should be. The group's count of free ones follows from it. */
function checkBitmap(check: Check, bitmap: Bitmap, right: Uint8Array): void {
  const { what, group, count } = bitmap;
  const field = what === "block" ? "freeBlocks" : "freeInodes";
  compare(check, bitmap, right);
  const free = countClear(right, 0, count);
  check.expect(`group ${group}`, `count of free ${what}s`, check.volume.group(group), field, free);
}

function compare(
  check: Check,
  { what, group, block, first, count }: Bitmap,
  right: Uint8Array,
): void {
  const { volume } = check;
  const descriptor = volume.group(group);
  const actual = bitmapOf(volume, descriptor, what);
  const where = `${what} bitmap of group ${group}`;
  setBits(right, true, count, 8 * right.length);
  if (compareBytes(actual, right) === 0) {
    if (hasRightSum(volume, descriptor, what)) return;
    check.found(where, "it has a wrong checksum", NEW_SUM);
    descriptor[`${what}BitmapSum`] = bitmapSum(volume, descriptor, what);
    return;
  }
  const wronglyFree: number[] = [];
  const wronglyUsed: number[] = [];
  for (let bit = 0; bit < count; bit++) {
    if (isSet(actual, bit) !== isSet(right, bit)) {
      (isSet(right, bit) ? wronglyFree : wronglyUsed).push(first + bit);
    }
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
  if (!isPadded) {
    check.found(where, "the bits past its end are not all set", "set them");
  }
  volume.disk.clear(block).set(right);
  descriptor.flags &= ~UNINITIALISED[what];
  if (volume.checksums.isOn) descriptor[`${what}BitmapSum`] = bitmapSum(volume, descriptor, what);
}

function listOf(what: string, numbers: number[]): string {
  const runs = runsOf(numbers);
  const shown = runs.slice(0, RUNS_SHOWN).map(runText).join(", ");
  return `${what}${numbers.length > 1 ? "s" : ""} ${shown}${
    runs.length > RUNS_SHOWN ? " and more" : ""
  }`;
}
