/** Reads a tar archive as members: V7, ustar, GNU and pax, plain or compressed. */

import { isZero, MiB } from "../../core/base/bytes.ts";
import { readBytes } from "../../core/base/device.ts";
import { addPath, FsError } from "../../core/base/error.ts";
import { newMeter } from "../../core/base/steps.ts";
import { byteLength, canonical, decodeField } from "../../core/base/text.ts";
import { LARGEST_DEVICE, LARGEST_ID, PERMISSION_BITS } from "../../core/ext2/inode.ts";
import { joinPath, LONGEST_PATH } from "../../core/fs/path.ts";
import type { Chunk } from "../ext4/stretches.ts";
import { quoted } from "../host/quoting.ts";
import { contentsOf } from "../partitions/contents.ts";
import type { Archive } from "./archive.ts";
import { Losses } from "./losses.ts";
import { addAttributes } from "./attributes.ts";
import { ByteStream } from "./byte_stream.ts";
import { isCompressed, notAnArchive, unpacked } from "./compression.ts";
import {
  badArchive,
  FLAG,
  Header,
  paddingAfter,
  POSIX_MAGIC,
  RECORD_SIZE,
  TrailingData,
  TYPE_FLAGS,
} from "./header.ts";
import type { Member } from "./member.ts";
import { type Pax, paxNumber, paxTime, readPax } from "./pax.ts";
import { type Layout, readLayout } from "./sparse.ts";

const LONGEST_EXTRA_HEADER = 16 * MiB;

const TYPES = new Map<string, Member["type"]>([
  ...Object.entries(TYPE_FLAGS).map(([type, flag]) => [flag, type] as [string, Member["type"]]),
  [FLAG.oldFile, "file"],
  [FLAG.contiguousFile, "file"],
  [FLAG.sparse, "file"],
  [FLAG.dumpedDirectory, "directory"],
]);

const EXTRA_HEADERS = [
  FLAG.longName,
  FLAG.longLink,
  FLAG.pax,
  FLAG.solarisPax,
  FLAG.globalPax,
  FLAG.volumeLabel,
];

export function* tarMembers(
  archive: Archive,
  losses = new Losses(),
  meter = newMeter(),
): Generator<Member | undefined> {
  const { bytes, label } = archive;
  const globalPax: Pax = new Map();
  const chunks = archive.checked(unpacked(bytes, meter));
  const stream = new ByteStream(chunks);
  try {
    const isPacked = isCompressed(bytes);
    if (archive.isVerified && !stream.hasMore()) return;
    if (bytes.size() < RECORD_SIZE && !isPacked) throw notAnArchive(bytes);
    refuseImage(archive);
    for (let isFirst = true; isFirst || stream.hasMore(); isFirst = false) {
      const next = readHeaders(stream, globalPax, isFirst ? archive : undefined);
      if (!next) return yield* readPastEnd(stream, label, losses);
      const { header, pax } = next;
      const member = memberOf(header, pax);
      addAttributes(member, pax, losses);
      if (!TYPES.has(header.flag)) {
        losses.note("unknown tar types, which became plain files", member.path);
      }
      const isDumped = header.flag === FLAG.dumpedDirectory;
      const hasOddData = member.type !== "file" && !isDumped &&
        carriesData(stream, member, header, pax);
      if (hasOddData) {
        const what = member.type === "hardlink" ? "hard links" : "members other than files";
        losses.note(`the data that ${what} carry`, member.path);
      }
      const hasData = member.type === "file" || isDumped || hasOddData;
      const stored = hasData ? inRange(paxNumber(pax, "size") ?? header.size, "size") : 0;
      const layout = readLayout(stream, header, pax, stored);
      if (member.type === "file") {
        Object.assign(member, {
          size: layout.size,
          dataAt: stream.position,
          chunks: () => readChunks(stream, layout, label),
        });
      }
      yield member;
      // Whatever the caller read of the data has been taken off `unread`.
      yield* stream.skipWithPauses(layout.unread);
      // umoci leaves out the last padding. A compressor's own end shows that nothing was cut off.
      if ((isPacked || archive.isVerified) && !stream.hasMore()) break;
      stream.skip(paddingAfter(stored));
    }
    if (!archive.isVerified) acceptMissingEnd(archive, losses);
  } catch (error) {
    throw addPath(error, label);
  } finally {
    chunks.return(undefined);
  }
}

/**
 * pax lets a hard link bring its file's data again; as in GNU tar, the file keeps its own. Old tars
 * put a size in the header of a link or a directory, and no data after it.
 */
function carriesData(stream: ByteStream, { type }: Member, header: Header, pax: Pax): boolean {
  if (!((paxNumber(pax, "size") ?? header.size) > 0)) return false;
  if (type === "hardlink" && pax.get("size")) return true;
  const next = stream.peek(RECORD_SIZE);
  return next.length === RECORD_SIZE && !isZero(next) && !new Header(next).hasRightChecksum;
}

