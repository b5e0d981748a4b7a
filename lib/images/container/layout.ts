/** The files of a container image, in a folder or in a tar archive. No path may lead out of it. */

import type { Device, Readable } from "../../core/base/device.ts";
import { addPath, FsError, invalid } from "../../core/base/error.ts";
import { newMeter, type Steps } from "../../core/base/steps.ts";
import { joinPath } from "../../core/fs/path.ts";
import { statIfExists } from "../host/host_folder.ts";
import { realPath } from "../host/path.ts";
import { Spool } from "../host/spool.ts";
import { openInput } from "../host/stream.ts";
import { partOf } from "../partitions/window.ts";
import { Archive } from "../tar/archive.ts";
import { isCompressed, unpacked } from "../tar/compression.ts";
import { isAtOrBelow, type Member, splitPath } from "../tar/member.ts";
import { tarMembers } from "../tar/reader.ts";

const MOST_FILES = 100_000;
const MOST_LINKS = 8;

export interface Layout extends Disposable {
  readonly label: string;
  /** The file can be read until the layout is disposed of. */
  open(path: string): Readable | undefined;
}

export function badContainer(problem: string): FsError {
  return invalid(`Bad container image: ${problem}`);
}

export function notAContainer(): FsError {
  return invalid("Not a container image: it has neither index.json nor manifest.json");
}

function leavesLayout(path: string): FsError {
  return badContainer(`the path '${path}' leads out of it`);
}

/** The path without `.` and `..`. Throws if it leads out of the layout. */
function normalized(path: string): string {
  const names: string[] = [];
  if (path.startsWith("/") || path.includes("\0")) throw leavesLayout(path);
  for (const name of path.split("/")) {
    if (name === ".." && names.length === 0) throw leavesLayout(path);
    if (name === "..") names.pop();
    else if (name !== "." && name !== "") names.push(name);
  }
  return names.join("/");
}

type FileStatus = NonNullable<ReturnType<typeof statIfExists>>;

/** An image may have more layers than a process may have open files, so one is open at a time. */
export function folderLayout(folder: string): Layout {
  const top = realPath(folder);
  let current: { hostPath: string; device: Device } | undefined;
  function close(): void {
    current?.device.close();
    current = undefined;
  }
  function deviceAt(hostPath: string, first: FileStatus): Device {
    if (current?.hostPath === hostPath) return current.device;
    close();
    current = { hostPath, device: openInput(hostPath).device };
    if (isUnchanged(first, statIfExists(hostPath))) return current.device;
    throw badContainer(`${hostPath} changed while it was being read`);
  }
  function open(path: string): Readable | undefined {
    const hostPath = joinPath(top, normalized(path));
    const info = statIfExists(hostPath);
    if (!info?.isFile) return undefined;
    if (!top.endsWith("/") && !isAtOrBelow(realPath(hostPath), top)) throw leavesLayout(path);
    return {
      size: () => info.size,
      read: (position, into) => deviceAt(hostPath, info).read(position, into),
    };
  }
  return { label: folder, open, [Symbol.dispose]: close };
}

/** A file that is opened again must be the one whose digest was verified. */
function isUnchanged(first: FileStatus, now: FileStatus | undefined): boolean {
  return first.size === now?.size && first.mtime?.getTime() === now.mtime?.getTime();
}

/** The files are read in another order than they have, so a compressed archive is unpacked first. */
export function* archiveLayout(archive: Archive): Steps<Layout> {
  const spool = new Spool();
  const plain = isCompressed(archive.bytes) ? new Archive(archive.label, spool) : archive;
  const members = new Map<string, Member>();
  try {
    // What is no tar is refused at its first header, before it fills the temporary folder.
    const [first] = tarMembers(archive);
    if (!first) throw notAContainer();
    if (plain !== archive) yield* unpackInto(spool, archive);
    for (const member of tarMembers(plain)) {
      if (member) members.set(member.path, member);
      if (members.size > MOST_FILES) throw badContainer("it has too many files");
      yield;
    }
  } catch (error) {
    spool.close();
    throw addPath(error, archive.label);
  }
  return {
    label: archive.label,
    open: (path) => openMember(plain, members, path),
    [Symbol.dispose]: () => spool.close(),
  };
}

function* unpackInto(spool: Spool, archive: Archive): Steps {
  for (const chunk of unpacked(archive.bytes, newMeter())) {
    spool.append(chunk);
    yield;
  }
}

/** Follows links, since `docker save` stores a layer that comes twice as one. */
function openMember(
  archive: Archive,
  members: Map<string, Member>,
  path: string,
): Readable | undefined {
  for (let links = 0; links <= MOST_LINKS; links++) {
    const member = members.get(normalized(path));
    if (member?.type === "file") return partOf(archive.bytes, member.dataAt!, member.size);
    if (member?.target === undefined) return undefined;
    const isRelative = member.type === "symlink" && !member.target.startsWith("/");
    path = joinPath(isRelative ? splitPath(member.path)[0] : "", member.target);
  }
}

export function requireFile(layout: Layout, path: string): Readable {
  const file = layout.open(path);
  if (file) return file;
  throw new FsError("ENOENT", { reason: `Bad container image: ${path} is missing` });
}
