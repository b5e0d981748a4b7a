/** A tar archive that can be read from the start as often as needed. */

import { MiB } from "../../core/base/bytes.ts";
import type { Readable } from "../../core/base/device.ts";
import { FsError } from "../../core/base/error.ts";
import type { Steps } from "../../core/base/steps.ts";
import { onHost } from "../host/errors.ts";
import { readFully } from "../host/file_device.ts";
import { Spool } from "../host/spool.ts";
import { openInput } from "../host/stream.ts";

export class Archive {
  /** Whether a digest proves that it is whole, so that it needs no end blocks. */
  isVerified = false;
  /** The plain archive passes through this on its way to the reader. It may throw at the end. */
  checked = (chunks: Generator<Uint8Array>): Generator<Uint8Array> => chunks;

  /** `label` is its name in errors. `isFromPipe` is seldom asked, and may be slow. */
  constructor(
    readonly label: string,
    readonly bytes: Readable & { close(): void },
    readonly isFromPipe: () => boolean = () => false,
  ) {}

  [Symbol.dispose](): void {
    this.bytes.close();
  }
}

/** A pipe, such as bash's `<(...)`, is taken in whole, and before the image is locked. */
export function* openArchive(path: string): Steps<Archive> {
  const { device, kind } = openInput(path);
  if (kind === "file") return new Archive(path, device);
  try {
    if (kind !== "pipe") throw new FsError("EINVAL", { path, reason: "Not a tar archive" });
    const spool = new Spool();
    const buffer = new Uint8Array(MiB);
    while (true) {
      const count = onHost(path, () => readFully(device.file, buffer));
      if (count === 0) break;
      spool.append(buffer.subarray(0, count));
      yield;
    }
    return new Archive(path, spool, () => true);
  } finally {
    device.close();
  }
}
