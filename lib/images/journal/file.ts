/**
 * The journal file: the old contents of everything that a transaction overwrites.
 * `journaled_store.ts` says when it is written and played. docs/images/safety.md describes the format.
 */

import { compareBytes, isZero, KiB } from "../../core/base/bytes.ts";
import { crc32 } from "../../core/base/checksum.ts";
import { chunksOf, type Device, readBytes, SECTOR_SIZE } from "../../core/base/device.ts";
import { encode } from "../../core/base/text.ts";
import { RunWriter } from "../../core/disk/run_writer.ts";
import { bytes, inArray, struct, u32, u64 } from "../../core/disk/struct.ts";

const MAGIC = encode("ufs journal 1\n\0\0");
const TOKEN_SIZE = 8;

const Header = struct({
  magic: bytes(0, MAGIC.length),
  token: bytes(16, TOKEN_SIZE),
  imageSize: u64(24),
  sealSector: bytes(32, SECTOR_SIZE),
});
const HEADER_SIZE = 32 + SECTOR_SIZE;

/** A record says what a range of the image held. The bytes follow it, unless all were zero. */
const RecordHead = struct({ position: u64(0), length: u32(8), wasZero: u32(12) });
const RECORD_HEAD_SIZE = 16;
const LONGEST_RECORD = 64 * KiB;

/** Names one journal, exactly as it was at one moment. The image carries it while it changes. */
export interface Stamp {
  token: Uint8Array;
  length: number;
  checksum: number;
}

/** How the image was when the transaction began. */
export interface Origin {
  imageSize: number;
  sealSector: Uint8Array;
}

export class JournalWriter {
  readonly #writer: RunWriter;
  readonly #stamp: Stamp;

  constructor(readonly file: Device, readonly origin: Origin) {
    const token = crypto.getRandomValues(new Uint8Array(TOKEN_SIZE));
    this.#writer = new RunWriter(file);
    this.#stamp = { token, length: 0, checksum: 0 };
    const header = new Uint8Array(HEADER_SIZE);
    Object.assign(new Header(inArray(header)), { magic: MAGIC, token, ...origin });
    this.#append(header);
  }

  get length(): number {
    return this.#stamp.length;
  }

  /** Records what a range of the image holds now. */
  save(image: Device, start: number, end: number): void {
    for (let position = start; position < end; position += LONGEST_RECORD) {
      const length = Math.min(LONGEST_RECORD, end - position);
      this.record(position, readBytes(image, position, length));
    }
  }

  /** Playing the journal will put these bytes at that position. */
  record(position: number, bytes: Uint8Array): void {
    for (let done = 0; done < bytes.length; done += LONGEST_RECORD) {
      const part = bytes.subarray(done, done + LONGEST_RECORD);
      const wasZero = Number(isZero(part));
      const fields = { position: position + done, length: part.length, wasZero };
      const head = new Uint8Array(RECORD_HEAD_SIZE);
      Object.assign(new RecordHead(inArray(head)), fields);
      this.#append(head, wasZero ? undefined : part);
    }
  }

  /** Makes the records so far durable. */
  sync(): Stamp {
    this.#writer.flush();
    this.file.sync();
    return { ...this.#stamp };
  }

  /** The stamp moves only when the whole record was taken, so a host error leaves no half one. */
  #append(head: Uint8Array, body: Uint8Array = new Uint8Array()): void {
    const stamp = this.#stamp;
    this.#writer.write(stamp.length, head);
    this.#writer.write(stamp.length + head.length, body);
    stamp.checksum = crc32(body, crc32(head, stamp.checksum));
    stamp.length += head.length + body.length;
  }
}

export function isJournal(file: Device): boolean {
  return compareBytes(readBytes(file, 0, MAGIC.length), MAGIC) === 0;
}

/** The journal's origin, if this is the very journal that the stamp names, and undamaged. */
export function verifyJournal(file: Device, stamp: Stamp): Origin | undefined {
  if (stamp.length < HEADER_SIZE || stamp.length > file.size()) return undefined;
  const header = new Header(inArray(readBytes(file, 0, HEADER_SIZE)));
  if (compareBytes(header.token, stamp.token) !== 0) return undefined;
  let checksum = 0;
  for (const chunk of chunksOf(file, 0, stamp.length)) checksum = crc32(chunk, checksum);
  if (checksum !== stamp.checksum) return undefined;
  return { imageSize: header.imageSize, sealSector: header.sealSector };
}

/** The saved ranges, newest first: of a range that was saved twice, the oldest must win. */
export function* savedRanges(
  file: Device,
  stamp: Pick<Stamp, "length">,
): Generator<[number, Uint8Array]> {
  const headAt = (at: number) => new RecordHead(inArray(readBytes(file, at, RECORD_HEAD_SIZE)));
  const places: number[] = [];
  for (let at = HEADER_SIZE; at < stamp.length;) {
    places.push(at);
    const head = headAt(at);
    at += RECORD_HEAD_SIZE + (head.wasZero ? 0 : head.length);
  }
  for (const at of places.reverse()) {
    const head = headAt(at);
    const old = new Uint8Array(Math.min(head.length, LONGEST_RECORD));
    if (!head.wasZero) file.read(at + RECORD_HEAD_SIZE, old);
    yield [head.position, old];
  }
}

/** Where the first range that was saved lies in the image. */
export function firstSavedPosition(file: Device): number {
  return new RecordHead(inArray(readBytes(file, HEADER_SIZE, RECORD_HEAD_SIZE))).position;
}
