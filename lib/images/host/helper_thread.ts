/**
 * A second thread, for work that is not the file system's. It never sees the image.
 *
 * The two threads pass messages through two queues in shared memory, so neither needs an event
 * loop for that, and the caller stays synchronous.
 *
 * The thread's program is the text of the functions that it is given, which works the same in a
 * checkout, in a bundle and inside someone else's program. So those functions may use only globals
 * and each other. They may not hold named functions either, which a bundler would wrap in its own.
 */

import { FsError } from "../../core/base/error.ts";

/** Messages go round in `slots` places of equal size. */
export interface Queue {
  /** Shared by both queues: it moves on whenever either does, so there is one thing to wait for. */
  bell: Int32Array;
  /** How many messages were sent, and how many were taken. Then each slot's kind and length. */
  counts: Int32Array;
  slots: Uint8Array[];
  /** The thread cannot see our constants, so this one travels with the queue. */
  kinds: typeof KINDS;
}

export interface Message {
  kind: Kind;
  /** Good until `dropMessage`. */
  bytes: Uint8Array;
}

const KINDS = ["data", "end", "failure"] as const;
type Kind = typeof KINDS[number];

/** The collector does not feel the weight of shared memory, so a series of threads reuses it. */
const spareSlots: Uint8Array[] = [];

function newQueue(bell: Int32Array, bytes: number, slotSize: number): Queue {
  const slotCount = Math.ceil(bytes / slotSize);
  return {
    bell,
    kinds: KINDS,
    counts: new Int32Array(new SharedArrayBuffer(4 * (2 + 2 * slotCount))),
    slots: Array.from(
      { length: slotCount },
      () =>
        (slotSize === SLOT_SIZE && spareSlots.pop()) ||
        new Uint8Array(new SharedArrayBuffer(slotSize)),
    ),
  };
}

/** The place for the next message's bytes, unless the queue is full. */
export function freeSlot({ counts, slots }: Queue): Uint8Array | undefined {
  const sent = Atomics.load(counts, 0);
  return sent - Atomics.load(counts, 1) < slots.length ? slots[sent % slots.length] : undefined;
}

/** Sends what was put into the free slot. */
export function sendSlot(queue: Queue, kind: Kind, length: number): void {
  queue.counts.set(
    [queue.kinds.indexOf(kind), length],
    2 + 2 * (queue.counts[0] % queue.slots.length),
  );
  advance(queue, 0);
}

/** The oldest message, if there is one. */
export function nextMessage({ counts, slots, kinds }: Queue): Message | undefined {
  const taken = Atomics.load(counts, 1);
  const slot = taken % slots.length;
  if (taken === Atomics.load(counts, 0)) return undefined;
  return {
    kind: kinds[counts[2 + 2 * slot]],
    bytes: slots[slot].subarray(0, counts[3 + 2 * slot]),
  };
}

export function dropMessage(queue: Queue): void {
  advance(queue, 1);
}

function advance({ bell, counts }: Queue, counter: number): void {
  Atomics.add(counts, counter, 1);
  Atomics.add(bell, 0, 1);
  Atomics.notify(bell, 0);
}

/** Waits until `look` finds something. Gives nothing if both queues stand still for so long. */
export function waitFor<T>(queue: Queue, look: (queue: Queue) => T, ms = Infinity): T | undefined {
  for (;;) {
    const rung = Atomics.load(queue.bell, 0);
    const found = look(queue);
    if (found || Atomics.wait(queue.bell, 0, rung, ms) === "timed-out") return found;
  }
}

/** Sends bytes of any length, waiting for room. */
export function sendAll(queue: Queue, kind: Kind, bytes: Uint8Array): void {
  let at = 0;
  do {
    const slot = waitFor(queue, freeSlot)!;
    const part = bytes.subarray(at, at + slot.length);
    slot.set(part);
    sendSlot(queue, kind, part.length);
    at += part.length;
  } while (at < bytes.length);
}

/** What the thread does. It takes from `input` and sends to `output`. */
export type Job<Settings> = (
  input: Queue,
  output: Queue,
  settings: Settings,
) => void | Promise<void>;

/** The thread's first function. Whatever happens, the caller hears of it. */
async function serve<S>(job: Job<S>, input: Queue, output: Queue, settings: S): Promise<void> {
  try {
    await new Promise((resolve, reject) => {
      // What a callback throws would otherwise end the thread without a word.
      addEventListener("error", (event) => (event.preventDefault(), reject(event.error)));
      addEventListener(
        "unhandledrejection",
        (event) => (event.preventDefault(), reject(event.reason)),
      );
      Promise.resolve(job(input, output, settings)).then(resolve, reject);
    });
    sendAll(output, "end", new Uint8Array());
  } catch (error) {
    sendAll(output, "failure", new TextEncoder().encode(String(Object(error).message ?? error)));
  }
}

