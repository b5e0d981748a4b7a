/** The bottom of ufs: something that stores bytes. Tests swap it for one that loses power. */

import { MiB } from "./bytes.ts";

export interface Device {
  size(): number;
  /** Fills `into`. Bytes past the end read as zeros. */
  read(position: number, into: Uint8Array): void;
  write(position: number, bytes: Uint8Array): void;
  resize(size: number): void;
  /** Returns once everything written so far would survive a power cut. */
  sync(): void;
  close(): void;
}

/** The same device as a plain object, so that a copy of it can replace some of the calls. */
export function forwardingTo(device: Device): Device {
  return {
    size: () => device.size(),
    read: (position, into) => device.read(position, into),
    write: (position, bytes) => device.write(position, bytes),
    resize: (size) => device.resize(size),
    sync: () => device.sync(),
    close: () => device.close(),
  };
}

/** Bytes to write over a part of a device. */
export interface Patch {
  offset: number;
  bytes: Uint8Array;
}

/** The unit that a drive writes whole or not at all. */
export const SECTOR_SIZE = 512;

export function readBytes(
  device: Pick<Device, "read">,
  position: number,
  length: number,
): Uint8Array {
  const bytes = new Uint8Array(length);
  device.read(position, bytes);
  return bytes;
}

/** Cuts a range of bytes at every multiple of `unit`. `done` counts the bytes before a piece. */
export function forEachPiece(
  position: number,
  length: number,
  unit: number,
  visit: (index: number, offset: number, done: number, count: number) => void,
): void {
  for (let done = 0; done < length;) {
    const offset = (position + done) % unit;
    const count = Math.min(unit - offset, length - done);
    visit((position + done - offset) / unit, offset, done, count);
    done += count;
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
