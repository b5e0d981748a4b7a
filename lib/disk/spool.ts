import { MiB } from "../base/bytes.ts";
import type { Device } from "./device.ts";
import { FileDevice } from "./file_device.ts";
import { MemoryDevice } from "./memory_device.ts";

const MEMORY_LIMIT = 32 * MiB;

/** Bytes put aside for later: in memory while they are few, then in a temporary file. */
export class Spool {
  #device: Device = new MemoryDevice();
  #size = 0;

  size(): number {
    return this.#size;
  }

  /** Whether this many more bytes would still be kept in memory. */
  fitsInMemory(length: number): boolean {
    return this.#size + length <= MEMORY_LIMIT;
  }

  /** Returns the position at which the bytes can be read back. */
  append(bytes: Uint8Array): number {
    if (this.#device instanceof MemoryDevice && !this.fitsInMemory(bytes.length)) this.#spill();
    const position = this.#size;
    this.#device.write(position, bytes);
    this.#size += bytes.length;
    return position;
  }

  read(position: number, into: Uint8Array): void {
    this.#device.read(position, into);
  }

  close(): void {
    this.#device.close();
  }

  #spill(): void {
    const file = FileDevice.temporary();
    let position = 0;
    for (const chunk of chunksOf(this)) {
      file.write(position, chunk);
      position += chunk.length;
    }
    this.#device = file;
  }
}

/** Anything that can be read at any position: a device or a spool. */
export type Readable = Pick<Device, "size" | "read">;

/** Reads a range a megabyte at a time. Each chunk is overwritten by the next. */
export function* chunksOf(source: Readable, start = 0, end = source.size()): Generator<Uint8Array> {
  const buffer = new Uint8Array(Math.max(0, Math.min(MiB, end - start)));
  for (let position = start; position < end; position += buffer.length) {
    const chunk = buffer.subarray(0, end - position);
    source.read(position, chunk);
    yield chunk;
  }
}
