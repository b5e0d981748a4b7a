/**
 * pax headers: records of the form `LENGTH KEY=VALUE\n` that add to, or overrule, a plain header.
 */

import { concat } from "../../core/base/bytes.ts";
import { byteLength, decode, encode, LINE_FEED } from "../../core/base/text.ts";
import { badArchive, BLANK } from "./header.ts";

export type Pax = Map<string, string>;

const EQUALS = 0x3d;

export const SPARSE_MAP = "GNU.sparse.map";
/** The oldest sparse format repeats these two keys, in turn. */
const SPARSE_PAIR = ["GNU.sparse.offset", "GNU.sparse.numbytes"];

export function readPax(data: Uint8Array, into: Pax): void {
  const pairs: string[] = [];
  for (let at = 0; at < data.length && data[at] !== 0;) {
    const blank = data.indexOf(BLANK, at);
    const equals = data.indexOf(EQUALS, blank);
    const end = at + Number(decode(data.subarray(at, blank)));
    if (blank < 0 || equals < 0 || !(equals < end) || data[end - 1] !== LINE_FEED) {
      throw badArchive("a pax header is damaged");
    }
    const key = decode(data.subarray(blank + 1, equals));
    const value = decode(data.subarray(equals + 1, end - 1));
    if (SPARSE_PAIR.includes(key)) pairs.push(value);
    else into.set(key, value);
    at = end;
  }
  if (pairs.length > 0) into.set(SPARSE_MAP, pairs.join(","));
}

/** An empty value means that the plain header counts after all. */
export function paxNumber(pax: Pax, key: string, form = /^-?\d+(\.\d*)?$/): number | undefined {
  const value = pax.get(key);
  if (!value) return undefined;
  const text = form.exec(value)?.[0];
  if (!text) throw badArchive(`the pax value of ${key} is not a number`);
  // This rounds down by the digits. As a float, .999999999 could become the next second.
  const isNegativeFraction = /^-.*\.\d*[1-9]/.test(text);
  return parseInt(text, 10) - (isNegativeFraction ? 1 : 0);
}

/** Whole seconds. As in GNU tar and bsdtar, what follows the number is ignored: `1e-05` is 1. */
export function paxTime(pax: Pax, key: string): number | undefined {
  return paxNumber(pax, key, /^-?\d+(\.\d*)?/);
}

export function paxBytes(pax: Pax): Uint8Array {
  return concat([...pax].map(([key, value]) => recordOf(key, value)));
}

function recordOf(key: string, value: string): Uint8Array {
  const rest = ` ${key}=${value}\n`;
  const size = byteLength(rest);
  // The length counts its own digits, and adding those may give it one more.
  const estimate = size + String(size).length;
  const length = size + String(estimate).length;
  return encode(length + rest);
}
