/**
 * The 512-byte header of a tar member.
 *
 * ufs has its own tar code because the npm libraries lack three things that it needs: sparse files,
 * names that are not UTF-8, and a synchronous interface.
 */

import { SECTOR_SIZE } from "../../core/base/device.ts";
import { FsError } from "../../core/base/error.ts";
import { decodeField, encode } from "../../core/base/text.ts";
import { bytes, type Field, inArray, struct, u8 } from "../../core/disk/struct.ts";
import type { Member } from "./member.ts";

export const RECORD_SIZE = SECTOR_SIZE;
export const NAME_SIZE = 100;
const NUMBER_SIZE = 8;
export const LONG_NUMBER_SIZE = 12;

/** A sparse file's map is a list of pairs of numbers: a position and a length. */
export const PAIR_SIZE = 2 * LONG_NUMBER_SIZE;
export const PAIRS_IN_HEADER = 4;
export const PAIRS_IN_EXTENSION = 21;

export const POSIX_MAGIC = "ustar";
export const GNU_MAGIC = "ustar  ";

export const BLANK = 0x20;
const ZERO = 0x30;
const BINARY_FLAG = 0x80;
const CHECKSUM = number(148, NUMBER_SIZE);

export class Header extends struct({
  name: text(0, NAME_SIZE),
  mode: number(100, NUMBER_SIZE),
  uid: number(108, NUMBER_SIZE),
  gid: number(116, NUMBER_SIZE),
  size: number(124, LONG_NUMBER_SIZE),
  mtime: number(136, LONG_NUMBER_SIZE),
  checksum: CHECKSUM,
  typeFlag: u8(156),
  linkName: text(157, NAME_SIZE),
  magic: text(257, 8),
  major: number(329, NUMBER_SIZE),
  minor: number(337, NUMBER_SIZE),
  /** POSIX: the start of a long name. */
  prefix: text(345, 155),
  // GNU uses the same bytes for a sparse file's map.
  pairs: bytes(386, PAIRS_IN_HEADER * PAIR_SIZE),
  hasExtension: u8(482),
  realSize: number(483, LONG_NUMBER_SIZE),
}) {
  constructor(readonly record: Uint8Array = new Uint8Array(RECORD_SIZE)) {
    super(inArray(record));
  }

  get flag(): string {
    return String.fromCharCode(this.typeFlag);
  }

  get hasRightChecksum(): boolean {
    return this.checksum === this.sum() || this.checksum === this.sum(true);
  }

  /**
   * The sum of all bytes, with blanks for the checksum itself. Some old tars summed them signed.
   */
  sum(isSigned = false): number {
    const { record } = this;
    // Shifting a byte to the top of 32 bits and back spreads its sign.
    const shift = isSigned ? 24 : 0;
    let sum = 0;
    for (let at = 0; at < RECORD_SIZE; at++) {
      const isChecksum = at >= CHECKSUM.at && at < CHECKSUM.at + NUMBER_SIZE;
      sum += isChecksum ? BLANK : record[at] << shift >> shift;
    }
    return sum;
  }
}

/** A longer text is cut. A shorter one is not padded, so set it only in a record of zeros. */
function text(at: number, size: number): Field<string> {
  return {
    at,
    get(): string {
      return decodeField(this.blocks.read(this.block).subarray(at, at + size));
    },
    set(value: string): void {
      const bytes = encode(value);
      this.blocks.modify(this.block).set(bytes.length > size ? bytes.subarray(0, size) : bytes, at);
    },
  };
}

function number(at: number, size: number): Field<number> {
  return {
    at,
    get(): number {
      return readNumber(this.blocks.read(this.block), at, size);
    },
    set(value: number): void {
      writeNumber(this.blocks.modify(this.block), at, size, value);
    },
  };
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

/** The other type flags: extra headers, which describe the next member, and rare kinds of files. */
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
  continuedFile: "M",
  solarisAcl: "A",
};

export function badArchive(what: string): FsError {
  return new FsError("EINVAL", { reason: `Bad tar archive: ${what}` });
}

/** Other bytes after the compressed data. They do no harm if the archive has ended by then. */
export class TrailingData extends FsError {
  constructor(tool: string) {
    super("EINVAL", { reason: `Bad tar archive: something else follows its ${tool} data` });
  }
}

/**
 * Octal digits between blanks; or, if the top bit is set, a signed binary number, for what octal
 * cannot hold. Anything else is NaN.
 */
export function readNumber(bytes: Uint8Array, start: number, size: number): number {
  const end = start + size;
  if (bytes[start] & BINARY_FLAG) {
    const whole = bytes.subarray(start, end).reduce((sum, byte) => sum << 8n | BigInt(byte), 0n);
    return Number(BigInt.asIntN(8 * size - 1, whole));
  }
  let at = start;
  let value = 0;
  while (at < end && bytes[at] === BLANK) at++;
  for (; at < end && bytes[at] >= ZERO && bytes[at] < ZERO + 8; at++) {
    value = value * 8 + bytes[at] - ZERO;
  }
  while (at < end && bytes[at] === BLANK) at++;
  return at === end || bytes[at] === 0 ? value : NaN;
}

export function writeNumber(bytes: Uint8Array, start: number, size: number, value: number): void {
  const last = start + size - 1;
  if (value >= 0 && value < 8 ** (size - 1)) {
    bytes[last] = 0;
    for (let at = last - 1; at >= start; at--) {
      bytes[at] = ZERO + value % 8;
      value = Math.floor(value / 8);
    }
  } else {
    for (let i = 0; i < size; i++) bytes[last - i] = Number(BigInt(value) >> BigInt(8 * i) & 0xffn);
    bytes[start] |= BINARY_FLAG;
  }
}

/** Data is padded with this many zeros, to fill its last record. */
export function paddingAfter(size: number): number {
  return (RECORD_SIZE - size % RECORD_SIZE) % RECORD_SIZE;
}
