/**
 * An MBR counts in sectors, and does not say whether they have 512 bytes or 4,096. So it is read
 * both ways, and the two readings are compared. The wrong one may lead to something by chance, such
 * as a file system from before the disk was partitioned anew.
 */

import { MiB } from "../../core/base/bytes.ts";
import type { Readable } from "../../core/base/device.ts";
import { FsError, ifPossible } from "../../core/base/error.ts";
import { geometryOf } from "../ext4/geometry.ts";
import { peekSuperblock } from "../ext4/superblock.ts";
import { FIRST_LOGICAL, readMbr } from "./mbr.ts";
import { dataSlices, endOf, SECTOR_SIZES, type Table, withWarning } from "./table.ts";
import { partOf } from "./window.ts";

/** Scores for what a reading finds. One hint may be chance; two hints or a proof are not. */
const HINT = 1;
const PROOF = 2;

/** `isKnown` says whether a partition holds anything that we recognise. */
export function likeliestMbr(
  device: Readable,
  isKnown: (part: Readable) => boolean,
  namedOffset?: number,
): Table {
  const [small, large] = SECTOR_SIZES.map((size) => ifPossible(() => readMbr(device, size)));
  // Reading a bad table again throws what is wrong with it.
  const usual = () => small ?? readMbr(device, SECTOR_SIZES[0]);
  if (!large) return usual();

  const diskSize = device.size();
  const lead = evidence(device, large, isKnown) - (small ? evidence(device, small, isKnown) : 0);
  const startsAsUsual = Math.min(...large.slices.map(({ offset }) => offset)) === MiB;
  const fits = endOfLast(large) <= diskSize;
  if (lead >= PROOF) return large;
  if (lead < 0) return usual();
  if (lead === 0) return startsAsUsual && fits ? large : usual();

  // One hint speaks for large sectors. It counts only if the table's shape agrees.
  if (!small || fills(large, diskSize)) return large;
  if (startsAsUsual && !fills(small, diskSize)) return large;
  if (!startsAsUsual && !fits && endOfLast(small) <= diskSize) return small;
  const named = [small, large].filter(({ slices }) =>
    slices.some(({ offset }) => offset === namedOffset)
  );
  return named.length === 1 ? named[0] : inDoubt(small, large);
}

function evidence(device: Readable, table: Table, isKnown: (part: Readable) => boolean): number {
  let total = 0;
  for (const slice of dataSlices(table)) {
    const part = partOf(device, slice.offset, slice.size);
    // Only the right size leads along the chain of logical partitions.
    if (slice.number >= FIRST_LOGICAL) total += PROOF;
    if (isKnown(part)) total += isFilledByExt(part) ? PROOF : HINT;
  }
  return total;
}

function isFilledByExt(part: Readable): boolean {
  const geometry = ifPossible(() => geometryOf(peekSuperblock(part)));
  return geometry !== undefined &&
    geometry.blockCount === Math.floor(part.size() / geometry.blockSize);
}

function endOfLast({ slices }: Table): number {
  return Math.max(...slices.map(endOf));
}

/** Partitioning tools end the last partition with the disk, or with its last whole MiB. */
function fills(table: Table, diskSize: number): boolean {
  return [diskSize, diskSize - diskSize % MiB].includes(endOfLast(table));
}

/** Writing is refused. Reading can do no harm, so it uses the size at which something was found. */
function inDoubt(small: Table, large: Table): Table {
  const starts = (table: Table) => dataSlices(table).map(({ offset }) => offset);
  const doubt = new FsError("EROFS", {
    reason: "Its sector size is in doubt, so nothing is written: partitions start at byte " +
      `${starts(small).join(", ")} if it is 512, and at ${starts(large).join(", ")} if it is 4096`,
    advice: ({ file }) => `name the right one with -i ${file}'?offset=BYTES'`,
  });
  return { ...withWarning(large, "Its sectors may have 512 bytes, but are read as 4096"), doubt };
}
