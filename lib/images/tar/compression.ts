/** Chooses the compression: by an archive's first bytes to read it, and by its name to write it. */

import { compareBytes, MiB } from "../../core/base/bytes.ts";
import { chunksOf, type Readable, readBytes } from "../../core/base/device.ts";
import { FsError } from "../../core/base/error.ts";
import type { Meter } from "../../core/base/steps.ts";
import { quoted } from "../host/quoting.ts";
import { gunzip, isGzip } from "./gzip.ts";
import { gzip } from "./gzip_writer.ts";
import { isZstd, unzstd, zstd } from "./zstd.ts";

/** The compressors that are left to a pipe. */
const OTHER_TOOLS: { tool: string; suffix: RegExp; magic?: number[] }[] = [
  { tool: "bzip2", suffix: /\.(bz2?|tbz2?|tb2|tz2)$/i, magic: [0x42, 0x5a, 0x68] },
  { tool: "xz", suffix: /\.t?xz$/i, magic: [0xfd, 0x37, 0x7a, 0x58, 0x5a, 0x00] },
  { tool: "lzma", suffix: /\.(lzma|tlz)$/i, magic: [0x5d, 0x00, 0x00] },
  { tool: "lzip", suffix: /\.lz$/i, magic: [0x4c, 0x5a, 0x49, 0x50] },
  { tool: "lz4", suffix: /\.t?lz4$/i, magic: [0x04, 0x22, 0x4d, 0x18] },
  { tool: "lzop", suffix: /\.(lzo|tzo)$/i, magic: [0x89, 0x4c, 0x5a, 0x4f] },
  { tool: "compress", suffix: /\.(ta?)?Z$/, magic: [0x1f, 0x9d] },
  { tool: "brotli", suffix: /\.br$/i },
];

export function isCompressed(archive: Readable): boolean {
  return isGzip(archive) || isZstd(archive);
}

/** The plain archive. Each chunk may be overwritten by the next. */
export function unpacked(archive: Readable, meter: Meter): Generator<Uint8Array> {
  function* read(start = 0, end = archive.size()): Generator<Uint8Array> {
    Object.assign(meter, { done: start, total: archive.size() });
    for (const chunk of chunksOf(archive, start, end)) {
      yield chunk;
      meter.done += chunk.length;
    }
  }
  if (isGzip(archive)) return gunzip(archive, read);
  return isZstd(archive) ? unzstd(archive, read) : read();
}

/** The error for something that does not even start as a tar archive. */
export function notAnArchive(archive: Readable): FsError {
  const tool = OTHER_TOOLS.find(({ magic }) => magic && startsWith(archive, magic))?.tool;
  if (!tool) return new FsError("EINVAL", { reason: "Not a tar archive" });
  return new FsError("ENOTSUP", {
    reason: `Compressed with ${tool}`,
    advice: `pipe it in through \`${tool} -dc\``,
  });
}

/** The bytes that a file of this name should hold. */
export function packedFor(path: string, chunks: Iterable<Uint8Array>): Iterable<Uint8Array> {
  const tool = OTHER_TOOLS.find(({ suffix }) => suffix.test(path))?.tool;
  if (tool) {
    throw new FsError("ENOTSUP", {
      path,
      reason: `ufs compresses with gzip and zstd, not ${tool}`,
      advice: ({ ufs }) => `use a pipe, as in \`${ufs("export")} | ${tool} > ${quoted(path)}\``,
    });
  }
  if (/\.(t?gz|taz)$/i.test(path)) return gzip(inWholeMiB(chunks));
  return /\.t?zstd?$/i.test(path) ? zstd(inWholeMiB(chunks)) : chunks;
}

/** Where a compressor's input is cut can show in its output, and must not depend on the image. */
function* inWholeMiB(chunks: Iterable<Uint8Array>): Generator<Uint8Array> {
  const piece = new Uint8Array(MiB);
  let length = 0;
  for (const chunk of chunks) {
    for (let at = 0; at < chunk.length;) {
      const part = chunk.subarray(at, at + piece.length - length);
      piece.set(part, length);
      at += part.length;
      length = (length + part.length) % piece.length;
      if (length === 0) yield piece;
    }
  }
  if (length > 0) yield piece.subarray(0, length);
}

function startsWith(archive: Readable, magic: number[]): boolean {
  return compareBytes(readBytes(archive, 0, magic.length), Uint8Array.from(magic)) === 0;
}
