/** Parts of a device, as devices of their own. */

import type { Device } from "../../core/base/device.ts";
import { FsError } from "../../core/base/error.ts";

/** The part of a device from `offset` on: a file system inside a larger file. */
export function windowOn(device: Device, offset: number): Device {
  if (offset === 0) return device;
  return {
    size: () => Math.max(0, device.size() - offset),
    read: (position, into) => device.read(offset + position, into),
    write: (position, bytes) => device.write(offset + position, bytes),
    resize: (size) => device.resize(offset + size),
    sync: () => device.sync(),
    close: () => device.close(),
  };
}

/** `size` bytes from `offset` on, to read. What lies beyond them reads as zeros. */
export function partOf(
  device: Pick<Device, "read">,
  offset: number,
  size: number,
): Pick<Device, "size" | "read"> {
  return {
    size: () => size,
    read(position: number, into: Uint8Array): void {
      device.read(offset + position, into);
      into.fill(0, Math.max(0, size - position));
    },
  };
}

/** A partition: whatever mistake the file system makes, no byte outside it can change. */
export function fencedWindow(device: Device, offset: number, size: number): Device {
  const pastEnd = () =>
    new FsError("ENOSPC", { reason: "The file system would pass the end of its partition" });
  return {
    ...partOf(device, offset, size),
    write(position: number, bytes: Uint8Array): void {
      if (position + bytes.length > size) throw pastEnd();
      device.write(offset + position, bytes);
    },
    resize(wanted: number): void {
      if (wanted !== size) throw pastEnd();
    },
    sync: () => device.sync(),
    close: () => device.close(),
  };
}
