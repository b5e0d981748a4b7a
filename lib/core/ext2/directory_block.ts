/**
 * One block of a directory. It is a chain of records that covers the block exactly:
 *
 *     | inode (4) | record length (2) | name length (1) | type (1) | name ... | slack |
 *
 * Free space is the slack at the end of a record, or a whole record whose inode is 0.
 * The functions here trust the chain, once `endOfChain` has found it whole.
 */

import { getU16, getU32, setU16, setU32 } from "../base/bytes.ts";
import { decode, encodeInto } from "../base/text.ts";

export const FIELD = {
  inode: 0,
  length: 4, // rec_len
  nameLength: 6, // name_len
  typeCode: 7, // file_type
  name: 8,
} as const;
export const LONGEST_NAME = 255;
export const NOT_FOUND = -1;
/** A new array for each name would cost more than the search that it is for. */
const nameBytes = new Uint8Array(LONGEST_NAME);

export interface Entry {
  name: string;
  inode: number;
  /** The type of the inode, or 0 where the file system does not record it. */
  typeCode: number;
}

export interface DirectoryRecord extends Entry {
  offset: number;
  length: number;
  /** The bytes that the record needs; 0 if it is free. */
  used: number;
}

/** Records are aligned to four bytes. */
export function recordSize(nameLength: number): number {
  return (FIELD.name + nameLength + 3) & ~3;
}

export const LARGEST_RECORD = recordSize(LONGEST_NAME);

/** The length of a whole block of 64 KiB does not fit in the field, and is spelt 0 or 65535. */
export function lengthAt(block: Uint8Array, at: number): number {
  const length = getU16(block, at + FIELD.length);
  return block.length > 0xffff && length % 0xffff === 0 ? block.length : length;
}

export function inodeAt(block: Uint8Array, at: number): number {
  return getU32(block, at + FIELD.inode);
}

export function usedAt(block: Uint8Array, at: number): number {
  return inodeAt(block, at) === 0 ? 0 : recordSize(block[at + FIELD.nameLength]);
}

export function nameAt(block: Uint8Array, at: number): string {
  const start = at + FIELD.name;
  return decode(block.subarray(start, start + block[at + FIELD.nameLength]));
}

export function recordAt(block: Uint8Array, at: number): DirectoryRecord {
  return {
    name: nameAt(block, at),
    inode: inodeAt(block, at),
    typeCode: block[at + FIELD.typeCode],
    offset: at,
    length: lengthAt(block, at),
    used: usedAt(block, at),
  };
}

/** Where the chain ends: at the end of the block, unless it is broken. */
export function endOfChain(block: Uint8Array): number {
  let at = 0;
  while (at + FIELD.name <= block.length) {
    const length = lengthAt(block, at);
    // Even an unused record must have room for a name of one letter.
    const needed = recordSize(Math.max(1, block[at + FIELD.nameLength]));
    if (length % 4 !== 0 || length < needed || at + length > block.length) break;
    at += length;
  }
  return at;
}

/** The block's records, the free ones too, up to the place where the chain breaks, if it does. */
export function readRecords(block: Uint8Array): { records: DirectoryRecord[]; isWhole: boolean } {
  const records: DirectoryRecord[] = [];
  const end = endOfChain(block);
  for (let at = 0; at < end; at += lengthAt(block, at)) records.push(recordAt(block, at));
  return { records, isWhole: end === block.length };
}

/** Where the entry of this name is. */
export function findRecord(block: Uint8Array, name: string): number {
  const length = encodeInto(name, nameBytes);
  for (let at = 0; at < block.length; at += lengthAt(block, at)) {
    if (block[at + FIELD.nameLength] !== length) continue;
    // Names in one directory tend to differ at the end.
    let left = length;
    while (left > 0 && block[at + FIELD.name + left - 1] === nameBytes[left - 1]) left--;
    if (left === 0 && inodeAt(block, at) !== 0) return at;
  }
  return NOT_FOUND;
}

/** Where the first entry is. The block must have one. */
export function firstRecord(block: Uint8Array): number {
  let at = 0;
  while (inodeAt(block, at) === 0) at += lengthAt(block, at);
  return at;
}

/** Where the last entry is. The block must have one. */
export function lastRecord(block: Uint8Array): number {
  let last = NOT_FOUND;
  for (let at = 0; at < block.length; at += lengthAt(block, at)) {
    if (inodeAt(block, at) !== 0) last = at;
  }
  return last;
}

export function makeEmpty(block: Uint8Array): void {
  setU16(block.fill(0), FIELD.length, block.length);
}

export function pointRecord(block: Uint8Array, at: number, inode: number, typeCode: number): void {
  setU32(block, at + FIELD.inode, inode);
  block[at + FIELD.typeCode] = typeCode;
}

/** Puts the entry in the first gap that is large enough. All gaps together must be enough. */
export function insertRecord(block: Uint8Array, entry: Entry): void {
  const size = recordSize(encodeInto(entry.name, nameBytes));
  let at = 0;
  while (at < block.length && lengthAt(block, at) - usedAt(block, at) < size) {
    at += lengthAt(block, at);
  }
  // If no single gap is large enough, they are gathered into one.
  if (at >= block.length) at = squeeze(block);
  writeInSlack(block, at, entry);
}

/** Puts the entry after all others. All gaps together must be enough. */
export function appendRecord(block: Uint8Array, entry: Entry): void {
  writeInSlack(block, squeeze(block), entry);
}

/** Writes the block afresh. The entries must fit. */
export function writeRecords(block: Uint8Array, entries: Entry[]): void {
  makeEmpty(block);
  let last = 0;
  for (const entry of entries) last = writeInSlack(block, last, entry);
}

/** The record before takes over the space. A block's first record stays, marked as free. */
export function removeRecord(block: Uint8Array, at: number): void {
  let previous = 0;
  while (previous + lengthAt(block, previous) < at) previous += lengthAt(block, previous);
  const end = at + lengthAt(block, at);
  block.fill(0, at, at + usedAt(block, at));
  setU16(block, previous + FIELD.length, end - previous);
}

/** Returns where the entry is. */
function writeInSlack(block: Uint8Array, owner: number, entry: Entry): number {
  const at = owner + usedAt(block, owner);
  const end = owner + lengthAt(block, owner);
  setU16(block, owner + FIELD.length, at - owner);
  setU16(block, at + FIELD.length, end - at);
  pointRecord(block, at, entry.inode, entry.typeCode);
  const length = encodeInto(entry.name, nameBytes);
  block[at + FIELD.nameLength] = length;
  for (let i = 0; i < length; i++) block[at + FIELD.name + i] = nameBytes[i];
  return at;
}

/** Moves the entries together, in order. Returns the last record, which gets all the slack. */
function squeeze(block: Uint8Array): number {
  let end = 0;
  let last = 0;
  for (let at = 0; at < block.length;) {
    const next = at + lengthAt(block, at);
    const used = usedAt(block, at);
    if (used > 0) {
      if (at !== end) block.copyWithin(end, at, at + used);
      setU16(block, end + FIELD.length, used);
      last = end;
      end += used;
    }
    at = next;
  }
  setU16(block.fill(0, end), last + FIELD.length, block.length - last);
  return last;
}
