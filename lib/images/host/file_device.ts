/** Reads and writes a file of the host as a block device. */

import type { Device } from "../../core/base/device.ts";
import { onHost } from "./errors.ts";
import { SYSTEM } from "./system.ts";

/** A device in a file of the host. */
export class FileDevice implements Device {
  /** `path` names the file in error messages. */
  constructor(readonly file: Deno.FsFile, readonly path: string) {}

  /** A temporary file. It is removed while it is open, so that not even a kill leaves it behind. */
  static temporary(): FileDevice {
    return onHost(`temporary file in ${SYSTEM.temporaryFolder}`, () => {
      const path = Deno.makeTempFileSync({ prefix: "ufs-" });
      const file = Deno.openSync(path, { read: true, write: true });
      Deno.removeSync(path);
      return new FileDevice(file, path);
    });
  }

  size(): number {
    return onHost(this.path, () => this.file.seekSync(0, Deno.SeekMode.End));
  }

  read(position: number, into: Uint8Array): void {
    onHost(this.path, () => {
      this.file.seekSync(position, Deno.SeekMode.Start);
      const count = readFully(this.file, into);
      into.fill(0, count);
    });
  }

  write(position: number, bytes: Uint8Array): void {
    onHost(this.path, () => {
      this.file.seekSync(position, Deno.SeekMode.Start);
      writeFully(this.file, bytes);
    });
  }

  resize(size: number): void {
    onHost(this.path, () => this.file.truncateSync(size));
  }

  sync(): void {
    onHost(this.path, () => this.file.syncDataSync());
  }

  close(): void {
    this.file.close();
  }
}

/** One read may return less than was asked for. This returns less only at the end of the file. */
export function readFully(file: Pick<Deno.FsFile, "readSync">, into: Uint8Array): number {
  let done = 0;
  while (done < into.length) {
    const count = file.readSync(done === 0 ? into : into.subarray(done));
    if (count === null) break;
    done += count;
  }
  return done;
}

export function writeFully(file: Pick<Deno.FsFile, "writeSync">, bytes: Uint8Array): void {
  let done = 0;
  while (done < bytes.length) {
    done += file.writeSync(done === 0 ? bytes : bytes.subarray(done));
  }
}
