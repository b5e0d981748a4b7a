/** The lab's host: files in memory that are cheap to copy, in a folder that notes every change. */

import { compareBytes, KiB, MiB, roundUp } from "../../core/base/bytes.ts";
import { type Device, forEachPiece } from "../../core/base/device.ts";
import { FsError } from "../../core/base/error.ts";
import { formatSize } from "../../core/base/size.ts";
import { MemoryFolder } from "../../images/host/folder.ts";

export const LARGEST_DISK = 64 * MiB;
export const DISK_NAME = "disk";

const PAGE_SIZE = 16 * KiB;

/** A write replaces its pages and never changes them, so copies can share the others. */
export class PagedFile implements Device {
  #size = 0;
  #pages = new Map<number, Uint8Array>();

  copy(): PagedFile {
    const copy = new PagedFile();
    copy.#size = this.#size;
    copy.#pages = new Map(this.#pages);
    return copy;
  }

  /** Quick for a copy, since the pages that the two share need no comparing. */
  equals(other: PagedFile): boolean {
    const zeros = new Uint8Array(PAGE_SIZE);
    const indexes = [...this.#pages.keys(), ...other.#pages.keys()];
    return this.#size === other.#size && indexes.every((index) => {
      const mine = this.#pages.get(index) ?? zeros;
      const theirs = other.#pages.get(index) ?? zeros;
      return mine === theirs || compareBytes(mine, theirs) === 0;
    });
  }

  size(): number {
    return this.#size;
  }

  read(position: number, into: Uint8Array): void {
    forEachPiece(position, into.length, PAGE_SIZE, (index, offset, done, count) => {
      const page = this.#pages.get(index);
      if (page) into.set(page.subarray(offset, offset + count), done);
      else into.fill(0, done, done + count);
    });
  }

  write(position: number, bytes: Uint8Array): void {
    forEachPiece(position, bytes.length, PAGE_SIZE, (index, offset, done, count) => {
      const page = this.#pages.get(index)?.slice() ?? new Uint8Array(PAGE_SIZE);
      page.set(bytes.subarray(done, done + count), offset);
      this.#pages.set(index, page);
    });
    this.#size = Math.max(this.#size, position + bytes.length);
  }

  resize(size: number): void {
    if (size > LARGEST_DISK) {
      throw new FsError("EFBIG", {
        reason: `A disk in the lab has at most ${formatSize(LARGEST_DISK)}`,
      });
    }
    if (size < this.#size) this.write(size, new Uint8Array(roundUp(size, PAGE_SIZE) - size));
    for (const index of this.#pages.keys()) {
      if (index * PAGE_SIZE >= size) this.#pages.delete(index);
    }
    this.#size = size;
  }

  sync(): void {}

  close(): void {}
}

/** One change to the folder. They can be played again on a copy, up to a power cut. */
export type Change =
  | { kind: "write"; name: string; position: number; bytes: Uint8Array }
  | { kind: "resize"; name: string; size: number }
  | { kind: "create" | "remove"; name: string }
  | { kind: "rename"; name: string; to: string };

export class LabFolder extends MemoryFolder {
  changes: Change[] = [];

  constructor(disk?: PagedFile) {
    super();
    if (disk) this.files.set(DISK_NAME, disk.copy());
  }

  /** A copy of the disk as it is now. */
  copyOfDisk(): PagedFile {
    return (this.files.get(DISK_NAME) as PagedFile).copy();
  }

  apply(change: Change): void {
    const file = this.files.get(change.name)!;
    if (change.kind === "write") file.write(change.position, change.bytes);
    else if (change.kind === "resize") file.resize(change.size);
    else if (change.kind === "rename") super.rename(change.name, change.to);
    else if (change.kind === "create") this.files.set(change.name, new PagedFile());
    else super.remove(change.name);
    this.changes.push(change);
  }

  override open(name: string): Device | undefined {
    const file = this.files.get(name);
    // A journal gets its name after it is opened.
    const nameNow = () => [...this.files.keys()].find((key) => this.files.get(key) === file)!;
    return file && {
      size: () => file.size(),
      read: (position, into) => file.read(position, into),
      write: (position, bytes) =>
        this.apply({ kind: "write", name: nameNow(), position, bytes: bytes.slice() }),
      resize: (size) => this.apply({ kind: "resize", name: nameNow(), size }),
      sync(): void {},
      close(): void {},
    };
  }

  override create(name: string): Device {
    this.apply({ kind: "create", name });
    return this.open(name)!;
  }

  override remove(name: string): void {
    this.apply({ kind: "remove", name });
  }

  override rename(name: string, to: string): void {
    this.apply({ kind: "rename", name, to });
  }
}
