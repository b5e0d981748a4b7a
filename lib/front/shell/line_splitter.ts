/** Cuts a script into lines, however an editor saved it. */

import { concat, MiB } from "../../core/base/bytes.ts";
import { invalid } from "../../core/base/error.ts";
import { formatSize } from "../../core/base/size.ts";
import { byteLength, decode, encode, LINE_FEED } from "../../core/base/text.ts";

const LONGEST_LINE = 4 * MiB;
const BYTE_ORDER_MARK = "\ufeff";

export class LineSplitter {
  /** The start of a line whose end has not arrived. */
  #rest: Uint8Array = new Uint8Array();
  #isEncodingKnown = false;
  #utf16: TextDecoder | undefined;
  #sawLineFeed = false;

  /** The lines that this chunk completes. Pass nothing at the end of the input. */
  *split(chunk: Uint8Array | undefined): Generator<string> {
    const bytes = this.#take(chunk);
    const end = chunk ? bytes.lastIndexOf(LINE_FEED) + 1 : bytes.length;
    this.#rest = bytes.subarray(end);
    this.#sawLineFeed ||= chunk !== undefined && end > 0;
    // A script with no line feed at all may end its lines as old Macs did.
    const lines = decode(bytes.subarray(0, end)).split(this.#sawLineFeed ? "\n" : /[\r\n]/);
    if (lines.at(-1) === "") lines.pop();
    for (const line of lines) yield clean(line);
    if (this.#rest.length > LONGEST_LINE) throw tooLong();
  }

  /** All that is not yet split, as UTF-8 or plain bytes. */
  #take(chunk: Uint8Array | undefined): Uint8Array {
    if (this.#utf16) return concat([this.#rest, fromUtf16(this.#utf16, chunk)]);
    const bytes = concat([this.#rest, chunk ?? new Uint8Array()]);
    if (this.#isEncodingKnown || (bytes.length < 2 && bytes[0] !== LINE_FEED)) return bytes;
    this.#isEncodingKnown = true;
    if (bytes[0] === 0xff && bytes[1] === 0xfe) this.#utf16 = new TextDecoder("utf-16le");
    if (bytes[0] === 0xfe && bytes[1] === 0xff) this.#utf16 = new TextDecoder("utf-16be");
    return this.#utf16 ? fromUtf16(this.#utf16, bytes) : bytes;
  }
}

function fromUtf16(decoder: TextDecoder, chunk: Uint8Array | undefined): Uint8Array {
  return encode(decoder.decode(chunk, { stream: chunk !== undefined }));
}

function clean(line: string): string {
  // A character takes at most 3 bytes, so a short line need not be measured.
  if (line.length * 3 > LONGEST_LINE && byteLength(line) > LONGEST_LINE) throw tooLong();
  if (line.includes("\0")) {
    throw invalid(
      "The script holds a zero byte; save it as UTF-8, or as UTF-16 with a byte-order mark",
    );
  }
  let end = line.length;
  while (line[end - 1] === "\r") end--;
  return line.slice(line[0] === BYTE_ORDER_MARK ? 1 : 0, end);
}

function tooLong(): Error {
  return invalid(`A line has at most ${formatSize(LONGEST_LINE)}`);
}
