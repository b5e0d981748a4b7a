/** Reads a tar archive as members: V7, ustar, GNU and pax, plain or gzip. */

import { isZero, MiB } from "../../base/bytes.ts";
import { FsError, withPath } from "../../base/error.ts";
import { byteLength, canonical, decodeField } from "../../base/text.ts";
import type { Readable } from "../../disk/spool.ts";
import type { Chunk } from "../../ext2/file_data.ts";
import { LARGEST_DEVICE, LARGEST_ID, PERMISSION_BITS } from "../../ext2/inode.ts";
import { joinPath, LONGEST_PATH } from "../../fs/path.ts";
import type { Member } from "../member.ts";
import type { Watch } from "../watch.ts";
import { ByteStream } from "./byte_stream.ts";
import {
  badArchive,
  FLAG,
  Header,
  paddingAfter,
  POSIX_MAGIC,
  RECORD_SIZE,
  TYPE_FLAGS,
} from "./header.ts";
import { hasAttributes, type Pax, paxNumber, readPax } from "./pax.ts";
import { type Layout, readLayout } from "./sparse.ts";

const LONGEST_EXTRA_HEADER = 16 * MiB;

const TYPES = new Map<string, Member["type"]>([
  ...Object.entries(TYPE_FLAGS).map(([type, flag]) => [flag, type] as [string, Member["type"]]),
  [FLAG.oldFile, "file"],
  [FLAG.contiguousFile, "file"],
  [FLAG.sparse, "file"],
  [FLAG.dumpedDirectory, "directory"],
]);

/** `label` names the archive in errors. */
export function* tarMembers(archive: Readable, label: string, watch: Watch): Generator<Member> {
  const stream = new ByteStream(archive, watch.meter), globalPax: Pax = new Map();
  try {
    if (archive.size() < RECORD_SIZE && !stream.isGzip) throw stream.notAnArchive();
    for (
      let isFirst = true, next;
      (next = readHeaders(stream, globalPax, isFirst));
      isFirst = false
    ) {
      const { header, pax } = next, member = memberOf(header, pax);
      if (hasAttributes(pax)) watch.losses.note("extended attributes", member.path);
      const hasData = TYPES.get(header.flag) === "file" || header.flag === FLAG.dumpedDirectory;
      const stored = hasData ? inRange(paxNumber(pax, "size") ?? header.size, "size") : 0;
      const layout = readLayout(stream, header, pax, stored);
      if (member.type === "file") {
        Object.assign(member, {
          size: layout.size,
          chunks: () => readChunks(stream, layout, label),
        });
      }
      yield member;
      // Whatever the caller read of the data has been taken off `unread`.
      stream.skip(layout.unread + paddingAfter(stored));
    }
    if (!stream.drain()) {
      throw badArchive("more data follows its end; was it damaged, or joined to another?");
    }
  } catch (error) {
    throw withPath(error, label);
  }
}

/** The next member's header, with all that earlier headers say about it. Nothing at the end. */
function readHeaders(
  stream: ByteStream,
  globalPax: Pax,
  isFirst: boolean,
): { header: Header; pax: Pax } | undefined {
  const pax: Pax = new Map();
  for (;; isFirst = false) {
    const header = new Header(stream.exactly(RECORD_SIZE)), { flag } = header;
    // Only this record of zeros tells a whole archive from one cut off between two members.
    if (isZero(header.record)) return undefined;
    const { checksum } = header;
    if (checksum !== header.sum() && checksum !== header.sum(true)) {
      throw isFirst ? stream.notAnArchive() : badArchive("a header has a wrong checksum");
    }
    if (TYPES.has(flag)) {
      return { header, pax: globalPax.size > 0 ? new Map([...globalPax, ...pax]) : pax };
    }
    if (!Object.values(FLAG).includes(flag)) {
      throw new FsError("ENOTSUP", {
        reason: `'${header.name}' is of the unknown tar type '${flag}'`,
      });
    }
    const size = inRange(header.size, "size of an extra header", LONGEST_EXTRA_HEADER);
    const data = stream.exactly(size + paddingAfter(size)).subarray(0, size);
    if (flag === FLAG.longName) pax.set("path", decodeField(data));
    else if (flag === FLAG.longLink) pax.set("linkpath", decodeField(data));
    else if (flag !== FLAG.volumeLabel) readPax(data, flag === FLAG.globalPax ? globalPax : pax);
  }
}

function memberOf(header: Header, pax: Pax): Member {
  const number = (key: "uid" | "gid" | "mtime") => paxNumber(pax, key) ?? header[key];
  const prefix = header.magic === POSIX_MAGIC ? header.prefix : "";
  const name = pax.get("GNU.sparse.name") || pax.get("path") ||
    joinPath(prefix, header.name);
  const flagged = TYPES.get(header.flag)!, mtime = number("mtime");
  // The oldest tars mark a directory only by its final slash.
  const type = flagged === "file" && name.endsWith("/") ? "directory" : flagged;
  if (Number.isNaN(mtime)) throw badArchive("a member has an impossible time");
  const member: Member = {
    path: safePath(name),
    type,
    mode: inRange(header.mode, "mode") & PERMISSION_BITS,
    uid: inRange(number("uid"), "user number", LARGEST_ID),
    gid: inRange(number("gid"), "group number", LARGEST_ID),
    mtime,
    atime: paxNumber(pax, "atime") ?? mtime,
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
  const names = canonical(name).split("/").filter((part) => part !== "" && part !== ".");
  if (names.includes("..")) {
    throw new FsError("EPERM", { reason: `The member path '${name}' has '..' in it` });
  }
  return names.join("/");
}

function inRange(value: number, what: string, largest = Number.MAX_SAFE_INTEGER): number {
  if (value >= 0 && value <= largest) return value;
  throw badArchive(`a member has an impossible ${what}`);
}

function* readChunks(stream: ByteStream, layout: Layout, label: string): Generator<Chunk> {
  try {
    for (const extent of layout.extents) {
      for (let position = extent.position, end = position + extent.length; position < end;) {
        const bytes = stream.some(end - position);
        layout.unread -= bytes.length;
        yield { position, bytes };
        position += bytes.length;
      }
    }
  } catch (error) {
    throw withPath(error, label);
  }
}
