/** Parts of the image that hold nothing: finding out whether they do, and making them so. */

import { isZero, KiB, MiB } from "../../core/base/bytes.ts";
import { chunksOf, type Device, forEachPiece } from "../../core/base/device.ts";
import type { Steps } from "../../core/base/steps.ts";
import { addRun, type Run } from "../../core/disk/block_set.ts";
import type { Chunk } from "../ext4/stretches.ts";
import { onHost } from "../host/errors.ts";
import type { HostFile } from "../host/tree.ts";
import { workingDirectory } from "../host/working_directory.ts";
import { hasMark } from "../partitions/signatures.ts";
import type { Range } from "../partitions/table.ts";
import type { Image } from "./image.ts";

/** Less than this is read in about the time that it takes to load libc. */
const WORTH_ASKING = 16 * MiB;

/** Hosts keep holes in units of about this size. */
const HOST_BLOCK = 4 * KiB;

/** A device that starts at this offset in the image's file. */
export interface Part {
  device: Device;
  offset: number;
}

export function* holdsOnlyZeros(
  image: Image,
  part: Part,
  from: number,
  to: number,
): Steps<boolean> {
  return (yield* firstNonZero(image, part, from, to)) === undefined;
}

export function* firstNonZero(
  image: Image,
  part: Part,
  from: number,
  to: number,
): Steps<number | undefined> {
  using host = new HostView(to - from > WORTH_ASKING ? image.hostPath() : undefined, "openFile");
  for (const { position, bytes } of dataIn(host, part, from, to)) {
    if (!isZero(bytes)) return position + bytes.findIndex((byte) => byte !== 0);
    yield;
  }
}

/**
 * Makes the ranges read as zeros, past the journal: nothing in them may be needed. They become
 * holes where the host can do that. The `kept` ranges are erased too, but keep their space.
 */
export function* erase(image: Image, part: Part, ranges: Range[], kept: Range[] = []): Steps {
  using host = new HostView(image.hostPath(), "editFile");
  for (const range of ranges) {
    const isHole = host.file?.punchHole(part.offset + range.offset, range.size);
    if (!isHole) yield* overwrite(host, part, range);
    yield;
  }
  for (const range of kept) yield* overwrite(host, part, range);
  part.device.sync();
}

/** Writes zeros over only what is not zero yet. */
function* overwrite(host: HostView, part: Part, { offset, size }: Range): Steps {
  for (const chunk of dataIn(host, part, offset, offset + size)) {
    writeZerosOver(part.device, chunk);
    yield;
  }
}

function writeZerosOver(device: Device, { position, bytes }: Chunk): void {
  const used: Run[] = [];
  forEachPiece(position, bytes.length, HOST_BLOCK, (_index, _offset, start, count) => {
    if (!isZero(bytes, start, start + count)) addRun(used, { start, count });
  });
  for (const { start, count } of used) device.write(position + start, new Uint8Array(count));
}

/** Where the host can say where its holes are, a large file that is mostly those takes no time. */
function* dataIn(
  { file }: HostView,
  { device, offset }: Part,
  from: number,
  to: number,
): Generator<Chunk> {
  for (let position = from; position < to;) {
    const [start, end] = file?.nextData(offset + position, offset + to) ??
      [offset + position, offset + to];
    position = start - offset;
    for (const bytes of chunksOf(device, position, end - offset)) {
      yield { position, bytes };
      position += bytes.length;
    }
  }
}

/** The image's file as the host sees it, with its holes. An image in memory has none. */
export class HostView {
  readonly file: HostFile | undefined;

  constructor(path: string | undefined, open: "openFile" | "editFile") {
    this.file = path === undefined ? undefined : onHost(path, () => workingDirectory()[open](path));
  }

  isHole(position: number, length: number): boolean {
    return this.file?.nextData(position, position + length)[0] === position + length;
  }

  [Symbol.dispose](): void {
    this.file?.close();
  }
}

/**
 * resize2fs lengthens a file by writing the digit 0 as its last byte, which may lie past the file
 * system. That is nobody's data, so a search from the file system's end may stop before it.
 */
export function beforePadding(device: Device, from: number, to: number): number {
  return from > 0 && from < to && to === device.size() && hasMark(device, -1, "0") ? to - 1 : to;
}
