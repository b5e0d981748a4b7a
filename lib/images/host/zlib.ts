/** The runtime's own gzip and zstd, a piece at a time. Either thread may run this. */

import { KiB } from "../../core/base/bytes.ts";
import { HelperThread } from "./helper_thread.ts";

export type Codec = "zstd" | "unzstd" | "gunzip";
/** Makes the error for data that the codec refuses. */
type Fail = (why: string) => Error;

const OUTPUT_SIZE = 256 * KiB;

/**
 * The streams of node:zlib need the event loop, and its synchronous functions need all the data at
 * once. So we make the call that both are built on. Node's manual leaves it out, but it is the
 * same in Node and Deno.
 */
interface Stream {
  _handle: {
    writeSync(
      flush: number,
      input: Uint8Array,
      inputStart: number,
      inputLength: number,
      output: Uint8Array,
      outputStart: number,
      outputLength: number,
    ): void;
  };
  /** What the last call left unused: bytes of the output, then bytes of the input. */
  _writeState: Uint32Array;
  /** The values of `flush` for "more will follow" and for "this is the end". */
  _defaultFlushFlag: number;
  _finishFlushFlag: number;
  errored: Error | null;
  on(event: "error", listener: () => void): void;
  close(): void;
}

function openStream(codec: Codec): unknown {
  const zlib = process.getBuiltinModule("node:zlib");
  if (codec === "gunzip") return zlib.createGunzip();
  if (codec === "unzstd") return zlib.createZstdDecompress();
  return zlib.createZstdCompress({ params: { [zlib.constants.ZSTD_c_checksumFlag]: 1 } });
}

/** Compresses or decompresses on this thread. Each chunk is overwritten by the next. */
export function* runCodec(
  codec: Codec,
  chunks: Iterable<Uint8Array>,
  fail: Fail,
): Generator<Uint8Array> {
  const stream = openStream(codec) as Stream;
  const output = new Uint8Array(OUTPUT_SIZE);
  // We read `errored` at once. Without a listener, the same error would later end the program.
  stream.on("error", () => {});
  try {
    for (const chunk of chunks) yield* feed(stream, chunk, stream._defaultFlushFlag, output, fail);
    yield* feed(stream, new Uint8Array(), stream._finishFlushFlag, output, fail);
  } finally {
    stream.close();
  }
}

/** Gives all that the stream makes of `input`. There may be more as long as it fills `output`. */
function* feed(
  stream: Stream,
  input: Uint8Array,
  flush: number,
  output: Uint8Array,
  fail: Fail,
): Generator<Uint8Array> {
  let inputLeft = input.length;
  let outputLeft = 0;
  while (outputLeft === 0) {
    try {
      const start = input.length - inputLeft;
      stream._handle.writeSync(flush, input, start, inputLeft, output, 0, output.length);
      if (stream.errored) throw stream.errored;
    } catch (error) {
      throw fail((error as Error).message);
    }
    [outputLeft, inputLeft] = stream._writeState;
    if (outputLeft < output.length) yield output.subarray(0, output.length - outputLeft);
  }
  // gunzip stops without an error at zeros after a stream, though another may follow them.
  if (inputLeft > 0) throw fail("it stopped early");
}

/** As `runCodec`, on the helper thread if there can be one. */
export function* runCodecOnThread(
  codec: Codec,
  chunks: Iterable<Uint8Array>,
  fail: Fail,
): Generator<Uint8Array> {
  using thread = HelperThread.start(codec);
  yield* thread?.waitUntilReady() ? thread.pipe(chunks, fail) : runCodec(codec, chunks, fail);
}

/** Deflates a piece by itself, and ends it at a whole byte, so that another can follow. */
export function deflatePiece(bytes: Uint8Array): Uint8Array {
  const zlib = process.getBuiltinModule("node:zlib");
  // The runtime's usual settings are quicker than gzip's, but pack less tightly. These match it.
  const options = { level: 7, memLevel: 7, finishFlush: zlib.constants.Z_SYNC_FLUSH };
  return zlib.deflateRawSync(bytes, options);
}

export function* deflatePieces(pieces: Iterable<Uint8Array>): Generator<Uint8Array> {
  for (const piece of pieces) yield deflatePiece(piece);
}
