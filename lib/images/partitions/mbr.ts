/**
 * The master boot record: four entries at the end of the first sector. One may be an extended
 * partition. That holds a chain of extended boot records (EBRs): sectors of the same layout, each
 * with one logical partition and a link to the next.
 */
import { compareBytes, getU16, hex } from "../../core/base/bytes.ts";
import { type Patch, type Readable, readBytes, SECTOR_SIZE } from "../../core/base/device.ts";
import { FsError, invalid } from "../../core/base/error.ts";
import { formatSize } from "../../core/base/size.ts";
import { bytes, inArray, struct, u32, u8 } from "../../core/disk/struct.ts";
import {
  badTable,
  endOf,
  type Range,
  requireSound,
  SECTOR_SIZES,
  type Slice,
  type Table,
} from "./table.ts";

const DISK_ID_AT = 440;
const ENTRIES_AT = 446;
const ENTRY_SIZE = 16;
const SIGNATURE_AT = 510;
const SIGNATURE = 0xaa55;
const BOOTABLE = 0x80;
const EXTENDED_TYPES = [0x05, 0x0f, 0x85];
const GPT_TYPE = 0xee;
export const FIRST_LOGICAL = 5;
const LONGEST_CHAIN = 256;
/** An EBR needs only two entries. Old systems left garbage in the others. */
const USUAL_ENTRIES = 2;

const LARGEST_COUNT = 2 ** 32 - 1;
/** The heads and the sectors on a track that partitioning tools make up. */
const GEOMETRIES = [[255, 63], [4, 32], [64, 32], [16, 63], [128, 32]];
const LAST_CYLINDER = 1023;

class Entry extends struct({
  status: u8(0),
  chsStart: bytes(1, 3),
  type: u8(4),
  chsEnd: bytes(5, 3),
  start: u32(8),
  sectors: u32(12),
}) {
  get isExtended(): boolean {
    return EXTENDED_TYPES.includes(this.type);
  }

  /** `base` is the position that its start counts from. */
  range(base: number, sectorSize: number): Range {
    return { offset: base + this.start * sectorSize, size: this.sectors * sectorSize };
  }

  /** Both numbers are sectors of the disk. */
  moveEnd(first: number, end: number): void {
    const fits = (geometry: number[]) =>
      compareBytes(toChs(first, geometry), this.chsStart) === 0 &&
      compareBytes(toChs(first + this.sectors - 1, geometry), this.chsEnd) === 0;
    this.chsEnd = toChs(end - 1, GEOMETRIES.find(fits) ?? GEOMETRIES[0]);
    this.sectors = end - first;
  }
}

/** A sector's address as cylinder, head and sector. Nothing boots by it today, but tools check it. */
function toChs(lba: number, [heads, perTrack]: number[]): Uint8Array {
  const reachable = Math.min(lba, (LAST_CYLINDER + 1) * heads * perTrack - 1);
  const track = Math.floor(reachable / perTrack);
  const cylinder = Math.floor(track / heads);
  const sector = reachable % perTrack + 1;
  // A cylinder has ten bits. The upper two share a byte with the sector.
  return Uint8Array.of(track % heads, sector | ((cylinder >> 8) << 6), cylinder);
}

function entriesAt(device: Readable, position: number): Entry[] | undefined {
  const sector = readBytes(device, position, SECTOR_SIZE);
  return getU16(sector, SIGNATURE_AT) === SIGNATURE ? entriesIn(sector) : undefined;
}

function entriesIn(sector: Uint8Array): Entry[] {
  return [0, 1, 2, 3].map((i) => new Entry(inArray(sector), 0, ENTRIES_AT + i * ENTRY_SIZE));
}

/** An MBR has no UUIDs, so Linux makes one from the disk's identifier and the partition's number. */
function sliceOf(device: Readable, number: number, { type }: Entry, range: Range): Slice {
  const disk = hex(readBytes(device, DISK_ID_AT, 4).reverse());
  return {
    number,
    name: "",
    uuid: `${disk}-${number.toString(16).padStart(2, "0")}`,
    type: type.toString(16),
    ...range,
  };
}

/**
 * What the first sector says of itself. Boot sectors of file systems have the same signature, but
 * code where the entries would be, or no entry, or one that stands for the whole disk.
 */
export function bootRecordOf(device: Readable): "gpt" | "mbr" | "doubtful" | undefined {
  const entries = entriesAt(device, 0);
  if (entries?.some(({ type, start }) => type === GPT_TYPE && start === 1)) return "gpt";
  if (!entries?.every(({ status }) => status === 0 || status === BOOTABLE)) return undefined;
  const used = entries.filter(({ sectors }) => sectors > 0);
  // A hybrid's protective entry need not start where it should.
  if (used.some(({ type }) => type === GPT_TYPE)) return "gpt";
  return used.length > 0 && used.every(({ start }) => start > 0) ? "mbr" : "doubtful";
}

