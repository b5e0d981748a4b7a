/**
 * Starts a second thread, which runs ufs_helper.ts, and talks to it. The thread takes work that is
 * not the file system's, and never sees the image. It only saves time: where there can be no
 * thread, each caller does the same work itself.
 */

import { KiB } from "../../core/base/bytes.ts";
import { FsError } from "../../core/base/error.ts";
import { decode } from "../../core/base/text.ts";
import { MessageQueue, sharedWords } from "./message_queue.ts";
import type { JobName, Request } from "./ufs_helper.ts";

const SLOT_SIZE = 256 * KiB;
/** With room to run ahead, the thread stays busy while the caller has a slow stretch. */
const INPUT_SLOTS = 8;

/** A thread starts in a small part of this time, unless its program is damaged. */
const LONGEST_START_MS = 1000;
/** A thread that was killed says nothing. No step of a job takes nearly this long. */
const LONGEST_SILENCE_SECONDS = 30;

/** The garbage collector is slow to free shared memory, so a series of threads reuses it. */
const spareSlots: Uint8Array[] = [];

function newSlots(count: number, size: number): Uint8Array[] {
  const slots = size === SLOT_SIZE ? spareSlots.splice(0, count) : [];
  while (slots.length < count) slots.push(new Uint8Array(new SharedArrayBuffer(size)));
  return slots;
}

/**
 * The thread's module, if it can be loaded. Deno would report a failure to load only through the
 * event loop, which a synchronous caller never reaches. So we look first.
 */
function findProgram(): URL | undefined {
  try {
    // A query never prompts, but loading a module without this permission would.
    const { state, partial } = Deno.permissions.querySync({ name: "read" });
    if (state !== "granted" || partial) return undefined;
    const extension = import.meta.url.endsWith(".ts") ? "ts" : "js";
    const program = new URL(`ufs_helper.${extension}`, import.meta.url);
    // A file that was written since we started belongs to another version of ufs.
    const isNewer = Number(Deno.statSync(program).mtime) > performance.timeOrigin;
    return isNewer ? undefined : program;
  } catch {
    // This is not Deno, or ufs came from the network, or is part of another program's bundle.
    return undefined;
  }
}

export function helperFailed(why: string): FsError {
  return new FsError("EIO", { reason: `The helper thread failed (${why})` });
}

export class HelperThread {
  readonly input: MessageQueue;
  readonly output: MessageQueue;
  readonly #worker: Worker;
  #isReady = false;

  /** Gives nothing if there can be no thread, or no second core to run it on. */
  static start(job: JobName, slotSize = SLOT_SIZE, slots = INPUT_SLOTS): HelperThread | undefined {
    const program = findProgram();
    if (!program || navigator.hardwareConcurrency < 2) return undefined;
    return new HelperThread(program, job, slotSize, slots);
  }

  private constructor(program: URL, job: JobName, slotSize: number, slots: number) {
    const changes = sharedWords(1);
    this.input = MessageQueue.create(newSlots(slots, slotSize), changes);
    this.output = MessageQueue.create(newSlots(2 * slots, slotSize), changes);
    this.#worker = new Worker(program, { type: "module" });
    // A thread that fails to start must not end the program. It just never becomes ready.
    this.#worker.onerror = (event) => event.preventDefault();
    const request: Request = { job, input: this.input.memory, output: this.output.memory };
    this.#worker.postMessage(request);
  }

  /** Whether the job has started. Until then, the thread must be given no work. */
  isReady(): boolean {
    if (this.output.peek()?.kind === "ready") {
      this.output.drop();
      this.#isReady = true;
    }
    return this.#isReady;
  }

  /** As `isReady`, for work that cannot be handed over halfway. */
  waitUntilReady(): boolean {
    this.output.waitFor(() => this.#isReady || this.output.peek(), LONGEST_START_MS);
    return this.isReady();
  }

  /** Whether `next` would answer at once. */
  get hasAnswer(): boolean {
    return this.output.peek() !== undefined;
  }

  /**
   * The job's next bytes, or nothing at its end. They stay the next until `output.drop`.
   * `fail` makes the error for what the job throws.
   */
  next(fail: (why: string) => Error = helperFailed): Uint8Array | undefined {
    const { kind, bytes } = this.#waitFor(() => this.output.peek());
    if (kind === "failure") throw fail(decode(bytes.slice()));
    return kind === "end" ? undefined : bytes;
  }

  /** For a job that reads all its input. Each chunk that it gives is overwritten by a later one. */
  *pipe(chunks: Iterable<Uint8Array>, fail: (why: string) => Error): Generator<Uint8Array> {
    const failures: unknown[] = [];
    for (const chunk of untilFailure(chunks, failures)) {
      for (let at = 0; at < chunk.length; at += SLOT_SIZE) {
        yield* this.#answersUntil(() => this.input.freeSlot(), fail);
        this.input.send("data", chunk.subarray(at, at + SLOT_SIZE));
      }
    }
    yield* this.#answersUntil(() => this.input.freeSlot(), fail);
    this.input.send("end");
    yield* this.#answersUntil(() => undefined, fail);
    // A failure to read comes in its turn, after all that the input before it gave.
    if (failures.length > 0) throw failures[0];
  }

  [Symbol.dispose](): void {
    // `terminate` does not wake a thread that waits, and Deno would never exit while it does.
    this.output.close();
    this.input.close();
    this.#worker.terminate();
    // Only a job that has ended is sure to leave its slots alone.
    if (this.output.peek()?.kind !== "end") return;
    const slots = [...this.input.memory.slots, ...this.output.memory.slots];
    spareSlots.push(...slots.filter(({ length }) => length === SLOT_SIZE));
  }

  /** Gives the job's answers until `look` finds something. It stops at the job's end too. */
  *#answersUntil(
    look: () => unknown,
    fail: (why: string) => Error,
  ): Generator<Uint8Array> {
    while (true) {
      this.#waitFor(() => look() ?? this.output.peek());
      if (look()) return;
      const bytes = this.next(fail);
      if (!bytes) return;
      yield bytes;
      this.output.drop();
    }
  }

  #waitFor<T>(look: () => T | undefined): T {
    // Seconds are counted one by one, so that a pause by Ctrl-Z counts as only one.
    for (let seconds = 0; seconds < LONGEST_SILENCE_SECONDS; seconds++) {
      const found = this.output.waitFor(look, 1000);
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
