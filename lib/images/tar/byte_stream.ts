/** An archive's bytes, from start to end, in pieces of the sizes that the reader wants. */

import { concat } from "../../core/base/bytes.ts";
import { badArchive } from "./header.ts";

export class ByteStream {
  /** How many bytes were read so far. */
  position = 0;
  /** The part of the current chunk that is not read yet. */
  #rest: Uint8Array = new Uint8Array();

  constructor(readonly chunks: Iterator<Uint8Array>) {}

  /** At least one byte and at most `most`, good until the next call. */
  some(most: number): Uint8Array {
    if (!this.hasMore()) throw badArchive("it is cut off");
    const bytes = this.#rest.subarray(0, most);
    this.#rest = this.#rest.subarray(bytes.length);
    this.position += bytes.length;
    return bytes;
  }

  exactly(count: number): Uint8Array {
    const bytes = this.upTo(count);
    if (bytes.length < count) throw badArchive("it is cut off");
    return bytes;
  }

  /** Gives fewer bytes only at the end of the archive. */
  upTo(count: number): Uint8Array {
    const bytes = new Uint8Array(count);
    let done = 0;
    while (done < count && this.hasMore()) {
      const part = this.some(count - done);
      bytes.set(part, done);
      done += part.length;
    }
    return done < count ? bytes.subarray(0, done) : bytes;
  }

  /** Pauses between the pieces, so that Ctrl-C is heard. */
  *skip(count: number): Generator<undefined> {
    const end = this.position + count;
    while (this.position < end) {
      this.some(end - this.position);
      if (this.position < end) yield;
    }
  }

  /** As `upTo`, but the bytes stay to be read again. */
  peek(count: number): Uint8Array {
    if (this.#rest.length < count) {
      const bytes = this.upTo(count);
      this.position -= bytes.length;
      this.#rest = concat([bytes, this.#rest]);
    }
    return this.#rest.subarray(0, count);
  }

  hasMore(): boolean {
    while (this.#rest.length === 0) {
      const next = this.chunks.next();
      if (next.done) return false;
      this.#rest = next.value;
    }
    return true;
  }
}
