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

/** Places are counted in sectors. */
class Header extends struct({
  size: u32(12),
  checksum: u32(16),
  ownPlace: u64(24),
  otherPlace: u64(32),
  firstUsable: u64(40),
  lastUsable: u64(48),
  diskUuid: bytes(56, 16),
  entriesPlace: u64(72),
  entryCount: u32(80),
  entrySize: u32(84),
  entriesChecksum: u32(88),
}) {}

const Entry = struct({
  type: bytes(0, 16),
  uuid: bytes(16, 16),
  first: u64(32),
  last: u64(40),
  name: bytes(56, 72),
});

function lastSector(device: Readable, sectorSize: number): number {
  return Math.max(1, Math.floor(device.size() / sectorSize) - 1);
}

/** A partition may end in the backup of a GPT that its disk once had. That names another place. */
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
    const place = headerAt(device, sectorSize, 1)?.otherPlace ?? lastSector(device, sectorSize);
    const table = tableOf(device, sectorSize, headerAt(device, sectorSize, place));
    if (table) return withWarning(table, "The GPT is damaged, so its backup is used");
  }
  throw badTable("the GPT and its backup are both missing or have wrong checksums");
}

function withBackupChecked(device: Readable, table: Table, { otherPlace }: Header): Table {
  const { sectorSize } = table;
  if ((otherPlace + 1) * sectorSize > device.size()) {
    return withWarning(table, "The GPT's backup is cut off");
  }
  const backup = headerAt(device, sectorSize, otherPlace);
  const isWhole = otherPlace <= 1 || (backup && entriesOf(device, sectorSize, backup));
  return isWhole ? table : withWarning(table, "The GPT's backup is damaged");
}

function headerAt(device: Readable, sectorSize: number, place: number): Header | undefined {
  const position = place * sectorSize;
  if (position >= device.size() || !hasMark(device, position, SIGNATURE)) return undefined;
  const sector = readBytes(device, position, sectorSize);
  const header = new Header(inArray(sector));
  const { size, checksum } = header;
  header.checksum = 0;
  const isWhole = size >= SMALLEST_HEADER && crc32(sector.subarray(0, size)) === checksum;
  return isWhole && header.ownPlace === place ? header : undefined;
}

/** Nothing if they fail their checksum. */
function entriesOf(device: Readable, sectorSize: number, header: Header): Uint8Array | undefined {
  const array = uncheckedEntries(device, sectorSize, header);
  return array && crc32(array) === header.entriesChecksum ? array : undefined;
}

function uncheckedEntries(
  device: Readable,
  sectorSize: number,
  { entryCount, entrySize, entriesPlace }: Header,
): Uint8Array | undefined {
  const length = entryCount * entrySize;
  const position = entriesPlace * sectorSize;
  if (entrySize < SMALLEST_ENTRY || length > LARGEST_ARRAY || position > device.size()) return;
  return readBytes(device, position, length);
}

/** Where partitions may start, by a GPT that need not be sound. */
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
  const { entriesPlace, ownPlace, otherPlace } = header;
  const position = entriesPlace * sectorSize;
  const size = roundUp(array.length, sectorSize);
  const backup = Math.max(ownPlace, otherPlace) * sectorSize;
  const own = [
    { offset: 0, size: 2 * sectorSize },
    { offset: ownPlace === 1 ? position : 2 * sectorSize, size },
  ];
  // An image that is to be copied to a larger disk may have no backup, and name itself instead.
  if (backup > sectorSize) own.push({ offset: backup - size, size: size + sectorSize });
  const slices = slicesIn(array, header, sectorSize);
  return requireEnough(requireSound({ sectorSize, slices, own }), device.size());
}

function slicesIn(array: Uint8Array, header: Header, sectorSize: number): Slice[] {
  const slices: Slice[] = [];
  const utf16 = new TextDecoder("utf-16le");
  for (let number = 1; number <= header.entryCount; number++) {
    const { type, uuid, first, last, name } = new Entry(
      inArray(array),
      0,
      (number - 1) * header.entrySize,
    );
    // Linux passes over an entry of no sectors too.
    if (isZero(type) || last === first - 1) continue;
    if (first > last || first < header.firstUsable || last > header.lastUsable) {
      throw badTable(`partition ${number} lies outside the space that the GPT has for partitions`);
    }
    const offset = first * sectorSize;
    const size = (last - first + 1) * sectorSize;
    slices.push({
      number,
      offset,
      size,
      name: utf16.decode(name).split("\0")[0],
      uuid: guidText(uuid),
      type: guidText(type).toUpperCase(),
    });
  }
  return slices;
}

/** The first three groups of a GUID are stored with their low bytes first. */
function guidText(guid: Uint8Array): string {
  const turned = guid.slice();
  for (const [start, end] of [[0, 4], [4, 6], [6, 8]]) turned.subarray(start, end).reverse();
  return formatUuid(turned);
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

export function gptBackupSize(device: Readable, { sectorSize }: Table): number {
  return roundUp(firstCopy(device, sectorSize).array.length, sectorSize) + sectorSize;
}

/**
 * A tool that moves the backup to a new end leaves the old one. This gives the parts of a backup
 * whose data starts at `position`. Its header follows the entries, or lies at the `next` data.
 */
export function backupAt(device: Readable, table: Table, position: number, next = 0): Range[] {
  const { sectorSize } = table;
  const { diskUuid } = firstCopy(device, sectorSize).header;
  const first = Math.floor(position / sectorSize);
  const length = gptBackupSize(device, table) / sectorSize;
  const places = [...Array.from({ length }, (_, i) => first + i), Math.floor(next / sectorSize)];
  for (const place of places.filter((place) => place >= first)) {
    const header = headerAt(device, sectorSize, place);
    if (!header || compareBytes(header.diskUuid, diskUuid) !== 0) continue;
    const own = { offset: place * sectorSize, size: sectorSize };
    if (place === first) return [own];
    const sectors = header.entriesPlace + length - 1 - first;
    if (header.entriesPlace > first || sectors < 1 || !entriesOf(device, sectorSize, header)) break;
    return [{ offset: first * sectorSize, size: sectors * sectorSize }, own];
  }
  return [];
}

/** Both copies, with the partition's new end and the backup at the disk's. */
export function resizedGpt(
  device: Readable,
  table: Table,
  slice: Slice,
  end: number,
  diskSize: number,
): Patch[] {
  const { sectorSize } = table;
  const { header, array } = firstCopy(device, sectorSize);
  new Entry(inArray(array), 0, (slice.number - 1) * header.entrySize).last = end / sectorSize - 1;
  const last = Math.floor(diskSize / sectorSize) - 1;
  const backupEntries = last - Math.ceil(array.length / sectorSize);
  const copy = (ownPlace: number, otherPlace: number, entriesPlace: number): Patch[] => {
    const sector = readBytes(device, sectorSize, sectorSize);
    const fresh = Object.assign(new Header(inArray(sector)), {
      ownPlace,
      otherPlace,
      entriesPlace,
    });
    fresh.lastUsable = backupEntries - 1;
    fresh.entriesChecksum = crc32(array);
    fresh.checksum = 0;
    fresh.checksum = crc32(sector.subarray(0, fresh.size));
    return [{ offset: entriesPlace * sectorSize, bytes: array }, {
      offset: ownPlace * sectorSize,
      bytes: sector,
    }];
  };
  return [...copy(1, last, header.entriesPlace), ...copy(last, 1, backupEntries)];
}
