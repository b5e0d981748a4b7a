/**
 * The GUID partition table: a header in the second sector and an array of entries, each with a
 * checksum, and a backup of both at the end of the disk.
 */
import { compareBytes, isZero, MiB, roundUp } from "../../core/base/bytes.ts";
import { crc32 } from "../../core/base/checksum.ts";
import { type Patch, type Readable, readBytes } from "../../core/base/device.ts";
import { FsError } from "../../core/base/error.ts";
import { bytes, inArray, struct, u32, u64 } from "../../core/disk/struct.ts";
import { formatUuid } from "../ext4/uuid_text.ts";
import { hasMark } from "./signatures.ts";
import {
  badTable,
  type Range,
  requireEnough,
  requireSound,
  SECTOR_SIZES,
  type Slice,
  type Table,
  withWarning,
} from "./table.ts";

const SIGNATURE = "EFI PART";
const SMALLEST_HEADER = 92;
const SMALLEST_ENTRY = 128;
const LARGEST_ARRAY = 4 * MiB;

/** An LBA, or logical block address, is a sector's number. The alternate is the other header. */
class Header extends struct({
  size: u32(12),
  checksum: u32(16),
  myLba: u64(24),
  alternateLba: u64(32),
  firstUsableLba: u64(40),
  lastUsableLba: u64(48),
  diskUuid: bytes(56, 16),
  entriesLba: u64(72),
  entryCount: u32(80),
  entrySize: u32(84),
  entriesChecksum: u32(88),
}) {}

class Entry extends struct({
  type: bytes(0, 16),
  uuid: bytes(16, 16),
  first: u64(32),
  last: u64(40),
  name: bytes(56, 72),
}) {}

function lastSector(device: Readable, sectorSize: number): number {
  return Math.max(1, Math.floor(device.size() / sectorSize) - 1);
}

/**
 * A partition may end with the backup of a GPT that its disk once had. That one does not count,
 * since its `myLba` is not where it is found.
 */
export function hasGptHeader(device: Readable): boolean {
  return SECTOR_SIZES.some((size) =>
    hasMark(device, size, SIGNATURE) || headerAt(device, size, lastSector(device, size))
  );
}

export function readGpt(device: Readable): Table {
  for (const sectorSize of SECTOR_SIZES) {
    const header = headerAt(device, sectorSize, 1);
    const table = tableOf(device, sectorSize, header);
    if (table) return withBackupChecked(device, table, header!);
  }
  for (const sectorSize of SECTOR_SIZES) {
    // In a file that was made larger, only the first header knows where the backup is.
    const lba = headerAt(device, sectorSize, 1)?.alternateLba ?? lastSector(device, sectorSize);
    const table = tableOf(device, sectorSize, headerAt(device, sectorSize, lba));
    if (table) return withWarning(table, "The GPT is damaged, so its backup is used");
  }
  throw badTable("the GPT and its backup are both missing or have wrong checksums");
}

function withBackupChecked(device: Readable, table: Table, { alternateLba }: Header): Table {
  if ((alternateLba + 1) * table.sectorSize > device.size()) {
    return withWarning(table, "The GPT's backup is cut off");
  }
  const backup = headerAt(device, table.sectorSize, alternateLba);
  const isWhole = alternateLba <= 1 || (backup && entriesOf(device, table.sectorSize, backup));
  return isWhole ? table : withWarning(table, "The GPT's backup is damaged");
}

function headerAt(device: Readable, sectorSize: number, lba: number): Header | undefined {
  const position = lba * sectorSize;
  if (position >= device.size() || !hasMark(device, position, SIGNATURE)) return undefined;
  const sector = readBytes(device, position, sectorSize);
  const header = new Header(inArray(sector));
  const { size, checksum } = header;
  header.checksum = 0;
  const isWhole = size >= SMALLEST_HEADER && crc32(sector.subarray(0, size)) === checksum;
  return isWhole && header.myLba === lba ? header : undefined;
}

/** The array of entries, or undefined if its checksum is wrong. */
function entriesOf(device: Readable, sectorSize: number, header: Header): Uint8Array | undefined {
  const array = uncheckedEntries(device, sectorSize, header);
  return array && crc32(array) === header.entriesChecksum ? array : undefined;
}

function uncheckedEntries(
  device: Readable,
  sectorSize: number,
  { entryCount, entrySize, entriesLba }: Header,
): Uint8Array | undefined {
  const length = entryCount * entrySize;
  const position = entriesLba * sectorSize;
  if (entrySize < SMALLEST_ENTRY || length > LARGEST_ARRAY || position > device.size()) return;
  return readBytes(device, position, length);
}

/** Where partitions may start, according to a GPT that may be damaged. */
export function* gptStarts(device: Readable): Generator<number> {
  for (const sectorSize of SECTOR_SIZES) {
    const header = headerAt(device, sectorSize, 1);
    const array = header && uncheckedEntries(device, sectorSize, header);
    if (!array) continue;
    for (let at = 0; at < array.length; at += header.entrySize) {
      const { type, first } = new Entry(inArray(array), 0, at);
      if (!isZero(type)) yield first * sectorSize;
    }
  }
}

