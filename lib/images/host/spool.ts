/** Temporary storage for data that can be read only once, as from a pipe. */

import { MiB } from "../../core/base/bytes.ts";
import { chunksOf, type Device } from "../../core/base/device.ts";
import { MemoryDevice } from "../../core/base/memory_device.ts";
import { FileDevice } from "./file_device.ts";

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
