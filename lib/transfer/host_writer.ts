/**
 * Writes members onto the host. It never writes through a symlink below the destination: everything
 * is made with a call that fails if the name exists, and an old directory is used only if it really
 * is one.
 */

import { FsError, hostError, invalid, onHost } from "../base/error.ts";
import type { Steps } from "../base/steps.ts";
import { folderOf, isUtf8 } from "../base/text.ts";
import { joinPath } from "../fs/path.ts";
import { writeFully } from "../host/file_device.ts";
import { statIfExists } from "../host/host_folder.ts";
import type { Image } from "../session/image.ts";
import { type Job, LARGEST_JOB, withHelper } from "./helper_thread.ts";
import { HostAttributes } from "./host_attributes.ts";
import type { Losses } from "./losses.ts";
import { type Member, PLAIN_PERMISSIONS, storedSize } from "./member.ts";
import { OwnFiles } from "./own_files.ts";

/** A directory stays ours to write until all is in it, whatever its final mode. */
const WORKING_MODE = 0o700;
const SPECIAL_FILES =
  "devices, FIFOs and sockets, which Deno cannot make; `ufs export` carries them";

/** Several trees may name one path, and the last must win. So only `isOneTree` gets a helper. */
export function* writeToHost(
  destination: string,
  members: Iterable<Member>,
  isOneTree: boolean,
  image: Image,
  losses: Losses,
): Steps {
  const ownFiles = new OwnFiles(image), attributes = new HostAttributes(losses);
  const directories: [string, Member][] = [], skipped = new Set<string>();
  const outcomes = withHelper(withDirectoriesMade(destination, members), {
    jobFor: (member) => isOneTree ? jobFor(destination, member) : undefined,
    fill(member: Member, bytes: Uint8Array): void {
      for (const chunk of member.chunks!()) bytes.set(chunk.bytes, chunk.position);
      // If the job is left to us after all, the file need not be read again.
      member.chunks = () => [{ position: 0, bytes }];
    },
  });
  for (const { item: member, isDone } of outcomes) {
    const { type, target } = member, path = joinPath(destination, member.path);
    if (member.attributes) losses.note("extended attributes", member.path);
    if (type === "directory") directories.push([path, member]);
    else if (type === "file") {
      if (!isDone) yield* create(path, ownFiles, (at) => writeFile(at, member, attributes));
      else attributes.setOnNewFile(path, member);
    } else if (type === "symlink" || (type === "hardlink" && !skipped.has(target!))) {
      yield* create(path, ownFiles, (at) => makeLink(at, member, destination, attributes));
    } else {
      skipped.add(member.path);
      losses.note(SPECIAL_FILES, member.path);
    }
    yield;
  }
  for (const [path, member] of directories.reverse()) attributes.setOnDirectory(path, member);
}

/** The helper works ahead, so the directories must be made further ahead still. */
function* withDirectoriesMade(destination: string, members: Iterable<Member>): Generator<Member> {
  for (const member of members) {
    const path = joinPath(destination, member.path);
    if (!isUtf8(path) || !isUtf8(member.target ?? "")) {
      const reason = "Deno cannot write a name that is not UTF-8";
      const advice = "tar carries any bytes: `ufs export | tar -x`";
      throw new FsError("EILSEQ", { path, reason, advice });
    }
    if (member.type === "directory") onHost(path, () => makeDirectory(path, member.path === ""));
    yield member;
  }
}

/** The helper makes small files without holes. */
function jobFor(destination: string, member: Member): Job | undefined {
  const { type, size, atime, mtime } = member;
  if (type !== "file" || size > LARGEST_JOB || storedSize(member) !== size) return;
  const create = { mode: member.mode & PLAIN_PERMISSIONS, atime, mtime };
  return { path: joinPath(destination, member.path), length: size, create };
}

function makeDirectory(path: string, isDestination: boolean): void {
  try {
    Deno.mkdirSync(path, { mode: WORKING_MODE });
  } catch (error) {
    if (!(error instanceof Deno.errors.AlreadyExists)) throw error;
    // The user may name the destination itself through a symlink.
    const { isDirectory, mode } = isDestination ? Deno.statSync(path) : Deno.lstatSync(path);
    if (!isDirectory) {
      throw new FsError("ENOTDIR", { path, advice: "it is in the way of a directory" });
    }
    if ((mode! & WORKING_MODE) !== WORKING_MODE) Deno.chmodSync(path, mode! | WORKING_MODE);
  }
}

/** `make` must fail if the name exists. An old file is then replaced, once the new one is whole. */
function* create(path: string, ownFiles: OwnFiles, make: (path: string) => Steps | void): Steps {
  try {
    try {
      return yield* make(path) ?? [];
    } catch (error) {
      if (!(error instanceof Deno.errors.AlreadyExists)) throw error;
    }
    const old = Deno.lstatSync(path);
    if (old.isDirectory) throw new FsError("EISDIR", { path });
    if (!old.isFile && !old.isSymlink) throw invalid("A special file is in the way", path);
    ownFiles.refuse(path, old);
    yield* replacing(path, make);
  } catch (error) {
    throw hostError(error, path);
  }
}

/** Makes a file under a temporary name beside `path`, and renames it only if that succeeds. */
export function* replacing(path: string, make: (path: string) => Steps | void): Steps {
  const temporary = `${folderOf(path)}.ufs-${crypto.randomUUID()}`;
  try {
    yield* make(temporary) ?? [];
    Deno.renameSync(temporary, path);
  } finally {
    if (statIfExists(temporary, Deno.lstatSync)) Deno.removeSync(temporary);
  }
}

function* writeFile(path: string, member: Member, attributes: HostAttributes): Steps {
  const mode = member.mode & PLAIN_PERMISSIONS;
  const file = Deno.openSync(path, { write: true, createNew: true, mode });
  try {
    let end = 0;
    for (const { position, bytes } of member.chunks!()) {
      // Seeking past the end leaves a hole.
      if (position !== end) file.seekSync(position, Deno.SeekMode.Start);
      writeFully(file, bytes);
      end = position + bytes.length;
      yield;
    }
    if (end !== member.size) file.truncateSync(member.size);
    attributes.setOnFile(path, file, member);
  } finally {
    file.close();
  }
}

function makeLink(
  path: string,
  member: Member,
  destination: string,
  attributes: HostAttributes,
): void {
  if (member.type === "hardlink") return Deno.linkSync(joinPath(destination, member.target!), path);
  Deno.symlinkSync(member.target!, path);
  attributes.setOnSymlink(path, member);
}
