/** Sizes as people write them: `512`, `4K`, `1.5GiB`. */

import { KiB } from "./bytes.ts";
import { invalid } from "./error.ts";

const UNITS = ["", "K", "M", "G", "T"];

export function parseSize(text: string): number {
  const match = /^(\d+(?:\.\d+)?)(?:([KMGT])(?:i?B)?|B)?$/i.exec(text);
  const unit = KiB ** UNITS.indexOf(match?.[2]?.toUpperCase() ?? "");
  const size = Number(match?.[1]) * unit;
  if (Number.isNaN(size) || (unit === 1 && !Number.isInteger(size))) {
    throw invalid(`'${text}' is not a size; use a whole number of bytes, or K, M, G or T`);
  }
  if (size > Number.MAX_SAFE_INTEGER) throw invalid(`'${text}' is too large`);
  return Math.floor(size);
}

export function formatSize(size: number): string {
  let unit = 0;
  while (unit < UNITS.length - 1 && size >= KiB ** (unit + 1)) unit++;
  const amount = Number((size / KiB ** unit).toFixed(1));
  return unit === 0 ? `${size} B` : `${amount} ${UNITS[unit]}iB`;
}

/** Library callers can pass any number; offsets and counts must be whole and not negative. */
export function requireCount(value: number, what: string, largest = Number.MAX_SAFE_INTEGER): void {
  if (!Number.isInteger(value) || value < 0) {
    throw invalid(`The ${what} must be a whole number, 0 or more, not ${value}`);
  }
  if (value > largest) throw invalid(`The ${what} must be at most ${largest}, not ${value}`);
}
