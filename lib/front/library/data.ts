/** `deno run` checks no types, and other kinds of data would be stored wrongly without a word. */

import { invalid } from "../../core/base/error.ts";
import { encode } from "../../core/base/text.ts";

export function requireBytes(data: Uint8Array): Uint8Array {
  if (data instanceof Uint8Array) return data;
  throw invalid("Bytes must be given as a Uint8Array");
}

export function bytesOf(data: Uint8Array | string): Uint8Array {
  return typeof data === "string" ? encode(data) : requireBytes(data);
}
