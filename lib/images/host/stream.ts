/** Single files that are read or written from start to end, and so may be pipes. */

import { onHost } from "./errors.ts";
import { FileDevice, writeFully } from "./file_device.ts";
import { kernelPath } from "./path.ts";
import type { HostFile } from "./tree.ts";

interface Input {
  device: FileDevice;
  kind: "file" | "directory" | "pipe" | "other";
}

export function openInput(path: string): Input {
  const file = onHost(path, () => Deno.openSync(kernelPath(path)));
  return { device: new FileDevice(file, path), kind: kindOf(file.statSync()) };
}

function kindOf(info: Deno.FileInfo): Input["kind"] {
  if (info.isFile) return "file";
  if (info.isDirectory) return "directory";
  return info.isFifo ? "pipe" : "other";
}

export type Sink = Pick<HostFile, "write" | "close">;

/** For a pipe or a device. It takes the bytes in the order given, whatever their positions. */
export function openOutput(path: string): Sink {
  const file = Deno.openSync(path, { write: true });
  return { write: (_, bytes) => writeFully(file, bytes), close: () => file.close() };
}
