/**
 * Writes gzip, as pigz does: each piece is deflated by itself, knowing only the end of the one
 * before. So it makes no difference to the result which thread takes which piece.
 */

import { KiB, setU32 } from "../../core/base/bytes.ts";
import {
  dropMessage,
  freeSlot,
  hasSecondCore,
  helperFailed,
  HelperThread,
  nextMessage,
  type Queue,
  sendAll,
  SLOT_SIZE,
  waitFor,
} from "../host/helper_thread.ts";

/** How far back deflate may refer. */
const WINDOW = 32 * KiB;
/** A piece and its window fill one message, with room for data that grows. */
export const GZIP_PIECE = SLOT_SIZE - WINDOW;
const PIECES_BEFORE_THREAD = 4;
const MOST_WAITING = 16;

/** No name and no time, so that the same bytes always give the same result. */
const HEADER = [0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 3];
const EMPTY_LAST_BLOCK = [3, 0];

/** `bytes` starts with `known` bytes of the piece before. This runs on both threads. */
function deflatePiece(bytes: Uint8Array, known: number): Uint8Array {
  const zlib = process.getBuiltinModule("node:zlib");
  return zlib.deflateRawSync(bytes.subarray(known), {
    // The runtime's level 6 is quicker than gzip's, but packs less tightly.
    level: 7,
    chunkSize: 1 << 18,
    dictionary: known > 0 ? bytes.subarray(0, known) : undefined,
    finishFlush: zlib.constants.Z_SYNC_FLUSH,
  });
}

function deflateAll(input: Queue, output: Queue, known: number): void {
  for (;; dropMessage(input)) {
    sendAll(output, "data", deflatePiece(waitFor(input, nextMessage)!.bytes.slice(), known));
  }
}

/** Every piece but the last must have GZIP_PIECE bytes. */
export function* gzip(pieces: Iterable<Uint8Array>): Generator<Uint8Array> {
  const { crc32 } = process.getBuiltinModule("node:zlib");
  using deflater = new Deflater();
  const buffer = new Uint8Array(WINDOW + GZIP_PIECE);
  let sum = 0;
  let length = 0;
  yield Uint8Array.from(HEADER);
  for (const piece of pieces) {
    const known = Math.min(length, WINDOW);
    buffer.copyWithin(0, length === GZIP_PIECE ? GZIP_PIECE - WINDOW : GZIP_PIECE).set(
      piece,
      known,
    );
    deflater.add(buffer.subarray(0, known + piece.length), known);
    sum = crc32(piece, sum);
    length += piece.length;
    yield* deflater.finished(MOST_WAITING);
  }
  yield* deflater.finished(0);
  const trailer = new Uint8Array(8);
  setU32(trailer, 0, sum);
  setU32(trailer, 4, length % 2 ** 32);
  yield Uint8Array.of(...EMPTY_LAST_BLOCK, ...trailer);
}

class Deflater {
  /** The results in order. Those that the thread is working on are missing. */
  readonly #waiting: (Uint8Array | undefined)[] = [];
  #thread: HelperThread<number> | undefined;
  #count = 0;

  /** Gives the piece to the thread, unless that has enough to do. */
  add(bytes: Uint8Array, known: number): void {
    if (++this.#count === PIECES_BEFORE_THREAD && hasSecondCore()) {
      this.#thread = new HelperThread(deflateAll, WINDOW, helperFailed, [deflatePiece]);
    }
    const input = this.#thread?.input;
    if (!input || !freeSlot(input)) return void this.#waiting.push(deflatePiece(bytes, known));
    sendAll(input, "data", bytes);
    this.#waiting.push(undefined);
  }

  /** Gives what is ready, and waits until at most `most` pieces are left. */
  *finished(most: number): Generator<Uint8Array> {
    const waiting = this.#waiting;
    const thread = this.#thread!;
    while (waiting.length > most || (waiting.length > 0 && (waiting[0] || thread.hasAnswer))) {
      const own = waiting.shift();
      yield own ?? thread.next()!;
      if (!own) dropMessage(thread.output);
    }
  }

  [Symbol.dispose](): void {
    this.#thread?.[Symbol.dispose]();
  }
}
