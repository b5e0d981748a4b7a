/** The few things that an image's journal needs from a folder, and a folder in memory. */

import type { Device } from "../../core/base/device.ts";
import { MemoryDevice } from "../../core/base/memory_device.ts";

export type Access = "read" | "write";

/** Where an image and its journal live: a folder of the host, or memory. */
export interface Folder {
  /** Whether anything at all has this name. */
  has(name: string): boolean;
  list?(): string[];
  /** Opens a file, if it exists. */
  open(name: string): Device | undefined;
  /** Opens and locks a file, if it exists: shared to read, exclusive to write. May throw EBUSY. */
  lock(name: string, access: Access): Device | undefined;
  /** Makes a new, locked file that is no more public than the file `like`. */
  create(name: string, like: string): Device;
  remove(name: string): void;
  rename(from: string, to: string): void;
  /** Returns once the last `rename` would survive a power cut. */
  sync(): void;
  /** Whether a new file could take this one's name, and be found by all who knew the old one. */
  canReplace(name: string): boolean;
  /** Whether the two files have the same owner, mode, ACL and attributes. */
  haveSameAccess(name: string, other: string): boolean;
}

export class MemoryFolder implements Folder {
  readonly files = new Map<string, Device>();

  has(name: string): boolean {
    return this.files.has(name);
  }

  open(name: string): Device | undefined {
    return this.files.get(name);
  }

  lock(name: string): Device | undefined {
    return this.open(name);
  }

  create(name: string): Device {
    const device = new MemoryDevice();
    this.files.set(name, device);
    return device;
  }

  remove(name: string): void {
    this.files.delete(name);
  }

  rename(from: string, to: string): void {
    this.files.set(to, this.files.get(from)!);
    this.files.delete(from);
  }

  sync(): void {}

  canReplace(): boolean {
    return true;
  }

  haveSameAccess(): boolean {
    return true;
  }
}

export function closeOnError<T>(device: Device, work: () => T): T {
  try {
    return work();
  } catch (error) {
    device.close();
    throw error;
  }
}
