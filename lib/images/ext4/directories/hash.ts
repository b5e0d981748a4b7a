/** The hashes by which a directory's index sorts names. */

import { getU32, isZero } from "../../../core/base/bytes.ts";
import { encodeInto } from "../../../core/base/text.ts";
import { LONGEST_NAME } from "../../../core/ext2/directory_block.ts";
import type { Ext4Superblock } from "../superblock.ts";

export const HASH_NAMES = ["legacy", "half_md4", "tea"];
/** Bits of the superblock's flags. The hashes read C's `char`, whose sign depends on the machine. */
export const SIGNED_HASH = 0x1;
export const UNSIGNED_HASH = 0x2;
const DEFAULT_SEED = [0x67452301, 0xefcdab89, 0x98badcfe, 0x10325476];
/** Linux uses this for "end of directory", so no name may have it. */
const END_HASH = 0xfffffffe;

// Every hash reuses these buffers, so that none allocates. `name` holds the bytes to be hashed.
const name = new Uint8Array(LONGEST_NAME);
const signedName = new Int8Array(name.buffer);
const state = new Int32Array(4);
const input = new Int32Array(8);

/** The result is even. An index uses the lowest bit to say that a hash continues from the last block. */
export type NameHash = (name: string) => number;

/** The same, for a name that lies in a block. */
export type BytesHash = (bytes: Uint8Array, start: number, length: number) => number;

export function nameHash(superblock: Ext4Superblock, version: number): NameHash {
  const hash = hashOfLetters(superblock, version);
  return (text) => hash(encodeInto(text, name));
}

export function bytesHash(superblock: Ext4Superblock, version: number): BytesHash {
  const hash = hashOfLetters(superblock, version);
  return (bytes, start, length) => {
    for (let i = 0; i < length; i++) name[i] = bytes[start + i];
    return hash(length);
  };
}

/** Returns a function that hashes the first `length` bytes of `name`. */
function hashOfLetters(superblock: Ext4Superblock, version: number): (length: number) => number {
  const letters = superblock.flags & UNSIGNED_HASH ? name : signedName;
  const { hashSeed } = superblock;
  const seed = Int32Array.from(
    DEFAULT_SEED,
    (usual, i) => isZero(hashSeed) ? usual : getU32(hashSeed, 4 * i),
  );
  const hash = [legacy, halfMd4, tea][version];
  return (length) => {
    state.set(seed);
    const result = (hash(letters, length) & ~1) >>> 0;
    return result === END_HASH ? END_HASH - 2 : result;
  };
}

type Letters = Uint8Array | Int8Array;

function legacy(letters: Letters, length: number): number {
  let newer = 0x12a3fe2d;
  let older = 0x37abe8f9;
  for (let i = 0; i < length; i++) {
    const next = (older + (newer ^ Math.imul(letters[i], 7152373))) | 0;
    older = newer;
    newer = next < 0 ? (next - 0x7fffffff) | 0 : next;
  }
  return newer << 1;
}

/**
 * Fills `words` words of `input` with the letters from `start` on, four to a word. Where the name
 * runs out, a word is padded with the number of letters from `start` to the end.
 */
function pack(letters: Letters, start: number, length: number, words: number): void {
  const padding = Math.imul(length - start, 0x01010101);
  for (let word = 0; word < words; word++) {
    const first = start + 4 * word;
    let value = padding;
    for (let at = first; at < first + 4 && at < length; at++) {
      value = (letters[at] + (value << 8)) | 0;
    }
    input[word] = value;
  }
}

/** Half MD4 takes 24 steps, in three rounds of eight. Each step adds this word of the input. */
const MD4_WORDS = [0, 1, 2, 3, 4, 5, 6, 7, 1, 3, 5, 7, 0, 2, 4, 6, 3, 7, 2, 6, 1, 5, 0, 4];
/** Each step then rotates left by this many bits. */
const MD4_SHIFTS = [
  3,
  7,
  11,
  19,
  3,
  7,
  11,
  19,
  3,
  5,
  9,
  13,
  3,
  5,
  9,
  13,
  3,
  9,
  11,
  15,
  3,
  9,
  11,
  15,
];

/** MD4's functions F, G and H, one for each round, with that round's constant added. */
function md4Mix(step: number, b: number, c: number, d: number): number {
  if (step < 8) return (b & c) | (~b & d);
  if (step < 16) return (((b & c) | (b & d) | (c & d)) + 0x5a827999) | 0;
  return ((b ^ c ^ d) + 0x6ed9eba1) | 0;
}

function halfMd4(letters: Letters, length: number): number {
  for (let start = 0; start < length; start += 32) {
    pack(letters, start, length, 8);
    let a = state[0];
    let b = state[1];
    let c = state[2];
    let d = state[3];
    for (let step = 0; step < 24; step++) {
      const sum = (a + md4Mix(step, b, c, d) + input[MD4_WORDS[step]]) | 0;
      a = d;
      d = c;
      c = b;
      b = (sum << MD4_SHIFTS[step]) | (sum >>> (32 - MD4_SHIFTS[step]));
    }
    state[0] += a;
    state[1] += b;
    state[2] += c;
    state[3] += d;
  }
  return state[1];
}

/** The Tiny Encryption Algorithm, with the name as its key. */
function tea(letters: Letters, length: number): number {
  for (let start = 0; start < length; start += 16) {
    pack(letters, start, length, 4);
    let a = state[0];
    let b = state[1];
    for (let round = 1; round <= 16; round++) {
      const sum = Math.imul(round, 0x9e3779b9);
      a = (a + (((b << 4) + input[0]) ^ (b + sum) ^ ((b >>> 5) + input[1]))) | 0;
      b = (b + (((a << 4) + input[2]) ^ (a + sum) ^ ((a >>> 5) + input[3]))) | 0;
    }
    state[0] += a;
    state[1] += b;
  }
  return state[0];
}
