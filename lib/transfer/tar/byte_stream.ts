/** An archive's bytes, from start to end, unpacked on the way if they are gzip. */

// Named in full, so that a program can import lib/mod.ts without our deno.json.
// deno-lint-ignore no-import-prefix
import { Inflate } from "npm:pako@3.0.3";
import { compareBytes, isZero, KiB } from "../../base/bytes.ts";
import { FsError } from "../../base/error.ts";
import type { Meter } from "../../base/steps.ts";
import { readBytes } from "../../disk/device.ts";
import { chunksOf, type Readable } from "../../disk/spool.ts";
import { badArchive } from "./header.ts";

const GZIP_MAGIC = [0x1f, 0x8b];
const OTHER_MAGICS = {
  bzip2: [0x42, 0x5a, 0x68],
  xz: [0xfd, 0x37, 0x7a, 0x58, 0x5a, 0x00],
  zstd: [0x28, 0xb5, 0x2f, 0xfd],
};
/** gzip expands at most about a thousandfold, so slices of this size bound the memory. */
const GZIP_SLICE = 16 * KiB;

export class ByteStream {
  readonly isGzip: boolean;
  readonly #chunks: Iterator<Uint8Array>;
  #rest: Uint8Array = new Uint8Array();

  constructor(readonly archive: Readable, meter: Meter) {
    const chunks = counting(archive, meter);
    this.isGzip = startsWith(archive, GZIP_MAGIC);
    this.#chunks = this.isGzip ? gunzip(chunks) : chunks;
  }

  /** At least one byte and at most `most`, good until the next call. */
  some(most: number): Uint8Array {
    if (!this.#hasMore()) throw badArchive("it is cut off");
    const bytes = this.#rest.subarray(0, most);
    this.#rest = this.#rest.subarray(bytes.length);
    return bytes;
  }

  exactly(count: number): Uint8Array {
    const bytes = new Uint8Array(count);
    for (let done = 0; done < count;) {
      const part = this.some(count - done);
      bytes.set(part, done);
      done += part.length;
    }
    return bytes;
  }

  skip(count: number): void {
    for (let left = count; left > 0;) left -= this.some(left).length;
  }

  /** Reads to the end, which is where gzip's checksum is. Returns whether all of that was zeros. */
  drain(): boolean {
    let isPadding = true;
    while (this.#hasMore()) isPadding = isZero(this.some(Infinity)) && isPadding;
    return isPadding;
  }

  /** The error for something that does not even start as a tar archive. */
  notAnArchive(): FsError {
    const tool = Object.entries(OTHER_MAGICS).find(([, magic]) => startsWith(this.archive, magic))
      ?.[0];
    if (!tool) return new FsError("EINVAL", { reason: "Not a tar archive" });
    return new FsError("ENOTSUP", {
      reason: `Compressed with ${tool}`,
      advice: `pipe it in through \`${tool} -dc\``,
    });
  }

  #hasMore(): boolean {
    while (this.#rest.length === 0) {
      const next = this.#chunks.next();
      if (next.done) return false;
      this.#rest = next.value;
    }
    return true;
  }
}

function startsWith(archive: Readable, magic: number[]): boolean {
  return compareBytes(readBytes(archive, 0, magic.length), Uint8Array.from(magic)) === 0;
}

function* counting(archive: Readable, meter: Meter): Generator<Uint8Array> {
  Object.assign(meter, { done: 0, total: archive.size() });
  for (const chunk of chunksOf(archive)) {
    yield chunk;
    meter.done += chunk.length;
  }
}

function* gunzip(chunks: Iterable<Uint8Array>): Generator<Uint8Array> {
  let inflater = new Inflate();
  for (const chunk of chunks) {
    for (let at = 0; at < chunk.length; at += GZIP_SLICE) {
      const slice = chunk.subarray(at, at + GZIP_SLICE), unpacked: Uint8Array[] = [];
      // One gzip stream may be followed by another, or by padding.
      if (inflater.ended && isZero(slice)) continue;
      if (inflater.ended) inflater = new Inflate();
      inflater.onData = (bytes) => unpacked.push(bytes);
      if (!inflater.push(slice)) throw badArchive(`its gzip data is damaged (${inflater.msg})`);
      yield* unpacked;
    }
  }
  if (!inflater.ended) throw badArchive("it is cut off");
}