export function readMbr(device: Readable, sectorSize: number): Table {
  const table: Table = { sectorSize, slices: [], own: [{ offset: 0, size: sectorSize }] };
  for (const [i, entry] of entriesAt(device, 0)!.entries()) {
    if (entry.sectors === 0) continue;
    const slice = sliceOf(device, i + 1, entry, entry.range(0, sectorSize));
    table.slices.push({ ...slice, isContainer: entry.isExtended });
  }
  // The extended partition must not overlap the primary ones either.
  const whole = table.slices.map((slice) => ({ ...slice, isContainer: false }));
  requireSound({ ...table, slices: whole });
  const [container, second] = table.slices.filter(({ isContainer }) => isContainer);
  if (second) throw badTable("it has two extended partitions");
  if (container) readChain(device, table, container);
  return requireSound(table);
}

/** Adds the logical partitions to the table. */
function readChain(device: Readable, table: Table, container: Slice): void {
  const { sectorSize, slices, own } = table;
  let number = FIRST_LOGICAL;
  let at: number | undefined = container.offset;
  while (at !== undefined) {
    const entries: Entry[] = readEbr(device, table, container, at);
    own.push({ offset: at, size: sectorSize });
    for (const entry of entries.filter(({ isExtended }) => !isExtended)) {
      const slice = sliceOf(device, number++, entry, entry.range(at, sectorSize));
      if (endOf(slice) > endOf(container)) {
        throw badTable(`partition ${slice.number} overlaps the end of the extended partition`);
      }
      slices.push(slice);
    }
    const link = entries.find(({ isExtended }) => isExtended);
    at = link?.range(container.offset, sectorSize).offset;
  }
}

/** The entries in use of the extended boot record at byte `at`. */
function readEbr(device: Readable, table: Table, container: Slice, at: number): Entry[] {
  if (table.own.some(({ offset }) => offset === at) || table.own.length > LONGEST_CHAIN) {
    throw badTable("its chain of logical partitions goes round in a loop");
  }
  const entries = entriesAt(device, at);
  if (at >= device.size() && at < endOf(container) && at !== container.offset) {
    throw new FsError("EUCLEAN", {
      reason: "Cut short: its chain of logical partitions leads past the end of the file",
      advice: "copy it again",
    });
  }
  // An extended partition that never had a logical one may be blank.
  if (at >= endOf(container) || (!entries && at !== container.offset)) {
    throw badTable("its chain of logical partitions is broken");
  }
  const fits = (entry: Entry) => endOf(entry.range(at, table.sectorSize)) <= endOf(container);
  return entries?.filter((entry, i) => entry.sectors > 0 && (i < USUAL_ENTRIES || fits(entry))) ??
    [];
}

/** Where partitions may start, according to an MBR that may be damaged. */
export function* mbrStarts(device: Readable): Generator<number> {
  for (const sectorSize of SECTOR_SIZES) {
    const records = [0];
    for (let i = 0; i < Math.min(records.length, LONGEST_CHAIN); i++) {
      for (const entry of entriesAt(device, records[i]) ?? []) {
        // A link counts from the extended partition's start, which is the second record.
        if (entry.isExtended) records.push(entry.range(i > 0 ? records[1] : 0, sectorSize).offset);
        else if (entry.sectors > 0) yield entry.range(records[i], sectorSize).offset;
      }
    }
  }
}

/** Moves the end of every entry that holds the partition: its own, its link and its container. */
export function resizedMbr(
  device: Readable,
  { sectorSize, slices, own }: Table,
  slice: Slice,
  end: number,
): Patch[] {
  const container = slices.find(({ isContainer }) => isContainer);
  if (end / sectorSize > LARGEST_COUNT) {
    throw invalid(`An MBR reaches only ${formatSize(2 ** 32 * sectorSize)}`);
  }
  return own.filter(({ offset }) => entriesAt(device, offset)).map(({ offset }) => {
    const sector = readBytes(device, offset, SECTOR_SIZE);
    for (const entry of entriesIn(sector)) {
      const isLink = offset > 0 && entry.isExtended;
      const range = entry.range(isLink ? container!.offset : offset, sectorSize);
      const isAround = entry.isExtended && range.offset < slice.offset &&
        slice.offset < endOf(range);
      const isOwn = range.offset === slice.offset && range.size === slice.size;
      if (isAround || isOwn) entry.moveEnd(range.offset / sectorSize, end / sectorSize);
    }
    return { offset, bytes: sector };
  });
}

/** The MBR in front of a GPT claims the whole disk. A hybrid one repeats some partitions too. */
export function resizedProtectiveMbr(
  device: Readable,
  { sectorSize }: Table,
  slice: Slice,
  end: number,
  diskSize: number,
): Patch {
  const sector = readBytes(device, 0, SECTOR_SIZE);
  for (const entry of entriesIn(sector)) {
    const range = entry.range(0, sectorSize);
    if (entry.type !== GPT_TYPE && range.offset === slice.offset) {
      entry.moveEnd(entry.start, Math.min(LARGEST_COUNT, end / sectorSize));
    } else if (entry.type === GPT_TYPE && endOf(range) > slice.offset) {
      const sectors = Math.floor(diskSize / sectorSize);
      // A second protective entry may cover just what follows the partition.
      if (range.offset > slice.offset) {
        entry.start = Math.min(LARGEST_COUNT, end / sectorSize);
        entry.chsStart = toChs(entry.start, GEOMETRIES[0]);
        entry.chsEnd = toChs(sectors - 1, GEOMETRIES[0]);
      }
      entry.sectors = Math.min(LARGEST_COUNT, sectors - entry.start);
    }
  }
  return { offset: 0, bytes: sector };
}
