/** Reads gzip, a piece at a time. */

// Named in full, so that a program can import lib/mod.ts without our deno.json.
// deno-lint-ignore no-import-prefix
import * as pako from "npm:pako@3.0.3";
import { getU16, KiB, MiB } from "../../core/base/bytes.ts";
import { type Readable, readBytes } from "../../core/base/device.ts";
import { runCodecOnThread } from "../host/zlib.ts";
import { badArchive, TrailingData } from "./header.ts";

const MAGIC = 0x8b1f;
/** zlib's way to say: a window of 15 bits, inside gzip's header and checksum. */
const GZIP_WINDOW = 15 + 16;
const OUTPUT_SIZE = 256 * KiB;

export function isGzip(archive: Readable, position = 0): boolean {
  return getU16(readBytes(archive, position, 2), 0) === MAGIC;
}

/** A smaller archive is unpacked before a thread would have started. */
const WORTH_A_THREAD = 3 * MiB;

/** The runtime's zlib has met damage, padding or trailing data. */
class ZlibRefused extends Error {}

/**
 * The runtime's zlib is three times as fast as pako, but cannot say what follows a stream. So if it
 * refuses something, pako starts from the beginning, and gives the rest or names the cause.
 */
export function* gunzip(
  archive: Readable,
  read: () => Iterable<Uint8Array>,
): Generator<Uint8Array> {
  let given = 0;
  if (archive.size() >= WORTH_A_THREAD && "Deno" in globalThis) {
    try {
      for (const chunk of runCodecOnThread("gunzip", read(), () => new ZlibRefused())) {
        given += chunk.length;
        yield chunk;
      }
      return;
    } catch (error) {
      if (!(error instanceof ZlibRefused)) throw error;
    }
  }
  for (const chunk of gunzipWithPako(archive, read())) {
    yield chunk.subarray(given);
    given = Math.max(0, given - chunk.length);
  }
}

/**
 * A gzip file is a series of streams, perhaps padded with zeros. pako's `Inflate` drops what follows
 * padding, so this drives the calls below it. Each chunk is overwritten by the next.
 */
function* gunzipWithPako(archive: Readable, chunks: Iterable<Uint8Array>): Generator<Uint8Array> {
  const state = new pako.ZStream();
  pako.zlibInflateInit2(state, GZIP_WINDOW);
  state.output = new Uint8Array(OUTPUT_SIZE);
  let position = 0;
  let isInStream = false;
  for (const chunk of chunks) {
    for (let at = 0; at < chunk.length;) {
      if (!isInStream) {
        while (chunk[at] === 0) at++;
        if (at === chunk.length) break;
        if (!isGzip(archive, position + at)) throw new TrailingData("gzip");
        pako.zlibInflateReset(state);
      }
      isInStream = yield* inflate(state, chunk.subarray(at));
      at += state.next_in;
    }
    position += chunk.length;
  }
  if (isInStream) throw badArchive("it is cut off");
}

/** Stops at the end of the input or of the stream. Returns whether the stream goes on. */
function* inflate(state: pako.ZStream, input: Uint8Array): Generator<Uint8Array, boolean> {
  Object.assign(state, { input, next_in: 0, avail_in: input.length });
  do {
    Object.assign(state, { next_out: 0, avail_out: OUTPUT_SIZE });
    const status = pako.zlibInflate(state, pako.Z_NO_FLUSH);
    // Z_BUF_ERROR only says that there was nothing left to do.
    if (status < 0 && status !== pako.Z_BUF_ERROR) {
      throw badArchive(`its gzip data is damaged (${state.msg})`);
    }
    yield state.output.subarray(0, state.next_out);
    if (status === pako.Z_STREAM_END) return false;
  } while (state.avail_out === 0);
  return true;
}
