/**
 * Decides what a file, or a partition of one, holds. ufs asks here before it reads, repairs or
 * formats anything as a file system.
 */
import { isZero, MiB } from "../../core/base/bytes.ts";
import { chunksOf, type Readable, readBytes } from "../../core/base/device.ts";
import { FsError } from "../../core/base/error.ts";
import { decodeField } from "../../core/base/text.ts";
import { EXT2_MAGIC, type Superblock } from "../../core/ext2/superblock.ts";
import { peekSuperblock } from "../ext4/superblock.ts";
import { hasGptHeader, readGpt } from "./gpt.ts";
import { bootRecordOf } from "./mbr.ts";
import { likeliestMbr } from "./sector_size.ts";
import { type Format, formatOf } from "./signatures.ts";
import { badTable, requireEnough, type Table } from "./table.ts";

/** Far enough to include the first backup superblock, which is at most 128 MiB from the start. */
const SEARCHED_FOR_DATA = 130 * MiB;

export interface Contents extends Omit<Format, "label"> {
  kind: "ext" | "table" | "foreign" | "unknown";
  label: string;
}

const UNKNOWN: Contents = {
  kind: "unknown",
  name: "unknown",
  description: "other data",
  label: "",
};

const TABLE: Contents = {
  kind: "table",
  name: "partitions",
  description: "a partition table",
  label: "",
};

export function contentsOf(device: Readable): Contents {
  const record = bootRecordOf(device);
  // Partitioning a disk leaves the signatures of what it held before, so a table comes first.
  if (record === "gpt" || record === "mbr") return TABLE;
  const ext = extIn(device);
  if (ext && isPlausible(peekSuperblock(device))) return ext;
  const format = foreignIn(device) ?? ext;
  if (format) return format;
  return record || hasGptHeader(device) ? TABLE : UNKNOWN;
}

export function extIn(device: Readable): Contents | undefined {
  const superblock = peekSuperblock(device);
  if (superblock.magic !== EXT2_MAGIC) return undefined;
  const name = superblock.type;
  const label = decodeField(superblock.label);
  return { kind: "ext", name, description: `an ${name} file system`, label };
}

/** The magic number has only 16 bits, so compressed data has it now and then by chance. */
function isPlausible({ revision, logBlockSize }: Superblock): boolean {
  return revision <= 1 && logBlockSize <= 6;
}

function foreignIn(device: Readable): Contents | undefined {
  const format = formatOf(device);
  if (!format) return undefined;
  const { at, length } = format.label ?? { at: 0, length: 0 };
  const label = decodeField(readBytes(device, at, length)).trimEnd();
  return { ...format, kind: "foreign", label: label === "NO NAME" ? "" : label };
}

/**
 * The device's partition table, if it has one. For a bad table, the error is returned, not thrown.
 * `namedOffset` is where the user says that a partition starts, which can settle the sector size.
 */
export function tableIn(device: Readable, namedOffset?: number): Table | FsError | undefined {
  if (contentsOf(device).kind !== "table") return undefined;
  try {
    const record = bootRecordOf(device);
    if (!record) throw badTable("there is a GPT, but its protective MBR is gone");
    if (record === "gpt") return readGpt(device);
    return requireEnough(likeliestMbr(device, isKnown, namedOffset), device.size());
  } catch (error) {
    if (error instanceof FsError && error.code === "EUCLEAN") return error;
    throw error;
  }
}

function isKnown(part: Readable): boolean {
  return contentsOf(part).kind !== "unknown";
}

/** Whether there are only zeros in the part where any file system would have written something. */
export function looksBlank(device: Readable): boolean {
  for (const chunk of chunksOf(device, 0, Math.min(device.size(), SEARCHED_FOR_DATA))) {
    if (!isZero(chunk)) return false;
  }
  return true;
}
