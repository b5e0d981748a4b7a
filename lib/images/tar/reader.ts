/** Reads a tar archive as members: V7, ustar, GNU and pax, plain or compressed. */

import { isZero, MiB } from "../../core/base/bytes.ts";
import { readBytes } from "../../core/base/device.ts";
import { addPath, FsError } from "../../core/base/error.ts";
import { finish, newMeter } from "../../core/base/steps.ts";
import type { Chunk } from "../ext4/stretches.ts";
import { quoted } from "../host/quoting.ts";
import { contentsOf } from "../partitions/contents.ts";
import type { Archive } from "./archive.ts";
import { Losses } from "./losses.ts";
import { ByteStream } from "./byte_stream.ts";
import { isCompressed, notAnArchive, unpacked } from "./compression.ts";
import { badArchive, FLAG, Header, paddingAfter, RECORD_SIZE, TrailingData } from "./header.ts";
import type { Member } from "./member.ts";
import { type Headers, inRange, memberOf, readHeaders } from "./member_headers.ts";
import { type Pax, paxNumber } from "./pax.ts";
import { type DataMap, readDataMap } from "./sparse.ts";

/** Gives `undefined` now and then, as `Members` describes. */
export function* tarMembers(
  archive: Archive,
  losses = new Losses(),
  meter = newMeter(),
): Generator<Member | undefined> {
  const chunks = archive.checked(unpacked(archive.bytes, meter));
  try {
    yield* readMembers(archive, new ByteStream(chunks), losses);
  } catch (error) {
    throw addPath(error, archive.label);
  } finally {
    chunks.return(undefined);
  }
}

function* readMembers(
  archive: Archive,
  stream: ByteStream,
  losses: Losses,
): Generator<Member | undefined> {
  const { bytes, label, isVerified } = archive;
  const globalPax: Pax = new Map();
  const isPacked = isCompressed(bytes);
  if (isVerified && !stream.hasMore()) return;
  if (!isPacked) refuseNonArchive(archive);
  do {
    const headers = readHeaders(stream, globalPax, bytes);
    if (!headers) return yield* readPastEnd(stream, label, losses);
    const member = memberOf(headers, losses);
    const stored = dataSize(stream, member, headers, losses);
    const map = readDataMap(stream, headers.header, headers.pax, stored);
    if (member.type === "file") {
      member.size = map.size;
      member.dataAt = stream.position;
      member.chunks = () => readChunks(stream, map, label);
    }
    yield member;
    // Whatever the caller read of the data has been taken off `unread`.
    yield* stream.skip(map.unread);
    // umoci leaves out the last padding. A compressor's own end shows that nothing was cut off.
    if ((isPacked || isVerified) && !stream.hasMore()) break;
    finish(stream.skip(paddingAfter(stored)));
  } while (stream.hasMore());
  if (!isVerified) acceptMissingEnd(archive, losses);
}

/**
 * How many bytes follow the headers. The size need not tell: old tars put one in the header of a
 * link or a directory, and no data after it.
 */
function dataSize(
  stream: ByteStream,
  member: Member,
  { header, pax }: Headers,
  losses: Losses,
): number {
  const size = paxNumber(pax, "size") ?? header.size;
  if (member.type === "file" || header.flag === FLAG.dumpedDirectory) return inRange(size, "size");
  const isLink = member.type === "hardlink";
  // pax lets a hard link bring its file's data again. As in GNU tar, the file keeps its own.
  const hasData = size > 0 && (isLink && pax.get("size") || isAtData(stream));
  if (!hasData) return 0;
  const what = isLink ? "hard links" : "members other than files";
  losses.note(`the data that ${what} carry`, member.path);
  return inRange(size, "size");
}

/** Whether the next record is neither a header nor an end block. */
function isAtData(stream: ByteStream): boolean {
  const next = stream.peek(RECORD_SIZE);
  return next.length === RECORD_SIZE && !isZero(next) && !new Header(next).hasRightChecksum;
}

/** A disk image starts with zeros, and so would pass for an empty archive. */
function refuseNonArchive({ bytes, label }: Archive): void {
  if (bytes.size() < RECORD_SIZE) throw notAnArchive(bytes);
  if (new Header(readBytes(bytes, 0, RECORD_SIZE)).hasRightChecksum) return;
  const { kind, description } = contentsOf(bytes);
  if (kind !== "ext" && kind !== "table") return;
  throw new FsError("EINVAL", {
    reason: `Not a tar archive: it holds ${description}`,
    advice: `\`ufs -i ${quoted(label)} export /\` makes one of it`,
  });
}

/**
 * Only the end blocks tell a whole archive from one cut off between two members. Some tools leave
 * them out; but on a plain pipe, the likely cause is that the writer died.
 */
function acceptMissingEnd({ bytes, label, isFromPipe }: Archive, losses: Losses): void {
  if (!isCompressed(bytes) && isFromPipe()) {
    throw new FsError("EINVAL", {
      reason: "Bad tar archive: it has no end blocks, so the program that wrote it may have failed",
      advice: "if you know that it is whole, save it to a file and name that",
    });
  }
  losses.warn(`${label}: the archive has no end blocks; if it was cut off, files are missing`);
}

/**
 * Reads the rest, so that the compressor's checksum is checked. A signature or stray bytes may
 * follow the two end blocks. More members may not, since they would be lost.
 */
function* readPastEnd(stream: ByteStream, label: string, losses: Losses): Generator<undefined> {
  const ignore = () => losses.warn(`${label}: the data after the archive's end was ignored`);
  try {
    for (let isSecondBlock = true; stream.hasMore(); isSecondBlock = false) {
      if (stream.position % MiB === 0) yield;
      const record = new Uint8Array(RECORD_SIZE);
      record.set(stream.upTo(RECORD_SIZE));
      if (isZero(record)) continue;
      if (isSecondBlock || new Header(record).hasRightChecksum) {
        throw badArchive("more data follows its end; was it damaged, or joined to another?");
      }
      ignore();
    }
  } catch (error) {
    if (!(error instanceof TrailingData)) throw error;
    ignore();
  }
}

function* readChunks(stream: ByteStream, map: DataMap, label: string): Generator<Chunk> {
  try {
    for (const stretch of map.stretches) {
      for (let done = 0; done < stretch.length;) {
        const bytes = stream.some(stretch.length - done);
        map.unread -= bytes.length;
        yield { position: stretch.position + done, bytes };
        done += bytes.length;
      }
    }
  } catch (error) {
    throw addPath(error, label);
  }
}
