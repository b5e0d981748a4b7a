/** Writes members as a tar archive, in GNU's format: it takes any bytes in a name, and holes. */

import { concat, KiB, roundUp } from "../../core/base/bytes.ts";
import { byteLength, encode } from "../../core/base/text.ts";
import { inArray } from "../../core/disk/struct.ts";
import { LONGEST_PATH } from "../../core/fs/path.ts";
import type { Stretch } from "../ext4/stretches.ts";
import type { Losses } from "./losses.ts";
import { attributeRecords } from "./attributes.ts";
import {
  Extension,
  FLAG,
  GNU_MAGIC,
  Header,
  LONG_NUMBER_SIZE,
  NAME_SIZE,
  paddingAfter,
  PAIR_SIZE,
  PAIRS_IN_EXTENSION,
  PAIRS_IN_HEADER,
  POSIX_MAGIC,
  RECORD_SIZE,
  TYPE_FLAGS,
  writeNumber,
} from "./header.ts";
import { type Member, storedSize } from "./member.ts";
import { paxBytes } from "./pax.ts";

/** Not every tar reads sparse members, so smaller holes than this are written out as zeros. */
const HOLES_WORTH_KEEPING = 64 * KiB;
const ZEROS = new Uint8Array(HOLES_WORTH_KEEPING + RECORD_SIZE);
/** tar works in units of this size, and `tar --delete` ruins an archive that ends within one. */
const BLOCKING = 20 * RECORD_SIZE;
/** The magic is followed by a zero byte and the version, "00". */
const PAX_HEADER = { name: "././@PaxHeader", mode: 0o644, magic: `${POSIX_MAGIC}\x0000` };

export interface TarOptions {
  /** Writes holes as zeros, for programs that cannot read GNU tar's sparse members. */
  noSparse?: boolean;
}

/** The members must come from an image. Each chunk may be overwritten by the next. */
export function* tarChunks(
  members: Iterable<Member>,
  losses: Losses,
  options: TarOptions = {},
): Generator<Uint8Array> {
  const sockets = new Set<string>();
  let size = 0;
  for (const member of members) {
    if (member.type === "socket" || (member.type === "hardlink" && sockets.has(member.target!))) {
      sockets.add(member.path);
      losses.note("sockets, which tar cannot hold", member.path);
      continue;
    }
    if (byteLength(member.path) > LONGEST_PATH) {
      losses.warn(
        `some paths have more than ${LONGEST_PATH} bytes, which neither tar nor ufs unpacks`,
      );
    }
    for (const chunk of memberChunks(member, TYPE_FLAGS[member.type], options)) {
      size += chunk.length;
      yield chunk;
    }
  }
  // Two records of zeros mark the end.
  yield ZEROS.subarray(0, roundUp(size + 2 * RECORD_SIZE, BLOCKING) - size);
}

function* memberChunks(member: Member, flag: string, options: TarOptions): Generator<Uint8Array> {
  const { type, path, target, attributes } = member;
  if (attributes) yield extraMember(FLAG.pax, PAX_HEADER, paxBytes(attributeRecords(attributes)));
  const header = headerOf(member, flag);
  const slash = type === "directory" && path !== "" ? "/" : "";
  yield* setName(header, "name", `./${path}${slash}`);
  if (target) yield* setName(header, "linkName", type === "hardlink" ? `./${target}` : target);
  const stored = storedSize(member);
  const isSparse = member.size - stored >= HOLES_WORTH_KEEPING && !options.noSparse;
  yield* isSparse ? sparseMember(header, member, stored) : plainMember(header, member);
}

type Numbers = Pick<Member, "mode" | "uid" | "gid" | "size" | "mtime" | "device">;

function headerOf(numbers: Numbers, flag: string): Header {
  const header = new Header();
  header.typeFlag = flag.charCodeAt(0);
  header.magic = GNU_MAGIC;
  header.mode = numbers.mode;
  header.uid = numbers.uid;
  header.gid = numbers.gid;
  header.size = numbers.size;
  header.mtime = numbers.mtime;
  return Object.assign(header, numbers.device);
}

function withChecksum(header: Header): Uint8Array {
  header.checksum = header.sum();
  return header.record;
}

/** A member that only describes the next one. */
function extraMember(flag: string, fields: Partial<Header>, data: Uint8Array): Uint8Array {
  const header = headerOf({ mode: 0, uid: 0, gid: 0, mtime: 0, size: data.length }, flag);
  Object.assign(header, fields);
  return concat([withChecksum(header), data, ZEROS.subarray(0, paddingAfter(data.length))]);
}

/** A name that does not fit its field goes ahead, as the data of a member of its own. */
function* setName(header: Header, field: "name" | "linkName", text: string): Generator<Uint8Array> {
  header[field] = text;
  if (byteLength(text) <= NAME_SIZE) return;
  const flag = field === "name" ? FLAG.longName : FLAG.longLink;
  yield extraMember(flag, { name: "././@LongLink" }, encode(`${text}\0`));
}

function* plainMember(header: Header, { chunks, size }: Member): Generator<Uint8Array> {
  yield withChecksum(header);
  let end = 0;
  for (const { position, bytes } of chunks?.() ?? []) {
    if (position > end) yield* zeros(position - end);
    yield bytes;
    end = position + bytes.length;
  }
  yield* zeros(size - end + paddingAfter(size));
}

function* zeros(count: number): Generator<Uint8Array> {
  for (let left = count; left > 0; left -= ZEROS.length) yield ZEROS.subarray(0, left);
}

function* sparseMember(
  header: Header,
  { chunks, stretches, size }: Member,
  stored: number,
): Generator<Uint8Array> {
  // An empty last stretch tells tar to lengthen the file, in case it ends in a hole.
  const map = [...stretches!, { position: size, length: 0 }];
  header.typeFlag = FLAG.sparse.charCodeAt(0);
  header.size = stored;
  header.realSize = size;
  Object.assign(header, partOfMap(map, 0, PAIRS_IN_HEADER));
  yield withChecksum(header);
  for (let start = PAIRS_IN_HEADER; start < map.length; start += PAIRS_IN_EXTENSION) {
    const record = new Uint8Array(RECORD_SIZE);
    Object.assign(new Extension(inArray(record)), partOfMap(map, start, PAIRS_IN_EXTENSION));
    yield record;
  }
  for (const { bytes } of chunks!()) yield bytes;
  yield ZEROS.subarray(0, paddingAfter(stored));
}

function partOfMap(
  map: Stretch[],
  start: number,
  count: number,
): { pairs: Uint8Array; hasExtension: number } {
  const pairs = new Uint8Array(count * PAIR_SIZE);
  map.slice(start, start + count).forEach(({ position, length }, i) => {
    writeNumber(pairs, i * PAIR_SIZE, LONG_NUMBER_SIZE, position);
    writeNumber(pairs, i * PAIR_SIZE + LONG_NUMBER_SIZE, LONG_NUMBER_SIZE, length);
  });
  return { pairs, hasExtension: Number(start + count < map.length) };
}
