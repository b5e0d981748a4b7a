/** What the course's `create` writes. */

import { LINE_FEED } from "../base/text.ts";

const FIRST_LETTER = 65;
const ALPHABET = 37;
export const LETTERS_PER_LINE = 40;
/** After this many bytes, the letters and the line breaks fall the same way again. */
const PERIOD = ALPHABET * (LETTERS_PER_LINE + 1);

/** The first `size` bytes of the pattern, in chunks. */
export function* letters(size: number, lineBreak = LINE_FEED): Generator<Uint8Array> {
  const chunk = new Uint8Array(Math.min(size, 256 * PERIOD));
  let letter = 0;
  for (let at = 0; at < chunk.length; at++) {
    const isBreak = at % (LETTERS_PER_LINE + 1) === LETTERS_PER_LINE;
    chunk[at] = isBreak ? lineBreak : FIRST_LETTER + (letter++ % ALPHABET);
  }
  for (let left = size; left > 0; left -= chunk.length) yield chunk.subarray(0, left);
}
