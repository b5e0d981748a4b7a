/** Reads trees of the host as members. */

import { concat, KiB, MiB } from "../../core/base/bytes.ts";
import { type Advice, FsError, invalid } from "../../core/base/error.ts";
import { sortNames } from "../../core/base/text.ts";
import {
  type DeviceNumber,
  type FileType,
  LARGEST_DEVICE,
  PERMISSION_BITS,
  typeOfMode,
} from "../../core/ext2/inode.ts";
import { joinPath } from "../../core/fs/path.ts";
import type { Chunk } from "../ext4/stretches.ts";
import { hostError, onHost } from "../host/errors.ts";
import { mayCallLibc, mayCallLibcTwice } from "../host/libc.ts";
import { Scout } from "../host/scout.ts";
import {
  failedWith,
  type HostDirectory,
  type HostFile,
  type Status,
  statusIfExists,
} from "../host/tree.ts";
import { workingDirectory } from "../host/working_directory.ts";
import type { Image } from "../session/image.ts";
import type { Member } from "../tar/member.ts";
import { warnOfUnusedPatterns } from "./exclusion.ts";
import { OwnFiles } from "./own_files.ts";
import { FirstPaths, MEMBER_WEIGHT, type Transfer } from "./transfer.ts";

/** Others, such as `btrfs.compression`, mean something only to the host's own file system. */
const PORTABLE_ATTRIBUTE = /^(user\.|trusted\.|security\.|system\.posix_acl_(access|default)$)/;
/** Where the programs are that may have capabilities. */
const SYSTEM_PROGRAM = /(^|\/)s?bin\/[^/]+$/;
const UNSEEN_ATTRIBUTES = "the host's extended attributes cannot be seen, so programs may have " +
  "lost capabilities; seeing them takes Linux and --allow-ffi";
const NO_ATTRIBUTE_CALLS = "this host's C library has no calls for extended attributes, so " +
  "capabilities and ACLs may be lost; a tar archive carries them";

/** The kernel gives its own files, as in /proc and /sys, the size 0 or that of one page. */
const MADE_UP_SIZES = [0, 4 * KiB, 16 * KiB, 64 * KiB];
const LARGEST_UNSIZED_FILE = 256 * MiB;

const OWNER_MAY_READ = 0o400;

/** The scout repays its start only if about this many files are still to come. */
const WORTH_A_SCOUT = 8000;
const ESTIMATE_EVERY = 250;

/** A directory that is being read. */
interface Level {
  directory: HostDirectory;
  hostPath: string;
  path: string;
  /** The names still to visit, the next one last. */
  names: string[];
  /** How many it had at first. */
  count: number;
}

/**
 * Each source is a path on the host, with the path that its member gets. With `isContents`, as with
 * `tar -C`, patterns see only what is below it.
 */
export function* hostMembers(
  sources: [string, string][],
  image: Image,
  transfer: Transfer,
  isContents = false,
): Generator<Member> {
  const start = workingDirectory();
  using reader = new HostReader(new OwnFiles(image, start), transfer);
  for (const [source, path] of sources) {
    if (!isContents && transfer.excludes?.(source)) continue;
    const top = reader.visit(start, source, source, path);
    if (!top) throw invalid("This is the image itself", source);
    yield top;
    yield* reader.walk(source, isContents);
  }
  warnOfUnusedPatterns(transfer.excludes, sources.map(([source]) => source), transfer.losses);
}

export function typeOnHost(path: string, follows: boolean): FileType | undefined {
  const status = onHost(path, () => statusIfExists(workingDirectory(), path, follows));
  return status && typeOfMode(status.mode);
}

class HostReader {
  readonly levels: Level[] = [];
  readonly #firstPaths = new FirstPaths<string>();
  readonly #buffer = new Uint8Array(MiB);

  scout: Scout | undefined;
  #visits = 0;

  constructor(readonly ownFiles: OwnFiles, readonly transfer: Transfer) {}

  [Symbol.dispose](): void {
    this.scout?.[Symbol.dispose]();
    for (const { directory } of this.levels) directory.close();
  }

