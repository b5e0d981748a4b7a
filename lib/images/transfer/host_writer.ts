/**
 * Writes members onto the host. It never writes through a symlink below the destination: everything
 * is made with a call that fails if the name exists, and an old directory is used only if it really
 * is one.
 */

import { addPath, FsError, invalid } from "../../core/base/error.ts";
import type { Steps } from "../../core/base/steps.ts";
import { FILE_TYPES, type FileType, PERMISSION_BITS, typeOfMode } from "../../core/ext2/inode.ts";
import { joinPath } from "../../core/fs/path.ts";
import { hostError, onHost } from "../host/errors.ts";
import { Replacer } from "../host/replacing.ts";
import { failedWith, type HostDirectory, NO_SYMLINK } from "../host/tree.ts";
import { workingDirectory } from "../host/working_directory.ts";
import type { Image } from "../session/image.ts";
import type { Losses } from "../tar/losses.ts";
import { type Member, PLAIN_PERMISSIONS, splitPath } from "../tar/member.ts";
import { HostAttributes } from "./host_attributes.ts";
import { HostCursor } from "./host_cursor.ts";
import { NameClashes } from "./name_clashes.ts";
import { OwnFiles } from "./own_files.ts";
import { SmallFiles } from "./small_files.ts";
import type { Transfer } from "./transfer.ts";

/** A directory must stay writable until all is in it, whatever its final mode. */
const WORKING_MODE = 0o700;
const OWNER_MAY_WRITE = 0o200;

