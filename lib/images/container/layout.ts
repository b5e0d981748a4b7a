/** The files of a container image, in a folder or in a tar archive. No path may lead out of it. */

import { MiB } from "../../core/base/bytes.ts";
import { type Device, type Readable, readBytes } from "../../core/base/device.ts";
import { addPath, FsError, invalid } from "../../core/base/error.ts";
import { formatSize } from "../../core/base/size.ts";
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

/** Registries take no larger manifest. */
const LARGEST_JSON = 4 * MiB;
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

/** Without `.` and `..`. */
function inside(path: string): string {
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
  let current: { named: string; device: Device } | undefined;
  function close(): void {
    current?.device.close();
    current = undefined;
  }
  function deviceAt(named: string, first: FileStatus): Device {
    if (current?.named === named) return current.device;
    close();
    current = { named, device: openInput(named).device };
    if (isUnchanged(first, statIfExists(named))) return current.device;
    throw badContainer(`${named} changed while it was being read`);
  }
  function open(path: string): Readable | undefined {
    const named = joinPath(top, inside(path));
    const info = statIfExists(named);
    if (!info?.isFile) return undefined;
    if (top !== "/" && !isAtOrBelow(realPath(named), top)) throw leavesLayout(path);
    return {
      size: () => info.size,
      read: (position, into) => deviceAt(named, info).read(position, into),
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
  const { label } = archive;
  const spool = new Spool();
  const plain = isCompressed(archive.bytes) ? new Archive(label, spool) : archive;
  const members = new Map<string, Member>();
  try {
    // What is no tar is refused at its first header, before it fills the temporary folder.
    const [first] = tarMembers(archive);
    if (!first) throw notAContainer();
    for (const chunk of plain === archive ? [] : unpacked(archive.bytes, newMeter())) {
      yield void spool.append(chunk);
    }
    for (const member of tarMembers(plain)) {
      if (member && members.set(member.path, member).size > MOST_FILES) {
        throw badContainer("it has too many files");
      }
      yield;
    }
  } catch (error) {
    spool.close();
    throw addPath(error, label);
  }
  function open(path: string, links = 0): Readable | undefined {
    const member = members.get(inside(path));
    if (member?.type === "file") return partOf(plain.bytes, member.dataAt!, member.size);
    if (member?.target === undefined || links === MOST_LINKS) return undefined;
    // `docker save` stores a layer that comes twice as a link.
    const isRelative = member.type === "symlink" && !member.target.startsWith("/");
    return open(joinPath(isRelative ? splitPath(member.path)[0] : "", member.target), links + 1);
  }
  return { label, open, [Symbol.dispose]: () => spool.close() };
}

export function requireFile(layout: Layout, path: string): Readable {
  const file = layout.open(path);
  if (file) return file;
  throw new FsError("ENOENT", { reason: `Bad container image: ${path} is missing` });
}

/** Anything may stand in a JSON file, so each value is checked where it is used. */
export type Json = { [key: string]: Json } | Json[] | string | number | boolean | null | undefined;

export function readJson(file: Readable, path: string): Json {
  if (file.size() > LARGEST_JSON) {
    throw badContainer(
      `${path} has ${formatSize(file.size())}, and may have ${formatSize(LARGEST_JSON)}`,
    );
  }
  const text = new TextDecoder().decode(readBytes(file, 0, file.size()));
  try {
    return JSON.parse(text);
  } catch {
    throw badContainer(`${path} is not JSON`);
  }
}

export function fieldOf(json: Json, ...keys: string[]): Json {
  return keys.reduce<Json>((value, key) => Object(value)[key], json);
}

export function textOf(json: Json, ...keys: string[]): string {
  const value = fieldOf(json, ...keys);
  return typeof value === "string" ? value : "";
}

export function listOf(json: Json, ...keys: string[]): Json[] | undefined {
  const value = fieldOf(json, ...keys);
  return Array.isArray(value) ? value : undefined;
}
