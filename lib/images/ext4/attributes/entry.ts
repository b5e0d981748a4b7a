/**
 * A list of extended attributes, as an inode's spare end and an attribute block both hold it. The
 * entries grow up from the start, and the values down from the end:
 *
 *     | entry, name | entry, name | 0 0 0 0 |   free   | value | value |
 */

import { compareBytes, getU32, roundUp } from "../../../core/base/bytes.ts";
import { inArray, struct, u16, u32, u8 } from "../../../core/disk/struct.ts";

const WORD = 4;
const HEAD_SIZE = 16;
export const END_MARK_SIZE = WORD;

const Head = struct({
  nameLength: u8(0x0),
  prefix: u8(0x1),
  valueOffset: u16(0x2),
  valueInode: u32(0x4),
  valueSize: u32(0x8),
  hash: u32(0xc),
});
type Head = InstanceType<typeof Head>;

export interface Entry {
  /** A number that stands for the start of the name, such as 1 for `user.`. */
  prefix: number;
  /** The rest of the name. */
  name: Uint8Array;
  value: Uint8Array;
  /** With the ea_inode feature, a large value is the contents of an inode, and `value` is empty. */
  elsewhere?: { inode: number; size: number; hash: number };
}

export interface EntryList {
  /** Those that could be read. */
  entries: Entry[];
  isBroken: boolean;
  /** How many entries have a hash that is neither right nor 0. */
  wrongHashes: number;
  /** How many have 0 where they should have a hash. */
  missingHashes: number;
}

/** The entries begin at `start`. The offsets of their values count from the start of `area`. */
export function parseEntries(area: Uint8Array, start: number): EntryList {
  const list: EntryList = { entries: [], isBroken: false, wrongHashes: 0, missingHashes: 0 };
  const heads: Head[] = [];
  let end = start;
  while (getU32(area, end) !== 0) {
    const head = new Head(inArray(area), 0, end);
    const next = end + headSize(head.nameLength);
    list.isBroken = end + HEAD_SIZE > area.length || next + END_MARK_SIZE > area.length;
    if (list.isBroken) break;
    heads.push(head);
    end = next;
  }
  const taken: Range[] = [[0, end + END_MARK_SIZE]];
  for (const head of heads) addEntry(list, area, head, taken);
  return list;
}

type Range = [from: number, to: number];

/** The entry's value must not overlap the parts of `area` that are `taken`, and is added to them. */
function addEntry(list: EntryList, area: Uint8Array, head: Head, taken: Range[]): void {
  const { offset, nameLength, prefix, valueOffset, valueInode, valueSize, hash } = head;
  const name = area.slice(offset + HEAD_SIZE, offset + HEAD_SIZE + nameLength);
  if (valueInode !== 0) {
    const elsewhere = { inode: valueInode, size: valueSize, hash };
    list.entries.push({ prefix, name, value: new Uint8Array(), elsewhere });
    return;
  }
  const from = valueSize > 0 ? valueOffset : 0;
  const to = from + roundUp(valueSize, WORD);
  if (to > area.length || taken.some(([first, last]) => from < last && first < to)) {
    list.isBroken = true;
    return;
  }
  taken.push([from, to]);
  list.entries.push({ prefix, name, value: area.slice(from, from + valueSize) });
  if (!isRightHash(hash, name, area.subarray(from, to))) {
    if (hash === 0) list.missingHashes++;
    else list.wrongHashes++;
  }
}

/** `area` must be blank, and have room. Returns the hash of the whole list. */
export function packEntries(area: Uint8Array, start: number, entries: Entry[]): number {
  let at = start;
  let valueAt = area.length;
  let listHash = 0;
  for (const { prefix, name, value, elsewhere } of entries.toSorted(compareEntries)) {
    valueAt -= roundUp(value.length, WORD);
    const hash = elsewhere?.hash ?? hashOf(name, value);
    Object.assign(new Head(inArray(area), 0, at), {
      nameLength: name.length,
      prefix,
      valueOffset: value.length > 0 ? valueAt : 0,
      valueInode: elsewhere?.inode ?? 0,
      valueSize: elsewhere?.size ?? value.length,
      hash,
    });
    area.set(name, at + HEAD_SIZE);
    area.set(value, valueAt);
    at += headSize(name.length);
    listHash = mix(listHash, 16, hash);
  }
  return listHash;
}

/** Linux stops searching a block at the first entry that comes later in this order. */
export function compareEntries(a: Entry, b: Entry): number {
  return a.prefix - b.prefix || a.name.length - b.name.length || compareBytes(a.name, b.name);
}

/** The bytes that these take in a list, without its end mark. */
export function sizeOf(entries: Entry[]): number {
  return entries.reduce(
    (sum, { name, value }) => sum + headSize(name.length) + roundUp(value.length, WORD),
    0,
  );
}

function headSize(nameLength: number): number {
  return HEAD_SIZE + roundUp(nameLength, WORD);
}

/** Older kernels took a name's bytes as signed on some processors, so both hashes are accepted. */
function isRightHash(hash: number, name: Uint8Array, value: Uint8Array): boolean {
  return hash === hashOf(name, value) || hash === hashOf(new Int8Array(name), value);
}

function hashOf(name: Uint8Array | Int8Array, value: Uint8Array): number {
  let hash = 0;
  for (const byte of name) hash = mix(hash, 5, byte);
  for (let at = 0; at < value.length; at += WORD) hash = mix(hash, 16, getU32(value, at));
  return hash;
}

/** Rotates the hash left by `shift` bits, and mixes the word in. */
function mix(hash: number, shift: number, word: number): number {
  return ((hash << shift) ^ (hash >>> (32 - shift)) ^ word) >>> 0;
}
