/** Where the block cache sends its changes: a device, and the means to undo them. */

import { type Device, forwardingTo } from "../base/device.ts";

export interface Store extends Pick<Device, "size" | "read" | "write" | "sync"> {
  /** True when there is no old image to keep. */
  readonly isBlank: boolean;
  /** Call before the first change of a transaction. Throws if no change could be made safely. */
  prepare(): void;
  /** Call before overwriting a range that the old image needs. */
  save(position: number, length: number): void;
  /** Lengthens the image. */
  resize(size: number): void;
  /** Shortens the image at the commit. Until then, a rollback may need what is to go. */
  cutOff(size: number): void;
  commit(): void;
  rollback(): void;
}

/** The store for a new file that nobody can see yet: on a failure the whole file is thrown away. */
export function blankStore(device: Device): Store {
  return {
    ...forwardingTo(device),
    isBlank: true,
    cutOff: (size) => device.resize(size),
    commit: () => device.sync(),
    prepare(): void {},
    save(): void {},
    rollback(): void {},
  };
}

/** For a small disk. It undoes from a copy in memory, which covers an error but not a power cut. */
export function plainStore(device: Device): Store {
  const old = new Uint8Array(device.size());
  const saved: Uint8Array[] = [];
  return {
    ...blankStore(device),
    isBlank: false,
    save(position: number, length: number): void {
      const part = old.subarray(position, position + length);
      device.read(position, part);
      saved.push(part);
    },
    commit(): void {
      device.sync();
      saved.length = 0;
    },
    rollback(): void {
      for (const part of saved.splice(0)) device.write(part.byteOffset, part);
    },
  };
}
