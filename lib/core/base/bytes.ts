/** Little-endian numbers in byte arrays, and comparisons of bytes. */

import { invalid } from "./error.ts";

export const KiB = 1024;
export const MiB = 1024 * KiB;
export const GiB = 1024 * MiB;

export function getU16(bytes: Uint8Array, at: number): number {
  return bytes[at] | (bytes[at + 1] << 8);
}

export function getU32(bytes: Uint8Array, at: number): number {
  return (bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24)) >>> 0;
}

export function setU16(bytes: Uint8Array, at: number, value: number): void {
  bytes[at] = value;
  bytes[at + 1] = value >>> 8;
}

export function setU32(bytes: Uint8Array, at: number, value: number): void {
  bytes[at] = value;
  bytes[at + 1] = value >>> 8;
  bytes[at + 2] = value >>> 16;
  bytes[at + 3] = value >>> 24;
}

/**
 * A number from its low and high parts. The usual case skips the multiplication, after which the
 * engine would treat even a small result as a slow kind of number.
 */
export function join(low: number, high: number, unit = 2 ** 32): number {
  return high === 0 ? low : low + high * unit;
}

export function isZero(bytes: Uint8Array, start = 0, end = bytes.length): boolean {
  let at = start;
  // Real data shows itself in the first bytes. Past them, look at a word at a time.
  for (; at < end && (at < start + 64 || (bytes.byteOffset + at) % 4 !== 0); at++) {
    if (bytes[at] !== 0) return false;
  }
  if (at === end) return true;
  const words = new Int32Array(bytes.buffer, bytes.byteOffset + at, (end - at) >>> 2);
  for (let i = 0; i < words.length; i++) if (words[i] !== 0) return false;
  for (at += words.byteLength; at < end; at++) if (bytes[at] !== 0) return false;
  return true;
}

export function compareBytes(a: Uint8Array, b: Uint8Array): number {
  const shared = Math.min(a.length, b.length);
  for (let i = 0; i < shared; i++) if (a[i] !== b[i]) return a[i] - b[i];
  return a.length - b.length;
}

export function concat(parts: readonly Uint8Array[]): Uint8Array {
  const whole = new Uint8Array(parts.reduce((sum, part) => sum + part.length, 0));
  let at = 0;
  for (const part of parts) {
    whole.set(part, at);
    at += part.length;
  }
  return whole;
}

export function roundUp(value: number, unit: number): number {
  return Math.ceil(value / unit) * unit;
}

export function hex(bytes: Uint8Array): string {
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
}

/** A caller may check no types, and other kinds of data would be stored wrongly without a word. */
export function requireBytes(data: Uint8Array): Uint8Array {
  if (data instanceof Uint8Array) return data;
  throw invalid("Bytes must be given as a Uint8Array");
}
