/** Reading ahead: one large read of the host in place of many small ones. */

import { KiB } from "../../core/base/bytes.ts";
import { type Device, forwardingTo } from "../../core/base/device.ts";

const WINDOW_SIZE = 128 * KiB;
/** A walk of a tree goes through inodes, directories and data by turns, each mostly in order. */
const STREAMS = 4;
/** A read this little past the end of another is taken to go on from it. */
const LONGEST_SKIP = 16 * KiB;

/** Where some reads have come to, and the bytes that are held from `start` up to there. */
interface Stream {
  start: number;
  end: number;
  window?: Uint8Array;
}

/**
 * Joins reads that follow one another, since a host call costs far more than a copy. It is for an
 * image that is locked for reading, and so cannot change.
 */
export function readingAhead(device: Device): Device {
  /** The one that was used last comes first. */
  const streams = Array.from(
    { length: STREAMS },
    (): Stream => ({ start: -Infinity, end: -Infinity }),
  );

  function read(position: number, into: Uint8Array): void {
    const end = position + into.length;
    const found = streams.findIndex((stream) => goesOnFrom(stream, position));
    // If none is found, the index -1 takes the one that was unused for longest.
    if (found !== 0) streams.unshift(...streams.splice(found, 1));
    const stream = streams[0];
    if (found < 0 || end > stream.end) {
      stream.start = end;
      stream.end = end;
      if (found < 0 || into.length > WINDOW_SIZE / 2) return device.read(position, into);
      fillWindow(device, stream, position);
    }
    if (into.length > 0) {
      into.set(stream.window!.subarray(position - stream.start, end - stream.start));
    }
  }

  return { ...forwardingTo(device), read };
}

function goesOnFrom({ start, end }: Stream, position: number): boolean {
  return position >= start && position <= end + LONGEST_SKIP;
}

function fillWindow(device: Device, stream: Stream, position: number): void {
  stream.window ??= new Uint8Array(WINDOW_SIZE);
  device.read(position, stream.window);
  stream.start = position;
  stream.end = position + WINDOW_SIZE;
}
