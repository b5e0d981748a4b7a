/** What mkfs may overwrite, and how large the new file system is when nobody says. */
import { KiB } from "../../core/base/bytes.ts";
import { type Advice, FsError, ifPossible } from "../../core/base/error.ts";
import { formatSize } from "../../core/base/size.ts";
import type { Steps } from "../../core/base/steps.ts";
import { DEFAULT_SIZE, type GeometryOptions } from "../../core/ext2/plan.ts";
import type { FormatOptions } from "../ext4/format/options.ts";
import { peekSuperblock } from "../ext4/superblock.ts";
import { contentsOf, looksBlank } from "../partitions/contents.ts";
import { beforePadding, holdsOnlyZeros } from "./blank.ts";
import type { Image } from "./image.ts";
import { readGeometry, unfinishedMount, whyReadOnly } from "./open.ts";
import type { Site } from "./site.ts";

/** A file shorter than this, with no file system, was not made to a size on purpose. */
const SMALLEST_KEPT_SIZE = 16 * KiB;

/** The size of the file system that is there, or 0 if there is none that we can read. */
export function oldFileSystemSize({ device }: Site): number {
  return ifPossible(() => readGeometry(device).size) ?? 0;
}

/** The size that the site itself sets, if it does. `--from` then chooses none. */
export function givenSize(site: Site | undefined): number | undefined {
  if (!site || site.kind === "whole file") return undefined;
  // Inside a larger file, what follows the old file system is someone else's.
  return site.kind === "partition" ? site.device.size() : oldFileSystemSize(site) || undefined;
}

/** Whoever made a file of zeros chose its size. */
export function sizeOfBlankFile(site: Site | undefined): number | undefined {
  const isBlank = site?.kind === "whole file" && looksBlank(site.device);
  return isBlank && site.device.size() >= SMALLEST_KEPT_SIZE ? site.device.size() : undefined;
}

export function keptSize(site: Site | undefined, smallest = SMALLEST_KEPT_SIZE): number {
  const room = site?.device.size() ?? 0;
  return room < smallest ? DEFAULT_SIZE : room;
}

export function requireRoom(
  image: Image,
  { kind, device }: Site,
  size: number,
  advice?: string,
): void {
  if (kind === "whole file" || kind === "open-ended" || size <= device.size()) return;
  const room = kind === "partition" ? "the partition has" : "the next edge of a partition is after";
  const reason = `No space for ${formatSize(size)}: ${room} ${formatSize(device.size())}`;
  throw new FsError("ENOSPC", { path: image.label, reason, advice });
}

/** Throws unless all that would be lost is zeros, or a file system that ufs can write. */
export function* requireExpendable(
  image: Image,
  site: Site,
  { size: newSize, type }: FormatOptions & GeometryOptions,
): Steps {
  const refuse = (what: string, advice: Advice = "if none of that is needed, --force erases it") =>
    new FsError("EEXIST", { path: image.label, reason: `Holds ${what}`, advice });
  const { device } = site;
  const { kind, name, description, advice } = contentsOf(device);
  // What is recognisably someone's is most likely named by mistake, so this points to no override.
  if (kind === "foreign" || kind === "table") {
    throw refuse(`${description}, which mkfs would destroy`, advice ?? "");
  }
  const oldSize = oldFileSystemSize(site);
  const superblock = kind === "ext" && peekSuperblock(device);
  if (superblock && unfinishedMount(superblock)) {
    throw refuse(
      `${description} that Linux has mounted, or had when it stopped`,
      "if no running machine has it and none of it is needed, --force erases it",
    );
  }
  if (superblock && (oldSize === 0 || whyReadOnly(superblock))) {
    throw refuse(`${description} that ufs cannot write`);
  }
  // It is most likely a real system's, and the course's disk would be no replacement for it.
  if (name === "ext4" && !type) throw refuse(description);
  if (oldSize > 0 && site.kind === "partition") return;
  const end = site.kind === "whole file" ? device.size() : Math.min(device.size(), newSize);

  if (yield* holdsOnlyZeros(image, site, oldSize, beforePadding(device, oldSize, end))) return;
  throw refuse(`other data${oldSize > 0 ? " after its file system" : ""}`);
}
