/**
 * Structures on the disk, described as named fields with offsets.
 *
 * A structure holds no copy of its bytes. Each field is read from the block cache, and written to
 * it, at the moment of use. So there is nothing to save, nothing goes stale when a transaction is
 * undone, and bytes that we have no name for stay as they are.
 */

import { getU16, getU32, join, setU16, setU32 } from "../base/bytes.ts";

/** Where a structure's bytes come from: the disk, or a plain array. */
export interface Blocks {
  read(block: number, asker?: Struct): Uint8Array;
  modify(block: number, asker?: Struct): Uint8Array;
}

/** Whole blocks, by number: the disk, or a view of it that keeps checksums. */
export interface BlockView extends Blocks {
  readonly blockSize: number;
  clear(block: number): Uint8Array;
}

export function inArray(bytes: Uint8Array): Blocks {
  return { read: () => bytes, modify: () => bytes };
}

export class Struct {
  declare readonly blocks: Blocks;
  declare readonly block: number;
  declare readonly offset: number;

  constructor(blocks: Blocks, block = 0, offset = 0) {
    this.blocks = blocks;
    this.block = block;
    this.offset = offset;
  }
}

export interface Field<T> {
  readonly at: number;
  get(this: Struct): T;
  set(this: Struct, value: T): void;
}

export function u8(at: number): Field<number> {
  return {
    at,
    get(): number {
      return this.blocks.read(this.block, this)[this.offset + at];
    },
    set(value: number): void {
      this.blocks.modify(this.block, this)[this.offset + at] = value;
    },
  };
}

export function u16(at: number): Field<number> {
  return {
    at,
    get(): number {
      return getU16(this.blocks.read(this.block, this), this.offset + at);
    },
    set(value: number): void {
      setU16(this.blocks.modify(this.block, this), this.offset + at, value);
    },
  };
}

export function u32(at: number): Field<number> {
  return {
    at,
    get(): number {
      return getU32(this.blocks.read(this.block, this), this.offset + at);
    },
    set(value: number): void {
      setU32(this.blocks.modify(this.block, this), this.offset + at, value);
    },
  };
}

/** A number in two parts. Exact up to 2^53, which is as far as a JavaScript number counts. */
export function joined(low: Field<number>, high: Field<number>, lowBits = 32): Field<number> {
  const unit = 2 ** lowBits;
  return {
    at: low.at,
    get(): number {
      return join(low.get.call(this), high.get.call(this), unit);
    },
    set(value: number): void {
      low.set.call(this, value);
      high.set.call(this, Math.floor(value / unit));
    },
  };
}

export function u64(at: number): Field<number> {
  return joined(u32(at), u32(at + 4));
}

/** Reads as a copy. A shorter value is padded with zeros. */
export function bytes(at: number, length: number): Field<Uint8Array> {
  return {
    at,
    get(): Uint8Array {
      return this.blocks.read(this.block, this).slice(this.offset + at, this.offset + at + length);
    },
    set(value: Uint8Array): void {
      const start = this.offset + at;
      this.blocks.modify(this.block, this).fill(0, start, start + length).set(value, start);
    },
  };
}

type Layout = Record<string, Field<number> | Field<string> | Field<Uint8Array>>;
type Values<L extends Layout> = { [Name in keyof L]: ReturnType<L[Name]["get"]> };
export type StructClass<L extends Layout> = new (
  blocks: Blocks,
  block?: number,
  offset?: number,
) => Struct & Values<L>;

/** Makes a class with a property for each field of the layout. */
export function struct<L extends Layout>(layout: L): StructClass<L> {
  return extend(Struct, layout);
}

/** Makes a subclass with more fields, or with other definitions of some. */
export function extend<Args extends unknown[], Base extends Struct, L extends Layout>(
  base: new (...args: Args) => Base,
  layout: L,
): new (...args: Args) => Base & Values<L> {
  class Described extends (base as new (...args: Args) => Struct) {}
  for (const [name, { get, set }] of Object.entries(layout)) {
    Object.defineProperty(Described.prototype, name, { get, set });
  }
  return Described as new (...args: Args) => Base & Values<L>;
}