export function* writeToHost(
  destination: string,
  members: Iterable<Member>,
  image: Image,
  { losses, beforeTemporaryFile }: Transfer,
  isOneTree: boolean,
  leadsToDirectory: (symlink: Member) => boolean,
): Steps {
  const start = workingDirectory();
  // The name keeps any slashes at its end.
  const [, folder = "", name = destination] = /^(.*\/)([^/]+\/*)$/s.exec(destination) ?? [];
  const parent = folder ? onHost(destination, () => start.enter(folder, true)) : start;
  using cursor = new HostCursor(parent, name);
  using linkCursor = new HostCursor(parent, name);
  const replacer = new Replacer(beforeTemporaryFile);
  using writer = new HostWriter(
    destination,
    cursor,
    linkCursor,
    replacer,
    new OwnFiles(image, start),
    losses,
    isOneTree,
    leadsToDirectory,
  );
  try {
    yield* writer.write(members);
  } finally {
    replacer.finish();
    parent.close();
  }
}

class HostWriter {
  readonly #attributes: HostAttributes;
  /** By path, each before those inside it. Of several members with one path, the last counts. */
  readonly #directories = new Map<string, Member>();
  /** The kind of each member that could not be made, by its path. */
  readonly #skipped = new Map<string, string>();
  readonly #clashes = new NameClashes();
  readonly #smallFiles: SmallFiles;
  /** The directories that held nothing but what this copy has put there. */
  readonly #fresh = new Set<string>();

  /** `linkCursor` finds the files that hard links share. In one tree, no path comes twice. */
  constructor(
    readonly destination: string,
    readonly cursor: HostCursor,
    readonly linkCursor: HostCursor,
    readonly replacer: Replacer,
    readonly ownFiles: OwnFiles,
    readonly losses: Losses,
    readonly isOneTree: boolean,
    readonly leadsToDirectory: (symlink: Member) => boolean,
  ) {
    this.#attributes = new HostAttributes(losses);
    this.#smallFiles = new SmallFiles(destination, this.#attributes, losses);
  }

  *write(members: Iterable<Member>): Steps {
    for (const member of members) {
      try {
        yield* this.#add(member);
      } catch (error) {
        throw this.#errorAbout(member, error);
      }
      this.#clashes.note(member.path);
      yield;
    }
    this.#finish();
  }

  *#add(member: Member): Steps {
    const [directory, name] = this.cursor.placeOf(member.path);
    if (member.type === "directory") return this.#makeDirectory(directory, name, member);
    const isFresh = member.path !== "" && this.#fresh.has(splitPath(member.path)[0]);
    if (isFresh && this.#smallFiles.take(directory, name, member)) return;
    // Deno would drop the slash.
    if (name.endsWith("/")) throw new FsError("ENOTDIR");
    const skippedKind = member.type === "hardlink" && this.#skipped.get(member.target!);
    if (skippedKind) return this.#skip(member, skippedKind);
    try {
      yield* this.#makeOrReplace(directory, name, member);
    } catch (error) {
      if (failedWith(error, NO_SYMLINK)) return this.#skip(member, (error as Error).message);
      const isSpecial = !["file", "symlink", "hardlink"].includes(member.type);
      if (!isSpecial || !failedWith(error, "EPERM", "ENOTSUP")) throw error;
      this.#skip(member, "devices, FIFOs or sockets that cannot be made here");
    }
  }

  /** An old file in the member's place is replaced only once the new one is whole. */
  *#makeOrReplace(directory: HostDirectory, name: string, member: Member): Steps {
    try {
      yield* this.#make(directory, name, member);
    } catch (error) {
      if (!failedWith(error, "EEXIST")) throw error;
      this.#clashes.refuse(member.path, directory);
      this.#requireReplaceable(directory, name, member);
      const make = (temporary: string) => this.#make(directory, temporary, member);
      yield* this.replacer.replace(directory, name, make);
    }
  }

  /** Directories come last: adding to one changes its times, and would inherit its default ACL. */
  #finish(): void {
    this.#smallFiles.finish();
    this.replacer.finish();
    for (const member of [...this.#directories.values()].reverse()) {
      try {
        this.#attributes.set(this.cursor.directoryAt(member.path).node("."), member);
      } catch (error) {
        throw this.#errorAbout(member, error);
      }
    }
  }

  [Symbol.dispose](): void {
    this.#smallFiles[Symbol.dispose]();
  }

  #errorAbout(member: Member, error: unknown): unknown {
    const path = joinPath(this.destination, member.path);
    return addPath(hostError(error, path), path);
  }

  #skip({ path }: Member, kind: string): void {
    this.#skipped.set(path, kind);
    this.losses.note(`${kind}; \`${this.ownFiles.image.ufs("export")}\` carries them`, path);
  }

  #makeDirectory(parent: HostDirectory, name: string, member: Member): void {
    this.#directories.set(member.path, member);
    try {
      parent.makeDirectory(name, WORKING_MODE);
      if (this.isOneTree) this.#fresh.add(member.path);
      this.#attributes.dropInherited(parent, parent.node(name), member);
    } catch (error) {
      if (!failedWith(error, "EEXIST")) throw error;
      this.#clashes.refuse(member.path, parent);
      const isDestination = member.path === "";
      const { mode } = parent.status(name, isDestination);
      if (typeOfMode(mode) !== "directory") {
        throw new FsError("ENOTDIR", { advice: "it is in the way of a directory" });
      }
      if ((mode & WORKING_MODE) === WORKING_MODE) return;
      const node = parent.node(isDestination ? `${name}/` : name);
      node.setMode(mode & PERMISSION_BITS | WORKING_MODE);
    }
  }

  /** Fails if the name exists. */
  *#make(directory: HostDirectory, name: string, member: Member): Steps {
    if (member.type !== "file") return this.#makeWithoutData(directory, name, member);
    // Only who may write a file can give it `user.` attributes.
    const mode = member.mode & PLAIN_PERMISSIONS | (member.attributes ? OWNER_MAY_WRITE : 0);
    const file = directory.createFile(name, mode);
    try {
      let end = 0;
      for (const { position, bytes } of member.chunks!()) {
        // Writing past the end leaves a hole.
        file.write(position, bytes);
        end = position + bytes.length;
        if (end < member.size) yield;
      }
      if (end !== member.size) file.resize(member.size);
      this.#attributes.setOnNewFile(directory, file, member);
    } finally {
      file.close();
    }
  }

  #makeWithoutData(directory: HostDirectory, name: string, member: Member): void {
    const { type, target, device } = member;
    if (type === "hardlink") return directory.makeLink(name, ...this.linkCursor.placeOf(target!));
    if (type === "symlink") {
      directory.makeSymlink(name, target!, () => this.leadsToDirectory(member));
    } else {
      const mode = FILE_TYPES[type].mode | OWNER_MAY_WRITE;
      directory.makeSpecial(name, mode, device?.major ?? 0, device?.minor ?? 0);
    }
    const node = directory.node(name);
    this.#attributes.dropInherited(directory, node, member);
    this.#attributes.set(node, member);
  }

  /** A special file is replaced only by one of its type, so that `get f /dev/null` does no harm. */
  #requireReplaceable(directory: HostDirectory, name: string, member: Member): void {
    const old = directory.status(name);
    const type = typeOfMode(old.mode);
    if (type === "directory") throw new FsError("EISDIR");
    if (type !== "file" && type !== "symlink" && type !== this.#typeOf(member)) {
      throw invalid("A special file is in the way");
    }
    this.ownFiles.refuse(joinPath(this.destination, member.path), old);
  }

  #typeOf({ type, target }: Member): FileType | undefined {
    if (type !== "hardlink") return type;
    const [directory, name] = this.linkCursor.placeOf(target!);
    return typeOfMode(directory.status(name).mode);
  }
}