function tableOf(device: Readable, sectorSize: number, header?: Header): Table | undefined {
  const array = header && entriesOf(device, sectorSize, header);
  if (!array) return undefined;
  const { entriesLba, myLba, alternateLba } = header;
  const size = roundUp(array.length, sectorSize);
  const backup = Math.max(myLba, alternateLba) * sectorSize;
  const own = [
    { offset: 0, size: 2 * sectorSize },
    { offset: (myLba === 1 ? entriesLba : 2) * sectorSize, size },
  ];
  // An image that is to be copied to a larger disk may have no backup, and name itself instead.
  if (backup > sectorSize) own.push({ offset: backup - size, size: size + sectorSize });
  const slices = slicesIn(array, header, sectorSize);
  return requireEnough(requireSound({ sectorSize, slices, own }), device.size());
}

/** Partitions are numbered from 1. */
function entryOf(array: Uint8Array, { entrySize }: Header, number: number): Entry {
  return new Entry(inArray(array), 0, (number - 1) * entrySize);
}

function slicesIn(array: Uint8Array, header: Header, sectorSize: number): Slice[] {
  const slices: Slice[] = [];
  const utf16 = new TextDecoder("utf-16le");
  for (let number = 1; number <= header.entryCount; number++) {
    const { type, uuid, first, last, name } = entryOf(array, header, number);
    // Linux skips an entry of no sectors too.
    if (isZero(type) || last === first - 1) continue;
    if (first > last || first < header.firstUsableLba || last > header.lastUsableLba) {
      throw badTable(`partition ${number} lies outside the space that the GPT has for partitions`);
    }
    slices.push({
      number,
      offset: first * sectorSize,
      size: (last - first + 1) * sectorSize,
      name: utf16.decode(name).split("\0")[0],
      uuid: guidText(uuid),
      type: guidText(type).toUpperCase(),
    });
  }
  return slices;
}

/** The first three groups of a GUID are stored with their low bytes first. */
function guidText(guid: Uint8Array): string {
  const swapped = guid.slice();
  for (const [start, end] of [[0, 4], [4, 6], [6, 8]]) swapped.subarray(start, end).reverse();
  return formatUuid(swapped);
}

/** The backup is made anew from the first copy, so that one must be whole. */
function firstCopy(device: Readable, sectorSize: number): { header: Header; array: Uint8Array } {
  const header = headerAt(device, sectorSize, 1);
  const array = header && entriesOf(device, sectorSize, header);
  if (array) return { header, array };
  throw new FsError("EUCLEAN", {
    reason: "The GPT is damaged, and only its backup is whole",
    advice: ({ file }) => `\`gdisk ${file}\` can restore it`,
  });
}

export function gptBackupSize(device: Readable, sectorSize: number): number {
  return roundUp(firstCopy(device, sectorSize).array.length, sectorSize) + sectorSize;
}

/**
 * A tool that moves the backup to the new end of a disk leaves the old backup behind. If the data
 * at `position` is such a backup, this returns its ranges. Its header follows the entries directly,
 * or comes after a hole, at `next`.
 */
export function backupAt(
  device: Readable,
  sectorSize: number,
  position: number,
  next = 0,
): Range[] {
  const { diskUuid } = firstCopy(device, sectorSize).header;
  const first = Math.floor(position / sectorSize);
  const length = gptBackupSize(device, sectorSize) / sectorSize;
  const lbas = Array.from({ length }, (_, i) => first + i);
  if (next >= first * sectorSize) lbas.push(Math.floor(next / sectorSize));
  for (const lba of lbas) {
    const header = headerAt(device, sectorSize, lba);
    if (!header || compareBytes(header.diskUuid, diskUuid) !== 0) continue;
    const own = { offset: lba * sectorSize, size: sectorSize };
    if (lba === first) return [own];
    const sectors = header.entriesLba + length - 1 - first;
    if (header.entriesLba > first || sectors < 1 || !entriesOf(device, sectorSize, header)) break;
    return [{ offset: first * sectorSize, size: sectors * sectorSize }, own];
  }
  return [];
}

/** Both copies of the table, with the partition's new end. The backup goes to the disk's end. */
export function resizedGpt(
  device: Readable,
  { sectorSize }: Table,
  slice: Slice,
  end: number,
  diskSize: number,
): Patch[] {
  const { header, array } = firstCopy(device, sectorSize);
  entryOf(array, header, slice.number).last = end / sectorSize - 1;
  const last = Math.floor(diskSize / sectorSize) - 1;
  const backupEntries = last - Math.ceil(array.length / sectorSize);
  const copy = (myLba: number, alternateLba: number, entriesLba: number): Patch[] => {
    const sector = readBytes(device, sectorSize, sectorSize);
    const fresh = new Header(inArray(sector));
    Object.assign(fresh, {
      myLba,
      alternateLba,
      entriesLba,
      lastUsableLba: backupEntries - 1,
      entriesChecksum: crc32(array),
      // The checksum is computed with zero in its own field.
      checksum: 0,
    });
    fresh.checksum = crc32(sector.subarray(0, fresh.size));
    return [
      { offset: entriesLba * sectorSize, bytes: array },
      { offset: myLba * sectorSize, bytes: sector },
    ];
  };
  return [...copy(1, last, header.entriesLba), ...copy(last, 1, backupEntries)];
}
