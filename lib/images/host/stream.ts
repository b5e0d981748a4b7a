/** Single files that are read or written from start to end, and so may be pipes. */

import { onHost } from "./errors.ts";
import { FileDevice, writeFully } from "./file_device.ts";
import { kernelPath } from "./path.ts";

interface Input {
  device: FileDevice;
  kind: "file" | "directory" | "pipe" | "other";
}

export function openInput(path: string): Input {
  const file = onHost(path, () => Deno.openSync(kernelPath(path))), info = file.statSync();
  const kind = info.isFile
    ? "file"
    : info.isDirectory
    ? "directory"
    : info.isFifo
    ? "pipe"
    : "other";
  return { device: new FileDevice(file, path), kind };
}

interface Sink extends Disposable {
  write(bytes: Uint8Array): void;
}

/** `mode` is for a file that has to be made. */
export function openOutput(path: string, mode: number | undefined): Sink {
  const file = Deno.openSync(path, { write: true, create: true, mode });
  return { write: (bytes) => writeFully(file, bytes), [Symbol.dispose]: () => file.close() };
}
