/** Whether a part of the image holds nothing, and so may be overwritten. */

import { isZero, MiB } from "../base/bytes.ts";
import { chunksOf, type Device } from "../base/device.ts";
import { onHost } from "../base/error.ts";
import type { Steps } from "../base/steps.ts";
import { workingDirectory } from "../host/working_directory.ts";
import type { Image } from "./image.ts";
import { hasMark } from "./probe/signatures.ts";

/** Less than this is read in about the time that it takes to load libc. */
const WORTH_ASKING = 16 * MiB;

/** Where the host can say where its holes are, a large file that is mostly those takes no time. */
export function* holdsOnlyZeros(
  image: Image,
  { device, offset }: { device: Device; offset: number },
  from: number,
  to: number,
): Steps<boolean> {
  const path = to - from > WORTH_ASKING ? image.hostPath() : undefined;
  const file = path === undefined
    ? undefined
    : onHost(path, () => workingDirectory().openFile(path));
  try {
    for (let at = offset + from; at < offset + to;) {
      const [start, end] = file?.nextData(at, offset + to) ?? [at, offset + to];
      for (const chunk of chunksOf(device, start - offset, end - offset)) {
        if (!isZero(chunk)) return false;
        yield;
      }
      at = end;
    }
    return true;
  } finally {
    file?.close();
  }
}

/**
 * resize2fs lengthens a file by writing the digit 0 as its last byte, which may lie past the file
 * system. That is nobody's data, so a search from the file system's end may stop before it.
 */
export function beforePadding(device: Device, from: number, to: number): number {
  return from > 0 && from < to && to === device.size() && hasMark(device, -1, "0") ? to - 1 : to;
}
