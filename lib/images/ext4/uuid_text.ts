/** UUIDs as people write them. */

import { hex } from "../../core/base/bytes.ts";
import { invalid } from "../../core/base/error.ts";

/** "random" gives a new one. */
export function parseUuid(text: string): Uint8Array {
  if (text === "random") return parseUuid(crypto.randomUUID());
  if (!/^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i.test(text)) {
    throw invalid(`'${text}' is not a UUID; use 'random', or hex digits in groups of 8-4-4-4-12`);
  }
  return Uint8Array.from(text.match(/\w\w/g)!, (pair) => parseInt(pair, 16));
}

export function formatUuid(uuid: Uint8Array): string {
  return hex(uuid).replace(/(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
}
