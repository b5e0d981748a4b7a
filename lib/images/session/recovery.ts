/** After a crash: finds the journals of a locked file, and puts the old contents back. */
import { type Device, readBytes, SECTOR_SIZE } from "../../core/base/device.ts";
import { FsError, ifPossible } from "../../core/base/error.ts";
import { MemoryDevice } from "../../core/base/memory_device.ts";
import { type Access, closeOnError } from "../host/folder.ts";
import { matchJournal, playBack, type Seal } from "../journal/journaled_store.ts";
import type { JournalPlace } from "../journal/place.ts";
import { tableIn } from "../partitions/contents.ts";
import { windowOn } from "../partitions/window.ts";
import { type Image, WHOLE_FILE_JOURNALS } from "./image.ts";
import { readingAhead } from "./read_ahead.ts";
import { SEAL } from "./seal.ts";
import { sealOfWholeDisk } from "./whole_disk.ts";

/**
 * Locks the image's whole file, if it exists, and undoes any interrupted transaction in it. Throws
 * EBUSY if it is in use.
 */
export function takeImage(image: Image, access: Access): Device | undefined {
  let file = image.lock(access);
  image.removeAbandonedFiles(file !== undefined);
  if (file && access === "read" && closeOnError(file, () => hasJournal(image, file!))) {
    // A reader takes the write lock for a moment, to recover. If it may not, it does so in memory.
    file.close();
    ifPossible(() => takeImage(image, "write")?.close());
    file = image.lock(access);
  }
  return file && closeOnError(file, () => recover(image, file, access));
}

function hasJournal(image: Image, file: Device): boolean {
  const offsets = [...WHOLE_FILE_JOURNALS, 0, ...innerFileSystems(image, file).offsets];
  return offsets.some((offset) => image.journalAt(offset).holdsJournal());
}

/**
 * Every partition is recovered, since what they hold decides which one is opened. A reader cannot
 * change the file, so it gets a view of the old one in memory. Returns the file to use from now on.
 */
function recover(image: Image, locked: Device, access: Access): Device {
  if (access === "read" && !hasJournal(image, locked)) return readingAhead(locked);
  const file = access === "read" ? new MemoryDevice(locked) : locked;
  // The whole file comes first: an interrupted mkfs or resize may have overwritten its table.
  recoverOne(file, image.journalAt("cut"), access, sealOfWholeDisk);
  recoverOne(file, image.journalAt("disk"), access, sealOfWholeDisk);
  recoverOne(file, image.journalAt(0), access);
  // If the cut was never committed, its journal could not go while the seal had the other's stamp.
  recoverOne(file, image.journalAt("cut"), access, sealOfWholeDisk);
  const { offsets, isPartitioned } = innerFileSystems(image, file);
  // A journal puts the file's old length back. Played later, it would cut off what we add now.
  const mayLengthen = access === "write" && !isPartitioned && image.choice.offset !== undefined;
  const others = mayLengthen ? offsetsWithJournals(image) : [];
  for (const offset of new Set([...offsets, ...others])) {
    const window = windowOn(file, offset);
    // A journal records its image's size, which for a partition is not the file's to take.
    const device = isPartitioned ? { ...window, resize(): void {} } : window;
    recoverOne(device, image.journalAt(offset), access);
  }
  return file;
}

/** Where there may be file systems, other than at the start of the file. */
function innerFileSystems(
  { choice }: Image,
  file: Device,
): { offsets: Set<number>; isPartitioned: boolean } {
  const table = tableIn(file);
  const slices = !table || table instanceof FsError ? [] : table.slices;
  const offsets = new Set(slices.map(({ offset }) => offset));
  if (choice.offset) offsets.add(choice.offset);
  return { offsets, isPartitioned: table !== undefined };
}

function recoverOne(
  device: Device,
  place: JournalPlace,
  access: Access,
  sealOf = (_journal: Device): Seal => SEAL,
): void {
  const journal = place.open();
  if (!journal) return;
  try {
    const seal = sealOf(journal);
    // A damaged journal may name any place.
    if (!Number.isSafeInteger(seal.position)) return;
    const unfinished = matchJournal(device, seal, journal);
    if (unfinished) playBack(device, seal, unfinished);
    // If a stamp is left, the journal is damaged or another copy's, and someone may yet want it.
    if (access === "read" || seal.stampIn(readBytes(device, seal.position, SECTOR_SIZE))) return;
    // A killed process may have committed without a sync. Until one, the journal is still needed.
    device.sync();
    place.remove();
  } finally {
    journal.close();
  }
}

/** A file without a partition table may hold several file systems, and lists none of them. */
function offsetsWithJournals(image: Image): number[] {
  const names = ifPossible(() => image.folder.list?.()) ?? [];
  return names.flatMap((name) => image.offsetOfJournal(name) || []);
}
