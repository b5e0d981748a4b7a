/** A sparse member stores only its data, with a map of where that goes. GNU tar has four forms. */

import { decode } from "../../core/base/text.ts";
import { inArray } from "../../core/disk/struct.ts";
import type { Stretch } from "../ext4/stretches.ts";
import type { ByteStream } from "./byte_stream.ts";
import {
  badArchive,
  Extension,
  FLAG,
  type Header,
  LONG_NUMBER_SIZE,
  readNumber,
  RECORD_SIZE,
} from "./header.ts";
import { type Pax, paxNumber, SPARSE_MAP } from "./pax.ts";

const MOST_STRETCHES = 2 ** 21;

/** Where a file's stored bytes belong. */
export interface DataMap {
  size: number;
  stretches: Stretch[];
  /** How many bytes of data still follow in the archive. */
  unread: number;
}

/** Reads any map that follows the header. `stored` is the member's size in the archive. */
export function readDataMap(stream: ByteStream, header: Header, pax: Pax, stored: number): DataMap {
  const size = paxNumber(pax, "GNU.sparse.realsize") ?? paxNumber(pax, "GNU.sparse.size");
  if (header.flag === FLAG.sparse) {
    return checkedMap(mapInHeaders(stream, header), header.realSize, stored);
  }
  if (size === undefined) return checkedMap([0, stored], stored, stored);
  // Versions 0.0 and 0.1 of the pax form keep the map in the pax header, and 1.0 before the data.
  if (pax.get("GNU.sparse.major") !== "1") {
    return checkedMap(pax.get(SPARSE_MAP)?.split(",").map(Number) ?? [], size, stored);
  }
  const start = stream.position;
  const numbers = mapInData(stream);
  const mapSize = stream.position - start;
  return checkedMap(numbers, size, stored - mapSize);
}

/** GNU's own format: pairs in the header, and in extension records after it. */
function mapInHeaders(stream: ByteStream, header: Header): number[] {
  const numbers: number[] = [];
  let part: { pairs: Uint8Array; hasExtension: number } = header;
  while (true) {
    for (let at = 0; at < part.pairs.length && part.pairs[at] !== 0; at += LONG_NUMBER_SIZE) {
      numbers.push(readNumber(part.pairs, at, LONG_NUMBER_SIZE));
    }
    if (!part.hasExtension) return numbers;
    if (numbers.length > 2 * MOST_STRETCHES) throw badMap();
    part = new Extension(inArray(stream.exactly(RECORD_SIZE)));
  }
}

/** A count and then the pairs, in decimal, one number to a line, padded to whole records. */
function mapInData(stream: ByteStream): number[] {
  const numbers: number[] = [];
  let unfinished = "";
  do {
    const lines = (unfinished + decode(stream.exactly(RECORD_SIZE))).split("\n");
    unfinished = lines.pop()!;
    numbers.push(...lines.map(Number));
    if (lines.length === 0 || !(numbers[0] <= MOST_STRETCHES)) throw badMap();
  } while (numbers.length <= 2 * numbers[0]);
  return numbers.slice(1, 1 + 2 * numbers[0]);
}

/** `numbers` are positions and lengths, in turn. */
function checkedMap(numbers: number[], size: number, stored: number): DataMap {
  const stretches: Stretch[] = [];
  let end = 0;
  let total = 0;
  for (let i = 0; i < numbers.length; i += 2) {
    const position = numbers[i];
    const length = numbers[i + 1];
    const areIntegers = Number.isSafeInteger(position) && Number.isSafeInteger(length);
    if (!areIntegers || position < end || length < 0) throw badMap();
    stretches.push({ position, length });
    end = position + length;
    total += length;
  }
  if (!Number.isSafeInteger(size) || end > size || total !== stored) throw badMap();
  return { size, stretches, unread: stored };
}

function badMap(): Error {
  return badArchive("the map of a sparse file is damaged");
}
