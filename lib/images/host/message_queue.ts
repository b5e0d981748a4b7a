/**
 * A queue of messages from one thread to another: a ring buffer in shared memory. Neither side
 * needs an event loop for it, so both stay synchronous.
 */

const KINDS = ["ready", "data", "end", "failure"] as const;
type Kind = typeof KINDS[number];

export interface Message {
  kind: Kind;
  /** Good until the message is dropped. */
  bytes: Uint8Array;
}

/** What the two threads share. Each makes its own `MessageQueue` of it. */
export interface QueueMemory {
  /** Counts every change. Two queues may share it, so that a thread can wait for either. */
  changes: Int32Array;
  /** At `SENT` and `DROPPED`: how many messages were, so far. At `CLOSED`: 1 after `close`. */
  counts: Int32Array;
  /** These three have an element for each slot. */
  kinds: Int32Array;
  lengths: Int32Array;
  slots: Uint8Array[];
}

const SENT = 0;
const DROPPED = 1;
const CLOSED = 2;

export function sharedWords(count: number): Int32Array {
  return new Int32Array(new SharedArrayBuffer(count * Int32Array.BYTES_PER_ELEMENT));
}

export class MessageQueue {
  constructor(readonly memory: QueueMemory) {}

  static create(slots: Uint8Array[], changes: Int32Array): MessageQueue {
    const kinds = sharedWords(slots.length);
    const lengths = sharedWords(slots.length);
    return new MessageQueue({ changes, counts: sharedWords(3), kinds, lengths, slots });
  }

  /** The place for the next message's bytes, unless the queue is full. */
  freeSlot(): Uint8Array | undefined {
    return this.#length() < this.memory.slots.length
      ? this.memory.slots[this.#index(SENT)]
      : undefined;
  }

  /** Sends what was put into the free slot. */
  sendSlot(kind: Kind, length = 0): void {
    const index = this.#index(SENT);
    this.memory.kinds[index] = KINDS.indexOf(kind);
    this.memory.lengths[index] = length;
    this.#advance(SENT);
  }

  /** Waits for room. Bytes that do not fit in a slot become several messages. */
  send(kind: Kind, bytes: Uint8Array = new Uint8Array()): void {
    let at = 0;
    do {
      const slot = this.#block(() => this.freeSlot());
      const part = bytes.subarray(at, at + slot.length);
      slot.set(part);
      this.sendSlot(kind, part.length);
      at += part.length;
    } while (at < bytes.length);
  }

  /** The oldest message, if there is one. */
  peek(): Message | undefined {
    if (this.#length() === 0) return undefined;
    const { kinds, lengths, slots } = this.memory;
    const index = this.#index(DROPPED);
    return { kind: KINDS[kinds[index]], bytes: slots[index].subarray(0, lengths[index]) };
  }

  /** As `peek`, but waits for one. */
  receive(): Message {
    return this.#block(() => this.peek());
  }

  /** Makes `send` and `receive` throw, also on a thread that is waiting in them. */
  close(): void {
    this.#advance(CLOSED);
  }

  get isClosed(): boolean {
    return Atomics.load(this.memory.counts, CLOSED) > 0;
  }

  /** Gives the oldest message's slot back to the sender. */
  drop(): void {
    this.#advance(DROPPED);
  }

  /** The bytes of each message, up to the first that is not data. */
  *[Symbol.iterator](): Generator<Uint8Array, void> {
    while (true) {
      const { kind, bytes } = this.receive();
      if (kind !== "data") return;
      yield bytes;
      this.drop();
    }
  }

  /** Waits until `look` finds something. Gives nothing if nothing changes for so long. */
  waitFor<T>(look: () => T | undefined, ms = Infinity): T | undefined {
    const { changes } = this.memory;
    while (true) {
      // Read before looking, so that a change in between ends the wait at once.
      const seen = Atomics.load(changes, 0);
      const found = look();
      if (found || Atomics.wait(changes, 0, seen, ms) === "timed-out") return found;
    }
  }

  #block<T>(look: () => T | undefined): T {
    this.waitFor(() => this.isClosed || look());
    if (this.isClosed) throw new Error("the queue is closed");
    return look()!;
  }

  #length(): number {
    return Atomics.load(this.memory.counts, SENT) - Atomics.load(this.memory.counts, DROPPED);
  }

  #index(counter: number): number {
    return Atomics.load(this.memory.counts, counter) % this.memory.slots.length;
  }

  #advance(counter: number): void {
    Atomics.add(this.memory.counts, counter, 1);
    Atomics.add(this.memory.changes, 0, 1);
    Atomics.notify(this.memory.changes, 0);
  }
}
