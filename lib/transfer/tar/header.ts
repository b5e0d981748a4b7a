/**
 * The 512-byte header of a tar member.
 *
 * ufs has its own tar code because the npm libraries lack three things that it needs: sparse files,
 * names that are not UTF-8, and a synchronous interface.
 */

import { FsError } from "../../base/error.ts";
import { decodeField, encode } from "../../base/text.ts";
import { bytes, inArray, struct, u8 } from "../../disk/struct.ts";
import type { Member } from "../member.ts";

export const RECORD_SIZE = 512;
export const NAME_SIZE = 100;
const NUMBER_SIZE = 8;
export const LONG_NUMBER_SIZE = 12;

/** A sparse file's map is a list of pairs of numbers: a position and a length. */
export const PAIR_SIZE = 2 * LONG_NUMBER_SIZE;
export const PAIRS_IN_HEADER = 4;
export const PAIRS_IN_EXTENSION = 21;

export const POSIX_MAGIC = "ustar";
export const GNU_MAGIC = "ustar  ";

export class Header extends struct({
  name: bytes(0, NAME_SIZE),
  mode: bytes(100, NUMBER_SIZE),
  uid: bytes(108, NUMBER_SIZE),
  gid: bytes(116, NUMBER_SIZE),
  size: bytes(124, LONG_NUMBER_SIZE),
  mtime: bytes(136, LONG_NUMBER_SIZE),
  checksum: bytes(148, NUMBER_SIZE),
  typeFlag: u8(156),
  linkName: bytes(157, NAME_SIZE),
  magic: bytes(257, 8),
  major: bytes(329, NUMBER_SIZE),
  minor: bytes(337, NUMBER_SIZE),
  /** POSIX: the start of a long name. */
  prefix: bytes(345, 155),
  // GNU uses the same bytes for a sparse file's map.
  pairs: bytes(386, PAIRS_IN_HEADER * PAIR_SIZE),
  hasExtension: u8(482),
  realSize: bytes(483, LONG_NUMBER_SIZE),
}) {
  constructor(readonly record: Uint8Array = new Uint8Array(RECORD_SIZE)) {
    super(inArray(record));
  }

  get flag(): string {
    return String.fromCharCode(this.typeFlag);
  }

  /** The sum of all bytes, with blanks for the checksum itself. Some old tars summed them signed. */
  sum(isSigned = false): number {
    const total = (bytes: Uint8Array) =>
      bytes.reduce((sum, byte) => sum + (isSigned ? byte << 24 >> 24 : byte), 0);
    return total(this.record) - total(this.checksum) + NUMBER_SIZE * " ".charCodeAt(0);
  }

  setNumber(
    field: "mode" | "uid" | "gid" | "size" | "mtime" | "checksum" | "major" | "minor" | "realSize",
    value: number,
  ): void {
    this[field] = formatNumber(value, this[field].length);
  }
}

/** More of a GNU sparse file's map, in a record of its own after the header. */
export const Extension = struct({
  pairs: bytes(0, PAIRS_IN_EXTENSION * PAIR_SIZE),
  hasExtension: u8(504),
});

/** tar cannot hold a socket. */
export const TYPE_FLAGS = {
  file: "0",
  hardlink: "1",
  symlink: "2",
  char: "3",
  block: "4",
  directory: "5",
  fifo: "6",
} satisfies Record<Exclude<Member["type"], "socket">, string>;

/** Flags of headers that are about the next member, or the archive, and of GNU's own kinds. */
export const FLAG = {
  longName: "L",
  longLink: "K",
  pax: "x",
  solarisPax: "X",
  globalPax: "g",
  volumeLabel: "V",
  sparse: "S",
  dumpedDirectory: "D",
  oldFile: "\0",
  contiguousFile: "7",
};

export function badArchive(what: string): FsError {
  return new FsError("EINVAL", { reason: `Bad tar archive: ${what}` });
}

/** Octal digits; or, if the top bit is set, a signed binary number, for what octal cannot hold. */
export function parseNumber(field: Uint8Array): number {
  if (field[0] & 0x80) {
    const whole = field.reduce((value, byte) => value << 8n | BigInt(byte), 0n);
    return Number(BigInt.asIntN(8 * field.length - 1, whole));
  }
  const digits = decodeField(field).trim();
  return /^[0-7]*$/.test(digits) ? parseInt(digits || "0", 8) : NaN;
}

export function formatNumber(value: number, size: number): Uint8Array {
  if (value >= 0 && value < 8 ** (size - 1)) {
    return encode(`${value.toString(8).padStart(size - 1, "0")}\0`);
  }
  const field = Uint8Array.from(
    { length: size },
    (_, i) => Number(BigInt(value) >> BigInt(8 * (size - 1 - i)) & 0xffn),
  );
  field[0] |= 0x80;
  return field;
}

/** Data is padded with this many zeros, to fill its last record. */
export function paddingAfter(size: number): number {
  return (RECORD_SIZE - size % RECORD_SIZE) % RECORD_SIZE;
}
