/**
 * Writes gzip: each piece is deflated by itself. So it makes no difference to the result which thread takes which piece.
 */

import { KiB, MiB, setU32 } from "../../core/base/bytes.ts";
import {
  dropMessage,
  freeSlot,
  hasSecondCore,
  helperFailed,
  HelperThread,
  nextMessage,
  type Queue,
  sendAll,
  waitFor,
} from "../host/helper_thread.ts";

/** A piece of 1 MiB fits in one message, even if deflating makes it longer. */
const MESSAGE_SIZE = MiB + 16 * KiB;
const PIECES_BEFORE_THREAD = 2;
const MOST_WAITING = 8;

/** No name and no time, so that the same bytes always give the same result. */
const HEADER = [0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 3];
const EMPTY_LAST_BLOCK = [3, 0];

/** This runs on both threads. */
function deflatePiece(bytes: Uint8Array): Uint8Array {
  const zlib = process.getBuiltinModule("node:zlib");
  // The runtime's usual settings are quicker than gzip's, but pack less tightly. These match it.
  return zlib.deflateRawSync(bytes, {
    level: 7,
    memLevel: 7,
    finishFlush: zlib.constants.Z_SYNC_FLUSH,
  });
}

function deflateAll(input: Queue, output: Queue): void {
  for (;; dropMessage(input)) {
    sendAll(output, "data", deflatePiece(waitFor(input, nextMessage)!.bytes));
  }
}

/** A piece has at most 1 MiB. */
export function* gzip(pieces: Iterable<Uint8Array>): Generator<Uint8Array> {
  const { crc32 } = process.getBuiltinModule("node:zlib");
  using deflater = new Deflater();
  let sum = 0;
  let length = 0;
  yield Uint8Array.from(HEADER);
  for (const piece of pieces) {
    deflater.add(piece);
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
  #thread: HelperThread<undefined> | undefined;
  #count = 0;

  /** Gives the piece to the thread, unless that has enough to do. */
  add(bytes: Uint8Array): void {
    if (++this.#count === PIECES_BEFORE_THREAD && hasSecondCore()) {
      this.#thread = new HelperThread(deflateAll, undefined, helperFailed, {
        helpers: [deflatePiece],
        slotSize: MESSAGE_SIZE,
      });
    }
    const input = this.#thread?.input;
    if (!input || !freeSlot(input)) return void this.#waiting.push(deflatePiece(bytes));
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
