/** An archive's bytes, from start to end, in pieces of the sizes that the reader wants. */

import { badArchive } from "./header.ts";

export class ByteStream {
  /** How many bytes were read so far. */
  position = 0;
  #rest: Uint8Array = new Uint8Array();
  /** What follows `#rest`, when `peek` has put bytes back in front of it. */
  #later: Uint8Array | undefined;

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
    const bytes = new Uint8Array(count);
    if (this.#fill(bytes) < count) throw badArchive("it is cut off");
    return bytes;
  }

  skip(count: number): void {
    for (let left = count; left > 0;) left -= this.some(left).length;
  }

  /** As `skip`, with a pause after each piece but the last. */
  *skipWithPauses(count: number): Generator<undefined> {
    const end = this.position + count;
    while (this.position < end) {
      this.some(end - this.position);
      if (this.position < end) yield;
    }
  }

  /** As `exactly`, but with zeros for whatever lies past the end. */
  padded(count: number): Uint8Array {
    const bytes = new Uint8Array(count);
    this.#fill(bytes);
    return bytes;
  }

  /** The next bytes, or as many as there are. They stay to be read. */
  peek(count: number): Uint8Array {
    const buffer = new Uint8Array(count);
    const bytes = buffer.subarray(0, this.#fill(buffer));
    this.position -= bytes.length;
    this.#later = this.#rest;
    return this.#rest = bytes;
  }

  hasMore(): boolean {
    while (this.#rest.length === 0) {
      const next = this.#later ? { done: false, value: this.#later } : this.chunks.next();
      this.#later = undefined;
      if (next.done) return false;
      this.#rest = next.value;
    }
    return true;
  }

  #fill(bytes: Uint8Array): number {
    let done = 0;
    while (done < bytes.length && this.hasMore()) {
      const part = this.some(bytes.length - done);
      bytes.set(part, done);
      done += part.length;
    }
    return done;
  }
}
