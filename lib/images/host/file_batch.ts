/**
 * Several small files in one message between the threads:
 *
 *     | where the list starts (4) | each file's data ... | the list of files, as JSON |
 */

import { getU32, KiB, setU32 } from "../../core/base/bytes.ts";
import { decode } from "../../core/base/text.ts";

export const LARGEST_BATCHED_FILE = 128 * KiB;
const HEADER_SIZE = 4;
const DATA_END = 384 * KiB;
/** A file's data may come with its status. */
const LONGEST_DATA = LARGEST_BATCHED_FILE + KiB;
const MOST_FILES = 256;
/** A name has up to 255 bytes, and JSON spells a byte with up to 6 letters. */
const LONGEST_ENTRY = 2 * KiB;
export const BATCH_SIZE = DATA_END + MOST_FILES * LONGEST_ENTRY;

export class FileBatch<File> {
  readonly files: File[] = [];
  /** Where the next data goes. */
  length = HEADER_SIZE;

  constructor(readonly bytes: Uint8Array) {}

  /** Whether one more file of any allowed size might not fit. */
  get isFull(): boolean {
    return this.files.length === MOST_FILES || this.length + LONGEST_DATA > DATA_END;
  }

  /** Returns the place for the next bytes of data. */
  reserve(size: number): Uint8Array {
    this.length += size;
    return this.bytes.subarray(this.length - size, this.length);
  }

  /** Adds the list, and returns the whole message. */
  finish(): Uint8Array {
    const list = toJson(this.files);
    setU32(this.bytes, 0, this.length);
    this.bytes.set(list, this.length);
    return this.bytes.subarray(0, this.length + list.length);
  }
}

export function filesIn<File>(message: Uint8Array): File[] {
  return fromJson(message.subarray(getU32(message, 0)));
}

const encoder = new TextEncoder();

/** JSON escapes the stray bytes of a name, so its text is always valid UTF-8. */
export function toJson(value: unknown): Uint8Array {
  return encoder.encode(JSON.stringify(value));
}

export function fromJson<T>(bytes: Uint8Array): T {
  // The decoder refuses shared memory, so it gets a copy.
  return JSON.parse(decode(bytes.slice()));
}
