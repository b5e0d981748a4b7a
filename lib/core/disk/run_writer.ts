import { KiB, MiB } from "../base/bytes.ts";
import type { Device } from "../base/device.ts";

const BUFFER_SIZE = MiB;
const ZEROS = new Uint8Array(4 * KiB);

/** Joins writes that follow one another, since a host call costs far more than a copy. */
export class RunWriter {
  #buffer: Uint8Array | undefined;
  #start = 0;
  #length = 0;

  constructor(readonly device: Pick<Device, "write">) {}

  write(position: number, bytes: Uint8Array): void {
    const isLong = bytes.length >= BUFFER_SIZE / 4;
    const follows = position === this.#start + this.#length;
    if (isLong || !follows || this.#length + bytes.length > BUFFER_SIZE) this.flush();
    if (isLong) return this.device.write(position, bytes);
    if (this.#length === 0) this.#start = position;
    this.#buffer ??= new Uint8Array(BUFFER_SIZE);
    this.#buffer.set(bytes, this.#length);
    this.#length += bytes.length;
  }

  /** Pads a block; `length` is at most the largest block size. */
  writeZeros(position: number, length: number): void {
    if (length > 0) this.write(position, ZEROS.subarray(0, length));
  }

  /** Call before reading a range from the device, in case part of it still waits here. */
  flushRange(position: number, length: number): void {
    if (position < this.#start + this.#length && this.#start < position + length) this.flush();
  }

  flush(): void {
    if (this.#length > 0) this.device.write(this.#start, this.#buffer!.subarray(0, this.#length));
    this.#length = 0;
  }

  discard(): void {
    this.#length = 0;
  }
}
