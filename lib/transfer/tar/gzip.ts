/** gzip, a piece at a time. */

// Named in full, so that a program can import lib/mod.ts without our deno.json.
// deno-lint-ignore no-import-prefix
import { Deflate, Inflate } from "npm:pako@3.0.3";
import { isZero, KiB } from "../../base/bytes.ts";
import { badArchive } from "./header.ts";

/** gzip expands at most about a thousandfold, so slices of this size bound the memory. */
const GZIP_SLICE = 16 * KiB;

/** The header has no name and no time, so the same bytes always give the same result. */
export function* gzip(chunks: Iterable<Uint8Array>): Generator<Uint8Array> {
  const deflater = new Deflate({ gzip: true }), packed: Uint8Array[] = [];
  deflater.onData = (bytes) => packed.push(bytes);
  for (const chunk of chunks) {
    deflater.push(chunk, false);
    // Even an empty chunk gives the caller a pause, in which to notice Ctrl-C.
    yield* packed.length > 0 ? packed.splice(0) : [new Uint8Array()];
  }
  deflater.push(new Uint8Array(), true);
  yield* packed;
}

export function* gunzip(chunks: Iterable<Uint8Array>): Generator<Uint8Array> {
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
