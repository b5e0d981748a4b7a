/** Writes gzip. Each piece is deflated by itself, so it does not matter which thread takes it. */

import { KiB, MiB, setU32 } from "../../core/base/bytes.ts";
import { HelperThread } from "../host/helper_thread.ts";
import { deflatePiece } from "../host/zlib.ts";

/** A piece of 1 MiB fits in one message, even if deflating makes it longer. */
const MESSAGE_SIZE = MiB + 16 * KiB;
const PIECES_BEFORE_THREAD = 2;
const PIECES_FOR_THREAD = 2;
const MOST_WAITING = 8;

/** No name and no time, so that the same bytes always give the same result. */
const HEADER = [0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 3];
const EMPTY_LAST_BLOCK = [3, 0];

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
  #thread: HelperThread | undefined;
  #count = 0;

  /** Gives the piece to the thread, unless that has enough to do. */
  add(bytes: Uint8Array): void {
    this.#count++;
    if (this.#count === PIECES_BEFORE_THREAD) {
      this.#thread = HelperThread.start("deflatePieces", MESSAGE_SIZE, PIECES_FOR_THREAD);
    }
    if (this.#thread?.isReady() && this.#thread.input.freeSlot()) {
      this.#thread.input.send("data", bytes);
      this.#waiting.push(undefined);
    } else {
      this.#waiting.push(deflatePiece(bytes));
    }
  }

  /** Gives what is ready, and waits until at most `most` pieces are left. */
  *finished(most: number): Generator<Uint8Array> {
    while (this.#waiting.length > most || this.#isFirstReady()) {
      const own = this.#waiting.shift();
      yield own ?? this.#thread!.next()!;
      if (!own) this.#thread!.output.drop();
    }
  }

  #isFirstReady(): boolean {
    return this.#waiting.length > 0 && (this.#waiting[0] !== undefined || this.#thread!.hasAnswer);
  }

  [Symbol.dispose](): void {
    this.#thread?.[Symbol.dispose]();
  }
}
