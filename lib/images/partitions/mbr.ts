/**
 * The master boot record: four entries at the end of the first sector. One may be an extended
 * partition. That holds a chain of more such sectors, each with one logical partition and a link.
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
/** A sector of the chain needs two entries. Old systems left litter in the others. */
const USUAL_ENTRIES = 2;

const LARGEST_COUNT = 2 ** 32 - 1;
/** The heads and the sectors on a track that partitioning tools make up. */
const GEOMETRIES = [[255, 63], [4, 32], [64, 32], [16, 63], [128, 32]];
const LAST_CYLINDER = 1023;

class Entry extends struct({
  status: u8(0),
  oldStyleStart: bytes(1, 3),
  type: u8(4),
  oldStyleEnd: bytes(5, 3),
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
      compareBytes(oldStyle(first, geometry), this.oldStyleStart) === 0 &&
      compareBytes(oldStyle(first + this.sectors - 1, geometry), this.oldStyleEnd) === 0;
    this.oldStyleEnd = oldStyle(end - 1, GEOMETRIES.find(fits) ?? GEOMETRIES[0]);
    this.sectors = end - first;
  }
}

/** A place as head, sector and cylinder. Nothing boots by it today, but tools check it. */
function oldStyle(place: number, [heads, perTrack]: number[]): Uint8Array {
  const reachable = Math.min(place, (LAST_CYLINDER + 1) * heads * perTrack - 1);
  const track = Math.floor(reachable / perTrack);
  const cylinder = Math.floor(track / heads);
  return Uint8Array.of(track % heads, reachable % perTrack + 1 | cylinder >> 8 << 6, cylinder);
}

function entriesAt(device: Readable, position: number): Entry[] | undefined {
  const sector = readBytes(device, position, SECTOR_SIZE);
  if (getU16(sector, SIGNATURE_AT) !== SIGNATURE) return undefined;
  return entriesIn(sector);
}

function entriesIn(sector: Uint8Array): Entry[] {
  return [0, 1, 2, 3].map((i) => new Entry(inArray(sector), 0, ENTRIES_AT + i * ENTRY_SIZE));
}

/** An MBR has no identifiers for partitions, so Linux adds the number to the disk's. */
function identify(device: Readable, number: number, { type }: Entry): Omit<Slice, keyof Range> {
  const disk = hex(readBytes(device, DISK_ID_AT, 4).reverse());
  return {
    number,
    name: "",
    uuid: `${disk}-${number.toString(16).padStart(2, "0")}`,
    type: type.toString(16),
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
    const range = entry.range(0, sectorSize);
    table.slices.push({
      ...identify(device, i + 1, entry),
      ...range,
      isContainer: entry.isExtended,
    });
  }
  const whole = table.slices.map((slice) => ({ ...slice, isContainer: false }));
  requireSound({ ...table, slices: whole });
  const [container, second] = table.slices.filter(({ isContainer }) => isContainer);
  if (second) throw badTable("it has two extended partitions");
  if (container) readChain(device, table, container);
  return requireSound(table);
}

function readChain(device: Readable, table: Table, container: Slice): void {
  const { sectorSize, slices, own } = table;
  let number = FIRST_LOGICAL;
  for (let at: number | undefined = container.offset; at !== undefined;) {
    if (own.some(({ offset }) => offset === at) || own.length > LONGEST_CHAIN) {
      throw badTable("its chain of logical partitions goes round in a loop");
    }
    const entries: Entry[] | undefined = entriesAt(device, at)?.filter((entry, i) =>
      entry.sectors > 0 &&
      (i < USUAL_ENTRIES || endOf(entry.range(at!, sectorSize)) <= endOf(container))
    );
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
    own.push({ offset: at, size: sectorSize });
    for (const entry of entries?.filter(({ isExtended }) => !isExtended) ?? []) {
      const slice = { ...identify(device, number++, entry), ...entry.range(at, sectorSize) };
      if (endOf(slice) > endOf(container)) {
        throw badTable(`partition ${slice.number} overlaps the end of the extended partition`);
      }
      slices.push(slice);
    }
    at = entries?.find(({ isExtended }) => isExtended)?.range(container.offset, sectorSize).offset;
  }
}

/** Where partitions may start, by an MBR that need not be sound. */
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
export function resizedMbr(device: Readable, table: Table, slice: Slice, end: number): Patch[] {
  const { sectorSize, slices, own } = table;
  const container = slices.find(({ isContainer }) => isContainer);
  if (end / sectorSize > LARGEST_COUNT) {
    throw invalid(`An MBR reaches only ${formatSize(2 ** 32 * sectorSize)}`);
  }
  return own.filter(({ offset }) => entriesAt(device, offset)).map(({ offset }) => {
    const sector = readBytes(device, offset, SECTOR_SIZE);
    for (const entry of entriesIn(sector)) {
      const range = entry.range(
        offset > 0 && entry.isExtended ? container!.offset : offset,
        sectorSize,
      );
      const isAround = entry.isExtended && range.offset < slice.offset &&
        slice.offset < endOf(range);
      const isOwn = range.offset === slice.offset && range.size === slice.size;
      if (isAround || isOwn) entry.moveEnd(range.offset / sectorSize, end / sectorSize);
    }
    return { offset, bytes: sector };
  });
}

/** The MBR in front of a GPT claims the whole disk. A hybrid one repeats some partitions too. */
export function resizedGuard(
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
      // A second guard may cover just what follows the partition.
      if (range.offset > slice.offset) {
        entry.start = Math.min(LARGEST_COUNT, end / sectorSize);
        entry.oldStyleStart = oldStyle(entry.start, GEOMETRIES[0]);
        entry.oldStyleEnd = oldStyle(sectors - 1, GEOMETRIES[0]);
      }
      entry.sectors = Math.min(LARGEST_COUNT, sectors - entry.start);
    }
  }
  return { offset: 0, bytes: sector };
}
