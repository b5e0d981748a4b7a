/** Gives files on the host their owner, mode and times, as far as the host lets this user. */

import { onHost } from "../base/error.ts";
import { PERMISSION_BITS } from "../ext2/inode.ts";
import type { Losses } from "./losses.ts";
import { type Member, splitPath } from "./member.ts";

const SET_ID_BITS = 0o6000;

export class HostAttributes {
  /**
   * Modes and owners that new files were seen to get by themselves, which saves three calls each.
   */
  readonly #comeOutRight = new Set<string>();
  /** Where that was seen. Another directory may hand down another group. */
  #directory = "";

  constructor(readonly losses: Losses) {}

  setOnFile(path: string, file: Deno.FsFile, member: Member): void {
    this.#try("times", member, () => file.utimeSync(member.atime, member.mtime));
    this.setOnNewFile(path, member);
  }

  /** For a file that was made with its permissions, and has its times already. */
  setOnNewFile(path: string, member: Member): void {
    const { mode, uid, gid } = member, key = `${mode}:${uid}:${gid}`, [directory] = splitPath(path);
    if (directory !== this.#directory) this.#comeOutRight.clear();
    this.#directory = directory;
    if (this.#comeOutRight.has(key)) return;
    const info = onHost(path, () => Deno.lstatSync(path));
    if ((info.mode! & PERMISSION_BITS) === mode && info.uid === uid && info.gid === gid) {
      this.#comeOutRight.add(key);
    } else this.#setOwnerAndMode(path, member);
  }

  setOnDirectory(path: string, member: Member): void {
    this.#try("times", member, () => Deno.utimeSync(path, member.atime, member.mtime));
    this.#setOwnerAndMode(path, member);
  }

  /**
   * Deno's own calls follow symlinks. Node's are slow to load, so that waits for the first link.
   */
  setOnSymlink(path: string, member: Member): void {
    const fs = nodeFs();
    this.#try(
      "times",
      member,
      () => fs.lutimesSync(path, new Date(member.atime * 1000), new Date(member.mtime * 1000)),
    );
    this.#setOwner(member, () => fs.lchownSync(path, member.uid, member.gid));
  }

  /** The owner comes first, because changing it clears the set-ID bits. */
  #setOwnerAndMode(path: string, member: Member): void {
    const hasOwner = this.#setOwner(member, () => Deno.chownSync(path, member.uid, member.gid));
    // On a file that stays ours, those bits would lend our rights to whoever runs it.
    const mode = hasOwner || member.type === "directory" ? member.mode : member.mode & ~SET_ID_BITS;
    if (mode !== member.mode) this.losses.note("set-ID bits, without their owner", member.path);
    this.#try("modes", member, () => Deno.chmodSync(path, mode));
  }

  /**
   * Root owns all that ufs makes, so an ordinary user is not told each time that root's is lost.
   */
  #setOwner(member: Member, set: () => void): boolean {
    const isRoots = member.uid === 0 && member.gid === 0;
    return this.#try(isRoots ? undefined : "owners", member, set);
  }

  #try(what: string | undefined, member: Member, set: () => void): boolean {
    try {
      set();
      return true;
    } catch {
      if (what) this.losses.note(what, member.path);
      return false;
    }
  }
}

interface NodeFs {
  lutimesSync(path: string, atime: Date, mtime: Date): void;
  lchownSync(path: string, uid: number, gid: number): void;
}

function nodeFs(): NodeFs {
  const { process } = globalThis as unknown as {
    process: { getBuiltinModule(name: string): NodeFs };
  };
  return process.getBuiltinModule("node:fs");
}
