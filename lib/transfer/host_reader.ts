/** Reads trees of the host as members. */

import { MiB } from "../base/bytes.ts";
import { FsError, hostError, invalid, onHost } from "../base/error.ts";
import { sortNames } from "../base/text.ts";
import type { Chunk } from "../ext2/file_data.ts";
import { deviceNumber, PERMISSION_BITS, typeOfMode } from "../ext2/inode.ts";
import { joinPath } from "../fs/path.ts";
import { readFully } from "../host/file_device.ts";
import type { Image } from "../session/image.ts";
import { LARGEST_JOB, withHelper } from "./helper_thread.ts";
import { FirstPaths, type Member } from "./member.ts";
import { OwnFiles } from "./own_files.ts";
import { MEMBER_WEIGHT, type Watch } from "./watch.ts";

/** What Deno puts in place of the bytes of a name that are not UTF-8. */
const REPLACEMENT = "\ufffd";
const SECTOR = 512;

interface Level {
  hostPath: string;
  path: string;
  /** The names still to visit, the next one last. */
  names: string[];
}

/** Each source is a path on the host, with the path that its member gets. */
export function* hostMembers(
  sources: [string, string][],
  image: Image,
  watch: Watch,
): Generator<Member> {
  const ownFiles = new OwnFiles(image), firstPaths = new FirstPaths<string>();
  const buffer = new Uint8Array(MiB), levels: Level[] = [];
  const visit = (hostPath: string, path: string): Member | undefined => {
    const info = lstat(hostPath);
    if (ownFiles.includes(hostPath, info)) return undefined;
    const member = memberOf(hostPath, path, info);
    watch.meter.done += MEMBER_WEIGHT;
    if (info.isDirectory) levels.push({ hostPath, path, names: namesIn(hostPath) });
    const isShared = !info.isDirectory && info.nlink! > 1;
    const target = firstPaths.earlierPath(
      path,
      isShared ? `${info.dev}:${info.ino}:${info.size}` : undefined,
    );
    if (target !== undefined) return { ...member, type: "hardlink", size: 0, target };
    if (info.isFile) member.chunks = () => readChunks(hostPath, member.size, buffer, watch);
    return member;
  };
  for (const [source, path] of sources) {
    const top = visit(source, path);
    if (!top) throw invalid("This is the image itself", source);
    yield top;
    for (let level; (level = levels.at(-1));) {
      const name = level.names.pop();
      if (name === undefined) levels.pop();
      const member = name && visit(joinPath(level.hostPath, name), joinPath(level.path, name));
      if (member) yield member;
    }
  }
}

/** The same members of the host, with small files read ahead of their turn. */
export function* readAhead(members: Iterable<Member>, { meter }: Watch): Generator<Member> {
  const jobFor = ({ hostPath, size }: Member) =>
    size > 0 && size <= LARGEST_JOB ? { path: hostPath!, length: size } : undefined;
  for (const { item: member, bytes, isDone } of withHelper(members, { jobFor })) {
    if (isDone) {
      member.chunks = () => [{ position: 0, bytes: bytes! }];
      meter.done += member.size;
    }
    yield member;
  }
}

function lstat(path: string): Deno.FileInfo {
  try {
    return Deno.lstatSync(path);
  } catch (error) {
    throw error instanceof Deno.errors.NotFound && path.includes(REPLACEMENT)
      ? notUtf8(path, "name")
      : hostError(error, path);
  }
}

/** Sorted, so that the host's own order leaves no mark on the image. */
function namesIn(directory: string): string[] {
  const names = onHost(
    directory,
    () => Array.from(Deno.readDirSync(directory), ({ name }) => name),
  );
  sortNames(names).reverse();
  // Only a mangled name can come twice: it hides behind one that really has the replacement.
  const twin = names.find((name, i) => name === names[i + 1]);
  if (twin) throw notUtf8(joinPath(directory, twin), "name");
  return names;
}

function notUtf8(path: string, what: string): FsError {
  return new FsError("EILSEQ", {
    path,
    reason: `Its ${what} is not UTF-8, so Deno cannot read it`,
    advice: "tar carries any bytes: `tar -c ... | ufs import -`",
  });
}

function memberOf(hostPath: string, path: string, info: Deno.FileInfo): Member {
  const type = typeOfMode(info.mode!)!;
  const member: Member = {
    path,
    hostPath,
    type,
    mode: info.mode! & PERMISSION_BITS,
    uid: info.uid ?? 0,
    gid: info.gid ?? 0,
    mtime: seconds(info.mtime),
    atime: seconds(info.atime),
    size: info.isFile ? info.size : 0,
    looksDense: info.blocks! * SECTOR >= info.size,
  };
  if (type === "char" || type === "block") member.device = deviceNumber(info.rdev!);
  if (type === "symlink") member.target = readLink(hostPath);
  return member;
}

function readLink(path: string): string {
  try {
    return Deno.readLinkSync(path);
  } catch (error) {
    throw error instanceof Deno.errors.InvalidData
      ? notUtf8(path, "target")
      : hostError(error, path);
  }
}

function seconds(date: Date | null): number {
  return Math.floor((date?.getTime() || 0) / 1000);
}

function* readChunks(
  path: string,
  size: number,
  buffer: Uint8Array,
  { meter }: Watch,
): Generator<Chunk> {
  if (size === 0) return;
  const file = onHost(path, () => Deno.openSync(path));
  try {
    for (let position = 0; position < size; position += buffer.length) {
      const bytes = buffer.subarray(0, size - position);
      if (onHost(path, () => readFully(file, bytes)) < bytes.length) {
        throw new FsError("EIO", { path, reason: "The file shrank while it was being read" });
      }
      meter.done += bytes.length;
      yield { position, bytes };
    }
  } finally {
    file.close();
  }
}
