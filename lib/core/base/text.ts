/**
 * Names on the disk are bytes, and need not be UTF-8. To carry them in strings without loss, a
 * byte that is not part of valid UTF-8 becomes the lone surrogate U+DC00 + byte, which no valid
 * text contains. Python treats file names the same way.
 */

import { compareBytes, concat } from "./bytes.ts";

export const LINE_FEED = 10;
export const CARRIAGE_RETURN = 13;

export const STRAY_BASE = 0xdc00;
const STRAY_BYTE = /([\udc80-\udcff])/u;
const NOT_ASCII = /[^\x00-\x7f]/;
const SHORT = 64;

const encoder = new TextEncoder();
const decoder = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

export function encode(text: string): Uint8Array {
  if (text.length <= SHORT && isAscii(text)) {
    // For a few letters, this loop is several times faster than a call to the encoder.
    const bytes = new Uint8Array(text.length);
    for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
    return bytes;
  }
  if (isUtf8(text)) return encoder.encode(text);
  return concat(
    text.split(STRAY_BYTE).map((part, i) =>
      i % 2 === 0 ? encoder.encode(part) : Uint8Array.of(part.charCodeAt(0) - STRAY_BASE)
    ),
  );
}

/** As `encode`, into an array that has room. Returns the length. */
export function encodeInto(text: string, into: Uint8Array): number {
  for (let i = 0; i < text.length; i++) {
    const code = text.charCodeAt(i);
    into[i] = code;
    if (code < 0x80) continue;
    const bytes = encode(text);
    into.set(bytes);
    return bytes.length;
  }
  return text.length;
}

export function decode(bytes: Uint8Array): string {
  let allBits = bytes.length > SHORT ? 0x80 : 0;
  for (let i = 0; allBits < 0x80 && i < bytes.length; i++) allBits |= bytes[i];
  // As in `encode`, a short name in ASCII is not worth a call to the decoder.
  if (allBits < 0x80) return String.fromCharCode.apply(null, bytes as unknown as number[]);
  return tryDecode(bytes) ?? decodeWithStrays(bytes);
}

function tryDecode(bytes: Uint8Array): string | undefined {
  try {
    return decoder.decode(bytes);
  } catch {
    return undefined;
  }
}

function decodeWithStrays(bytes: Uint8Array): string {
  let text = "";
  for (let at = 0; at < bytes.length;) {
    const length = sequenceLength(bytes, at);
    const letter = length > 1 ? tryDecode(bytes.subarray(at, at + length)) : undefined;
    text += letter ?? String.fromCharCode(bytes[at] < 0x80 ? bytes[at] : STRAY_BASE + bytes[at]);
    at += letter === undefined ? 1 : length;
  }
  return text;
}

/** How many bytes the UTF-8 sequence at `at` claims to have; 1 if it plainly is none. */
function sequenceLength(bytes: Uint8Array, at: number): number {
  if (bytes[at] < 0xc2 || (bytes[at + 1] & 0xc0) !== 0x80) return 1;
  // The first byte starts with as many ones as the sequence has bytes.
  return Math.min(4, Math.clz32(~bytes[at] << 24));
}

/** The text in a fixed-size field, which ends at its first zero byte. */
export function decodeField(field: Uint8Array): string {
  const end = field.indexOf(0);
  return decode(end < 0 ? field : field.subarray(0, end));
}

export function isAscii(text: string): boolean {
  return !NOT_ASCII.test(text);
}

export function isUtf8(text: string): boolean {
  return !STRAY_BYTE.test(text);
}

export function byteLength(text: string): number {
  return isAscii(text) ? text.length : encode(text).length;
}

/** The one spelling of these bytes, so that equal names are equal strings. */
export function canonical(text: string): string {
  return text.isWellFormed() ? text : decode(encode(text));
}

/** Sorts in place by bytes, which gives the same order in every locale. */
export function sortNames(names: string[]): string[] {
  // Strings compare as their bytes do, up to the surrogates.
  if (!names.some((name) => /[\ud800-\uffff]/.test(name))) return names.sort();
  return names.sort((a, b) => compareBytes(encode(a), encode(b)));
}

/** A path up to and including its last slash; "" if it has none. */
export function folderOf(path: string): string {
  return path.slice(0, path.lastIndexOf("/") + 1);
}

/** "1 block", "2 blocks". */
export function counted(count: number, one: string, many = `${one}s`): string {
  return `${count} ${count === 1 ? one : many}`;
}
