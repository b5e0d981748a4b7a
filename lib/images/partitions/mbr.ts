/**
 * The master boot record: four entries at the end of the first sector. One may be an extended
 * partition. That holds a chain of more such sectors, each with one logical partition and a link.
 */
import { getU16 } from "../../core/base/bytes.ts";
import { type Readable, readBytes, SECTOR_SIZE } from "../../core/base/device.ts";
import { inArray, struct, u32, u8 } from "../../core/disk/struct.ts";
import { badTable, endOf, type Range, requireSound, type Slice, type Table } from "./table.ts";

const ENTRIES_AT = 446, ENTRY_SIZE = 16, SIGNATURE_AT = 510;
const SIGNATURE = 0xaa55;
const BOOTABLE = 0x80;
const EXTENDED_TYPES = [0x05, 0x0f, 0x85];
const GPT_TYPE = 0xee;
export const FIRST_LOGICAL = 5;
const LONGEST_CHAIN = 256;
/** A sector of the chain needs two entries. Old systems left litter in the others. */
const USUAL_ENTRIES = 2;

class Entry extends struct({ status: u8(0), type: u8(4), start: u32(8), sectors: u32(12) }) {
  get isExtended(): boolean {
    return EXTENDED_TYPES.includes(this.type);
  }

  /** `base` is the position that its start counts from. */
  range(base: number, sectorSize: number): Range {
    return { offset: base + this.start * sectorSize, size: this.sectors * sectorSize };
  }
}

function entriesAt(device: Readable, position: number): Entry[] | undefined {
  const sector = readBytes(device, position, SECTOR_SIZE);
  if (getU16(sector, SIGNATURE_AT) !== SIGNATURE) return undefined;
  return [0, 1, 2, 3].map((i) => new Entry(inArray(sector), 0, ENTRIES_AT + i * ENTRY_SIZE));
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
    table.slices.push({ number: i + 1, name: "", ...range, isContainer: entry.isExtended });
  }
  const whole = table.slices.map((slice) => ({ ...slice, isContainer: false }));
  requireSound({ ...table, slices: whole }, device.size());
  const [container, second] = table.slices.filter(({ isContainer }) => isContainer);
  if (second) throw badTable("it has two extended partitions");
  if (container) readChain(device, table, container);
  return requireSound(table, device.size());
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
    // An extended partition that never had a logical one may be blank.
    if (at >= endOf(container) || (!entries && at !== container.offset)) {
      throw badTable("its chain of logical partitions is broken");
    }
    own.push({ offset: at, size: sectorSize });
    for (const entry of entries?.filter(({ isExtended }) => !isExtended) ?? []) {
      const slice = { number: number++, name: "", ...entry.range(at, sectorSize) };
      if (endOf(slice) > endOf(container)) {
        throw badTable(`partition ${slice.number} overlaps the end of the extended partition`);
      }
      slices.push(slice);
    }
    at = entries?.find(({ isExtended }) => isExtended)?.range(container.offset, sectorSize).offset;
  }
}
