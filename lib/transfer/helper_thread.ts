/**
 * A second thread that reads or writes small files of the host. Most of the time of copying a tree
 * goes into opening them, which a second core can share. The image is never its business.
 *
 * Jobs go out in batches. The helper works through a batch from the end and the main thread from
 * the start, until they meet. Whatever the helper does not get to, or fails at, the main thread
 * does in its usual way. So only one piece of code replaces files and reports errors.
 */

import { KiB, MiB } from "../base/bytes.ts";

/** A larger file costs more to move than to open. */
export const LARGEST_JOB = 64 * KiB;
const BATCH_SIZE = 256;
const BATCH_BYTES = 2 * MiB;

/** A job is `left` to the main thread if that got there first, or if the helper failed at it. */
const STATE = { waiting: 0, busy: 1, done: 2, left: 3 };

export interface Job {
  path: string;
  length: number;
  /** With this, the file is made; without, it is read. */
  create?: { mode: number; atime: number; mtime: number };
}

/** What the helper is sent. Both threads see the same `states` and `memory`. */
interface Message {
  jobs: (Job & { at: number })[];
  states: Int32Array;
  memory: Uint8Array;
}

interface Errand<Item> {
  /** The job that the helper could do for an item, if any. Called for each, ahead of its turn. */
  jobFor(item: Item): Job | undefined;
  /** Puts in the bytes of a file to be made. */
  fill?(item: Item, bytes: Uint8Array): void;
}

interface Outcome<Item> {
  item: Item;
  /** The bytes of its job, if it had one. They are good until the next item. */
  bytes: Uint8Array | undefined;
  /** Whether the helper did the job. If not, it never will. */
  isDone: boolean;
}

/** Passes the items on, in order, while the helper works ahead on their jobs. */
export function* withHelper<Item>(
  items: Iterable<Item>,
  errand: Errand<Item>,
): Generator<Outcome<Item>> {
  let worker: Worker | undefined, sent = new Batch<Item>(), filling = new Batch<Item>();
  try {
    for (const item of items) {
      const bytes = filling.add(item, errand.jobFor(item));
      if (bytes) errand.fill?.(item, bytes);
      if (!filling.isFull) continue;
      // A small tree never fills a batch, and so never pays for starting a thread.
      if (filling.message.jobs.length > 0) (worker ??= startWorker()).postMessage(filling.message);
      yield* sent.outcomes();
      const freeMemory = sent.message.memory;
      sent = filling;
      filling = new Batch(freeMemory);
    }
    yield* sent.outcomes();
    yield* filling.outcomes();
  } finally {
    // After a failure, the helper must not go on making files.
    for (const batch of [sent, filling]) batch.cancel();
    worker?.terminate();
  }
}

/** Items in order, some with a job. */
class Batch<Item> {
  readonly message: Message;
  readonly #outcomes: Outcome<Item>[] = [];
  #used = 0;

  constructor(memory: Uint8Array = new Uint8Array(new SharedArrayBuffer(BATCH_BYTES))) {
    const states = new Int32Array(new SharedArrayBuffer(BATCH_SIZE * Int32Array.BYTES_PER_ELEMENT));
    this.message = { jobs: [], states, memory };
  }

  get isFull(): boolean {
    return this.#outcomes.length === BATCH_SIZE || this.#used + LARGEST_JOB > BATCH_BYTES;
  }

  /** Returns the room for the job's bytes. */
  add(item: Item, job: Job | undefined): Uint8Array | undefined {
    const { jobs, memory } = this.message, at = this.#used;
    const bytes = job && memory.subarray(at, this.#used += job.length);
    if (job) jobs.push({ path: job.path, length: job.length, create: job.create, at });
    this.#outcomes.push({ item, bytes, isDone: false });
    return bytes;
  }

  *outcomes(): Generator<Outcome<Item>> {
    let job = 0;
    for (const outcome of this.#outcomes) {
      if (outcome.bytes) outcome.isDone = this.#takeOver(job++);
      yield outcome;
    }
  }

  cancel(): void {
    this.message.jobs.forEach((_, job) => this.#takeOver(job));
  }

  /** Returns whether the helper has done the job. If it is at it, this waits. */
  #takeOver(job: number): boolean {
    const { states } = this.message;
    if (Atomics.compareExchange(states, job, STATE.waiting, STATE.left) === STATE.busy) {
      Atomics.wait(states, job, STATE.busy);
    }
    return Atomics.load(states, job) === STATE.done;
  }
}

/** The code travels as text, because a bundle has no file to load it from. */
function startWorker(): Worker {
  const code = `onmessage = ({ data }) => (${work})(data, ${JSON.stringify(STATE)})`;
  const worker = new Worker(`data:text/javascript,${encodeURIComponent(code)}`, { type: "module" });
  worker.onerror = (event) => event.preventDefault();
  return worker;
}

/** Runs in the helper, so it can use nothing else from this file. */
function work({ jobs, states, memory }: Message, state: typeof STATE): void {
  for (let job = jobs.length - 1; job >= 0; job--) {
    if (Atomics.compareExchange(states, job, state.waiting, state.busy) !== state.waiting) return;
    const { path, at, length, create } = jobs[job], bytes = memory.subarray(at, at + length);
    let outcome = state.left;
    try {
      const file = Deno.openSync(
        path,
        create && { write: true, createNew: true, mode: create.mode },
      );
      try {
        const count = create ? file.writeSync(bytes) : file.readSync(bytes);
        if (create) file.utimeSync(create.atime, create.mtime);
        if (count === length) outcome = state.done;
      } finally {
        file.close();
      }
    } catch {
      // The main thread will meet the same error, and report it.
    }
    Atomics.store(states, job, outcome);
    Atomics.notify(states, job);
  }
}
