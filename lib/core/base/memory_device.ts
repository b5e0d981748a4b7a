import { type Device, forEachPiece } from "./device.ts";

const PAGE_SIZE = 16 * 1024;

type Base = Pick<Device, "size" | "read"> & Partial<Pick<Device, "close">>;

/**
 * A device in memory, which holds only the pages that were written. Given a `base`, it starts as
 * a copy of that device: a draft to scribble on, which leaves the base alone.
 */
export class MemoryDevice implements Device {
  readonly #pages = new Map<number, Uint8Array>();
  readonly #base: Base | undefined;
  #baseSize: number;
  #size: number;

  constructor(base?: Base) {
    this.#base = base;
    this.#baseSize = base?.size() ?? 0;
    this.#size = this.#baseSize;
  }

  size(): number {
    return this.#size;
  }

  read(position: number, into: Uint8Array): void {
    this.#readBase(position, into);
    forEachPiece(position, into.length, PAGE_SIZE, (index, offset, done, count) => {
      const page = this.#pages.get(index);
      if (page) into.set(page.subarray(offset, offset + count), done);
    });
  }

  write(position: number, bytes: Uint8Array): void {
    forEachPiece(position, bytes.length, PAGE_SIZE, (index, offset, done, count) => {
      this.#page(index).set(bytes.subarray(done, done + count), offset);
    });
    this.#size = Math.max(this.#size, position + bytes.length);
  }

  resize(size: number): void {
    for (const [index, page] of this.#pages) {
      if (index * PAGE_SIZE >= size) this.#pages.delete(index);
      else page.fill(0, size - index * PAGE_SIZE);
    }
    this.#baseSize = Math.min(this.#baseSize, size);
    this.#size = size;
  }

  sync(): void {}

  close(): void {
    this.#base?.close?.();
  }

  #readBase(position: number, into: Uint8Array): void {
    this.#base?.read(position, into);
    into.fill(0, Math.max(0, this.#baseSize - position));
  }

  #page(index: number): Uint8Array {
    let page = this.#pages.get(index);
    if (!page) {
      page = new Uint8Array(PAGE_SIZE);
      this.#readBase(index * PAGE_SIZE, page);
      this.#pages.set(index, page);
    }
    return page;
  }
}