/** An image starts with zeros, and so would pass for an empty archive. */
function refuseImage({ bytes, label }: Archive): void {
  if (new Header(readBytes(bytes, 0, RECORD_SIZE)).hasRightChecksum || isCompressed(bytes)) return;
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
 * Reads on, to where a compressor's checksum is. A signature or old tars' litter may follow the two
 * end blocks. Members may not: they would be lost.
 */
function* readPastEnd(stream: ByteStream, label: string, losses: Losses): Generator<undefined> {
  const ignore = () => losses.warn(`${label}: the data after the archive's end was ignored`);
  try {
    for (let isSecondBlock = true; stream.hasMore(); isSecondBlock = false) {
      if (stream.position % MiB === 0) yield;
      const record = stream.padded(RECORD_SIZE);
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

/**
 * The next member's header, with all that earlier headers say about it. Nothing at an end block.
 * `unproven` is the archive, until it has shown one good header.
 */
function readHeaders(
  stream: ByteStream,
  globalPax: Pax,
  unproven: Archive | undefined,
): { header: Header; pax: Pax } | undefined {
  const pax: Pax = new Map();
  // A pax record overrules GNU's long name, whichever comes first.
  const setName = (key: string, data: Uint8Array) =>
    pax.set(key, pax.get(key) || decodeField(data));
  for (;; unproven = undefined) {
    const header = new Header(stream.exactly(RECORD_SIZE));
    const { flag } = header;
    if (isZero(header.record)) return undefined;
    if (!header.hasRightChecksum) {
      throw unproven ? notAnArchive(unproven.bytes) : badArchive("a header has a wrong checksum");
    }
    if (flag === FLAG.continuedFile || flag === FLAG.solarisAcl) {
      throw new FsError("ENOTSUP", {
        reason: `'${header.name}' is of the tar type '${flag}', which ufs cannot unpack`,
      });
    }
    if (!EXTRA_HEADERS.includes(flag)) {
      return { header, pax: globalPax.size > 0 ? new Map([...globalPax, ...pax]) : pax };
    }
    const size = inRange(header.size, "size of an extra header", LONGEST_EXTRA_HEADER);
    const data = stream.exactly(size + paddingAfter(size)).subarray(0, size);
    if (flag === FLAG.longName) setName("path", data);
    else if (flag === FLAG.longLink) setName("linkpath", data);
    else if (flag !== FLAG.volumeLabel) readPax(data, flag === FLAG.globalPax ? globalPax : pax);
  }
}

function memberOf(header: Header, pax: Pax): Member {
  const number = (key: "uid" | "gid") => paxNumber(pax, key) ?? header[key];
  const prefix = header.magic === POSIX_MAGIC ? header.prefix : "";
  const name = pax.get("GNU.sparse.name") || pax.get("path") ||
    joinPath(prefix, header.name);
  // POSIX has an unknown type unpacked as a plain file.
  const flagged = TYPES.get(header.flag) ?? "file";
  const mtime = paxTime(pax, "mtime") ?? header.mtime;
  // The oldest tars mark a directory only by its final slash.
  const type = flagged === "file" && name.endsWith("/") ? "directory" : flagged;
  if (Number.isNaN(mtime)) throw badArchive("a member has an impossible time");
  const member: Member = {
    path: safePath(name),
    isRooted: /^\.?\//.test(name),
    type,
    mode: inRange(header.mode, "mode") & PERMISSION_BITS,
    uid: inRange(number("uid"), "user number", LARGEST_ID),
    gid: inRange(number("gid"), "group number", LARGEST_ID),
    mtime,
    atime: paxTime(pax, "atime") ?? mtime,
    size: 0,
  };
  const target = () => pax.get("linkpath") || header.linkName;
  if (type === "symlink") member.target = target();
  if (type === "hardlink") member.target = safePath(target());
  if (type === "char" || type === "block") {
    const part = (key: "major" | "minor") =>
      inRange(
        paxNumber(pax, `SCHILY.dev${key}`) ?? header[key],
        "device number",
        LARGEST_DEVICE[key],
      );
    member.device = { major: part("major"), minor: part("minor") };
  }
  return member;
}

/** Makes the path relative, as tar does, and refuses one that could climb out. */
function safePath(name: string): string {
  if (byteLength(name) > LONGEST_PATH) {
    throw badArchive(`a member's path has more than ${LONGEST_PATH} bytes`);
  }
  const path = canonical(name).replace(/(?<![^/])\.?(\/|$)/g, "").replace(/\/$/, "");
  if (/(^|\/)\.\.(\/|$)/.test(path)) {
    throw new FsError("EPERM", { reason: `The member path '${name}' has '..' in it` });
  }
  return path;
}

function inRange(value: number, what: string, largest = Number.MAX_SAFE_INTEGER): number {
  if (value >= 0 && value <= largest) return value;
  throw badArchive(`a member has an impossible ${what}`);
}

function* readChunks(stream: ByteStream, layout: Layout, label: string): Generator<Chunk> {
  try {
    for (const stretch of layout.stretches) {
      for (let position = stretch.position, end = position + stretch.length; position < end;) {
        const bytes = stream.some(end - position);
        layout.unread -= bytes.length;
        yield { position, bytes };
        position += bytes.length;
      }
    }
  } catch (error) {
    throw addPath(error, label);
  }
}