  /** All that is below the source, which was visited last. */
  *walk(source: string, isContents: boolean): Generator<Member> {
    const { excludes } = this.transfer;
    while (this.levels.length > 0) {
      this.letScoutStart();
      const level = this.levels.at(-1)!;
      const name = level.names.pop();
      if (name === undefined) {
        this.levels.pop()!.directory.close();
        continue;
      }
      const hostPath = joinPath(level.hostPath, name);
      const path = joinPath(level.path, name);
      if (isContents ? excludes?.(`/${path}`, source) : excludes?.(hostPath)) continue;
      const member = this.visit(level.directory, name, hostPath, path);
      if (member) yield member;
    }
  }

  letScoutStart(): void {
    const { isCopying, excludes } = this.transfer;
    const mayStart = ++this.#visits % ESTIMATE_EVERY === 0 && !this.scout && isCopying && !excludes;
    if (mayStart && this.#filesToCome() >= WORTH_A_SCOUT && mayCallLibcTwice()) {
      this.scout = new Scout();
    }
    if (this.scout?.isWaiting) {
      this.scout.startAt(this.levels.map(({ hostPath: path, names }) => ({ path, names })));
    }
  }

  /** A guess, as if all names in a directory led to equally many files. */
  #filesToCome(): number {
    let shareLeft = 0;
    let weight = 1;
    for (const { names, count } of this.levels) {
      weight /= Math.max(1, count);
      shareLeft += weight * names.length;
    }
    return this.#visits * shareLeft / (1 - shareLeft);
  }

  /** Gives nothing for the image's own files. A directory is added to `levels`. */
  visit(parent: HostDirectory, name: string, hostPath: string, path: string): Member | undefined {
    try {
      const report = this.scout?.reportOn(name, this.levels.length);
      const status = report?.status ?? parent.status(name);
      if (this.ownFiles.includes(hostPath, status)) return undefined;
      const member = memberOf(path, status);
      const { type } = member;
      this.transfer.meter.done += MEMBER_WEIGHT;
      const target = this.#firstPaths.earlierPath(path, this.#sharedFile(member, status));
      if (target !== undefined) return { ...member, type: "hardlink", size: 0, target };
      if (!report?.isPlain) this.#addAttributes(member, parent, name, hostPath);
      if (report?.data) this.#addReported(member, report.data);
      else if (type === "file") this.#addData(member, status, parent, name, hostPath);
      else if (type === "symlink") member.target = parent.readLink(name);
      else if (type === "directory") this.#enter(parent.enter(name), hostPath, path);
      else if (type === "char" || type === "block") member.device = deviceOf(status, hostPath);
      return member;
    } catch (error) {
      throw hostError(error, hostPath);
    }
  }

  #enter(directory: HostDirectory, hostPath: string, path: string): void {
    const level: Level = { directory, hostPath, path, names: [], count: 0 };
    // It is listed before it is read, so that it gets closed even if the reading fails.
    this.levels.push(level);
    // Sorted, so that the host's own order leaves no mark on the image.
    level.names = sortNames(directory.names()).reverse();
    level.count = level.names.length;
  }

  /** A key that identifies a file with several names. */
  #sharedFile({ type, path }: Member, { links, fileSystem, inode }: Status): string | undefined {
    if (type === "directory" || links < 2) return undefined;
    if (inode !== undefined) return `${fileSystem}:${inode}`;
    this.transfer.losses.note("hard links whose inode numbers are too large for Deno", path);
  }

  #addAttributes(member: Member, parent: HostDirectory, name: string, hostPath: string): void {
    const { losses } = this.transfer;
    if (!parent.seesAttributes) {
      if (mayCallLibc()) losses.warn(NO_ATTRIBUTE_CALLS);
      else if (member.uid === 0 && SYSTEM_PROGRAM.test(hostPath)) losses.warn(UNSEEN_ATTRIBUTES);
    }
    const found = parent.attributes(name) ?? [];
    for (const [attribute, value] of found.sort(([a], [b]) => a < b ? -1 : 1)) {
      if (value && PORTABLE_ATTRIBUTE.test(attribute)) {
        member.attributes ??= new Map();
        member.attributes.set(attribute, value);
      } else {
        losses.note(`the attribute ${attribute}`, member.path);
      }
    }
  }

  #addReported(member: Member, bytes: Uint8Array): void {
    this.transfer.meter.done += bytes.length;
    member.chunks = () => [{ position: 0, bytes }];
  }

  #addData(
    member: Member,
    { size, stored }: Status,
    parent: HostDirectory,
    name: string,
    hostPath: string,
  ): void {
    member.chunks = () => this.#chunks(member, parent, name, hostPath);
    // A size that may be made up is found by reading the file now.
    if (stored > 0 || !MADE_UP_SIZES.includes(size)) return;
    try {
      const bytes = this.#readToEnd(parent.openFile(name), hostPath);
      member.size = bytes.length;
      member.chunks = () => bytes.length > 0 ? [{ position: 0, bytes }] : [];
    } catch (error) {
      if (size > 0 || !failedWith(error, "EACCES")) throw readError(error, member, hostPath);
      this.transfer.losses.note("what may be in unreadable files of size 0", member.path);
    }
  }

  #readToEnd(file: HostFile, path: string): Uint8Array {
    const parts: Uint8Array[] = [];
    try {
      for (let position = 0; position < LARGEST_UNSIZED_FILE; position += this.#buffer.length) {
        const count = file.read(position, this.#buffer);
        parts.push(this.#buffer.slice(0, count));
        if (count < this.#buffer.length) return concat(parts);
      }
      throw new FsError("EFBIG", { path, reason: "It has no size, and seems to have no end" });
    } finally {
      file.close();
    }
  }

  *#chunks(member: Member, parent: HostDirectory, name: string, path: string): Generator<Chunk> {
    const { size, looksDense } = member;
    let file: HostFile | undefined;
    try {
      file = parent.openFile(name);
      let position = 0;
      // The end of the current stretch of data. In a dense file, no holes are looked for.
      let end = looksDense ? size : 0;
      while (position < size) {
        const before = position;
        if (position === end) [position, end] = file.nextData(position, size);
        // Chunks end at whole MiB, so that they are cut alike however the host stores the file.
        const bytes = this.#buffer.subarray(0, Math.min(end - position, MiB - position % MiB));
        if (file.read(position, bytes) < bytes.length) {
          throw new FsError("EIO", { path, reason: "The file shrank while it was being read" });
        }
        this.transfer.meter.done += position + bytes.length - before;
        if (bytes.length > 0) yield { position, bytes };
        position += bytes.length;
      }
    } catch (error) {
      throw readError(error, member, path);
    } finally {
      file?.close();
    }
  }
}

/** A real root reads any file, such as Fedora's /etc/shadow of mode 000. A faked root does not. */
function readError(error: unknown, { mode }: Member, path: string): unknown {
  if (!failedWith(error, "EACCES") || mode & OWNER_MAY_READ) return hostError(error, path);
  const advice: Advice = ({ ufs }) =>
    "its mode lets only a real root read it; if the tree came from an archive, " +
    `give that to \`${ufs("mkfs --from TAR")}\` or \`${ufs("import TAR")}\``;
  return new FsError("EACCES", { path, advice });
}

function memberOf(path: string, { mode, uid, gid, mtime, atime, size, stored }: Status): Member {
  const type = typeOfMode(mode)!;
  return {
    path,
    type,
    mode: mode & PERMISSION_BITS,
    uid,
    gid,
    mtime,
    atime,
    size: type === "file" ? size : 0,
    looksDense: stored >= size,
    chunks: undefined,
  };
}

function deviceOf({ major, minor }: Status, path: string): DeviceNumber {
  if (major <= LARGEST_DEVICE.major && minor <= LARGEST_DEVICE.minor) return { major, minor };
  throw new FsError("ENOTSUP", { path, reason: "Its device numbers are none that Linux can have" });
}
