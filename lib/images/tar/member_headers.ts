/** Reads the headers that stand before a member's data, and makes a member of them. */

import { isZero, MiB } from "../../core/base/bytes.ts";
import type { Readable } from "../../core/base/device.ts";
import { FsError } from "../../core/base/error.ts";
import { byteLength, canonical, decodeField } from "../../core/base/text.ts";
import { LARGEST_DEVICE, LARGEST_ID, PERMISSION_BITS } from "../../core/ext2/inode.ts";
import { joinPath, LONGEST_PATH } from "../../core/fs/path.ts";
import type { Losses } from "./losses.ts";
import { addAttributes } from "./attributes.ts";
import type { ByteStream } from "./byte_stream.ts";
import { notAnArchive } from "./compression.ts";
import {
  badArchive,
  FLAG,
  Header,
  paddingAfter,
  POSIX_MAGIC,
  RECORD_SIZE,
  TYPE_FLAGS,
} from "./header.ts";
import type { Member } from "./member.ts";
import { type Pax, paxNumber, paxTime, readPax } from "./pax.ts";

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

/** A member's own header, with what the extra headers before it said. */
export interface Headers {
  header: Header;
  pax: Pax;
}

/** Gives nothing at an end block. `globalPax` collects the records that hold for all members. */
export function readHeaders(
  stream: ByteStream,
  globalPax: Pax,
  archive: Readable,
): Headers | undefined {
  const pax: Pax = new Map();
  while (true) {
    const header = readHeader(stream, archive);
    if (!header) return undefined;
    if (!EXTRA_HEADERS.includes(header.flag)) {
      return { header, pax: globalPax.size > 0 ? new Map([...globalPax, ...pax]) : pax };
    }
    const size = inRange(header.size, "size of an extra header", LONGEST_EXTRA_HEADER);
    const data = stream.exactly(size + paddingAfter(size)).subarray(0, size);
    // A pax record overrules GNU's long name, whichever comes first.
    if (header.flag === FLAG.longName) pax.set("path", pax.get("path") || decodeField(data));
    else if (header.flag === FLAG.longLink) {
      pax.set("linkpath", pax.get("linkpath") || decodeField(data));
    } else if (header.flag !== FLAG.volumeLabel) {
      readPax(data, header.flag === FLAG.globalPax ? globalPax : pax);
    }
  }
}

function readHeader(stream: ByteStream, archive: Readable): Header | undefined {
  const isFirst = stream.position === 0;
  const header = new Header(stream.exactly(RECORD_SIZE));
  if (isZero(header.record)) return undefined;
  if (!header.hasRightChecksum) {
    throw isFirst ? notAnArchive(archive) : badArchive("a header has a wrong checksum");
  }
  if (header.flag !== FLAG.continuedFile && header.flag !== FLAG.solarisAcl) return header;
  throw new FsError("ENOTSUP", {
    reason: `'${header.name}' is of the tar type '${header.flag}', which ufs cannot unpack`,
  });
}

/** The member, still without its data. */
export function memberOf({ header, pax }: Headers, losses: Losses): Member {
  const member = statusOf(header, pax);
  const { type, path } = member;
  if (type === "symlink" || type === "hardlink") {
    const target = pax.get("linkpath") || header.linkName;
    member.target = type === "hardlink" ? safePath(target) : target;
  } else if (type === "char" || type === "block") {
    member.device = {
      major: deviceNumber(header, pax, "major"),
      minor: deviceNumber(header, pax, "minor"),
    };
  }
  addAttributes(member, pax, losses);
  if (!TYPES.has(header.flag)) losses.note("unknown tar types, which became plain files", path);
  return member;
}

/** The fields that members of every type have. */
function statusOf(header: Header, pax: Pax): Member {
  const prefix = header.magic === POSIX_MAGIC ? header.prefix : "";
  const name = pax.get("GNU.sparse.name") || pax.get("path") || joinPath(prefix, header.name);
  // POSIX says to unpack an unknown type as a plain file.
  const type = TYPES.get(header.flag) ?? "file";
  const mtime = paxTime(pax, "mtime") ?? header.mtime;
  if (Number.isNaN(mtime)) throw badArchive("a member has an impossible time");
  return {
    path: safePath(name),
    isRooted: /^\.?\//.test(name),
    // The oldest tars mark a directory only by its final slash.
    type: type === "file" && name.endsWith("/") ? "directory" : type,
    mode: inRange(header.mode, "mode") & PERMISSION_BITS,
    uid: inRange(paxNumber(pax, "uid") ?? header.uid, "user number", LARGEST_ID),
    gid: inRange(paxNumber(pax, "gid") ?? header.gid, "group number", LARGEST_ID),
    mtime,
    atime: paxTime(pax, "atime") ?? mtime,
    size: 0,
  };
}

function deviceNumber(header: Header, pax: Pax, part: "major" | "minor"): number {
  const number = paxNumber(pax, `SCHILY.dev${part}`) ?? header[part];
  return inRange(number, "device number", LARGEST_DEVICE[part]);
}

/** Makes the path relative, as tar does, and refuses one that could climb out. */
function safePath(name: string): string {
  if (byteLength(name) > LONGEST_PATH) {
    throw badArchive(`a member's path has more than ${LONGEST_PATH} bytes`);
  }
  // Drops each `.` and each slash too many.
  const path = canonical(name).replace(/(?<![^/])\.?(\/|$)/g, "").replace(/\/$/, "");
  if (/(^|\/)\.\.(\/|$)/.test(path)) {
    throw new FsError("EPERM", { reason: `The member path '${name}' has '..' in it` });
  }
  return path;
}

export function inRange(value: number, what: string, largest = Number.MAX_SAFE_INTEGER): number {
  if (value >= 0 && value <= largest) return value;
  throw badArchive(`a member has an impossible ${what}`);
}