export const SLOT_SIZE = 256 * 1024;
/** With room to run ahead, the thread stays busy while the caller has a slow stretch. */
const INPUT_BYTES = 8 * SLOT_SIZE;
const OUTPUT_BYTES = 16 * SLOT_SIZE;

interface Extras {
  /** The other functions that the job calls. */
  helpers?: object[];
  slotSize?: number;
}

/** Whether a thread would run beside ours, and not in its place. */
export function hasSecondCore(): boolean {
  return typeof Worker === "function" && navigator.hardwareConcurrency > 1;
}

/** A thread that was killed says nothing. No step of a job takes nearly this long. */
const LONGEST_SILENCE_SECONDS = 30;

export function helperFailed(why: string): FsError {
  return new FsError("EIO", { reason: `The helper thread failed (${why})` });
}

export class HelperThread<Settings> {
  readonly input: Queue;
  readonly output: Queue;
  readonly #worker: Worker;

  /** `fail` makes the error for what the job throws. */
  constructor(
    job: Job<Settings>,
    settings: Settings,
    readonly fail: (why: string) => Error,
    { helpers = [], slotSize = SLOT_SIZE }: Extras = {},
  ) {
    const bell = new Int32Array(new SharedArrayBuffer(4));
    const input = this.input = newQueue(bell, INPUT_BYTES, slotSize);
    const output = this.output = newQueue(bell, OUTPUT_BYTES, slotSize);
    const program = [
      ...[freeSlot, sendSlot, nextMessage, dropMessage, advance, waitFor, sendAll, ...helpers].map(
        String,
      ),

      `self.onmessage = ({ data }) => (${serve})(${job}, ...data);`,
    ].join("\n");
    this.#worker = new Worker(`data:text/javascript,${encodeURIComponent(program)}`, {
      type: "module",
    });
    // A thread that cannot start must not end the program. It shows as one that does not answer.
    this.#worker.onerror = (event) => event.preventDefault();
    this.#worker.postMessage([input, output, settings]);
  }

  /** Feeds the job, and gives what it sends back. Each chunk is overwritten by a later one. */
  *pipe(chunks: Iterable<Uint8Array>): Generator<Uint8Array> {
    const failures: unknown[] = [];
    for (const chunk of untilFailure(chunks, failures)) {
      for (let at = 0; at < chunk.length; at += SLOT_SIZE) {
        if (!(yield* this.#drainUntilRoom())) return;
        sendAll(this.input, "data", chunk.subarray(at, at + SLOT_SIZE));
      }
    }
    if (yield* this.#drainUntilRoom()) sendSlot(this.input, "end", 0);
    for (let bytes; (bytes = this.next()); dropMessage(this.output)) yield bytes;
    // It comes in its turn, after all that the input before it gave.
    if (failures.length > 0) throw failures[0];
  }

  /** Whether `next` would answer at once. */
  get hasAnswer(): boolean {
    return nextMessage(this.output) !== undefined;
  }

  /** The job's next bytes, or nothing at its end. They are the next until `dropMessage`. */
  next(): Uint8Array | undefined {
    const { kind, bytes } = this.#wait(() => nextMessage(this.output));
    if (kind === "failure") throw this.fail(new TextDecoder().decode(bytes.slice()));
    return kind === "end" ? undefined : bytes;
  }

  [Symbol.dispose](): void {
    this.#worker.terminate();
    if (nextMessage(this.output)?.kind !== "end") return;
    const slots = [...this.input.slots, ...this.output.slots];
    spareSlots.push(...slots.filter(({ length }) => length === SLOT_SIZE));
  }

  /** Returns false if the job has ended. */
  *#drainUntilRoom(): Generator<Uint8Array, boolean> {
    while (!freeSlot(this.input)) {
      this.#wait(() => freeSlot(this.input) ?? nextMessage(this.output));
      if (!nextMessage(this.output)) continue;
      const bytes = this.next();
      if (!bytes) return false;
      yield bytes;
      dropMessage(this.output);
    }
    return true;
  }

  #wait<T>(look: () => T | undefined): T {
    // Seconds are counted one by one, so that a pause by Ctrl-Z counts as only one.
    for (let seconds = 0; seconds < LONGEST_SILENCE_SECONDS; seconds++) {
      const found = waitFor(this.output, look, 1000);
      if (found) return found;
    }
    throw helperFailed("it has stopped answering");
  }
}

function* untilFailure<T>(items: Iterable<T>, failures: unknown[]): Generator<T> {
  try {
    yield* items;
  } catch (error) {
    failures.push(error);
  }
}
