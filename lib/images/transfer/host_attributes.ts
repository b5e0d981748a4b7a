/**
 * Gives files on the host their owner, mode, times and extended attributes, as far as the host lets
 * this user.
 */

import { invalid } from "../../core/base/error.ts";
import { PERMISSION_BITS } from "../../core/ext2/inode.ts";
import { ACCESS_ACL, DEFAULT_ACL } from "../ext4/attributes/acl.ts";
import type { FileMetadata } from "../host/file_maker.ts";
import type { HostDirectory, HostNode } from "../host/tree.ts";
import type { Losses } from "../tar/losses.ts";
import { type Member, PLAIN_PERMISSIONS } from "../tar/member.ts";

const SET_ID_BITS = 0o6000;
/** chown(2) takes this for -1: it succeeds, and leaves the owner as it is. */
const UNCHANGED_ID = 2 ** 32 - 1;

export class HostAttributes {
  /** The directory that things were last made in. The next two are about it. */
  #directory: HostDirectory | undefined;
  #handsDownAcl = false;
  /** The mode and owner of the last plain file, and whether it got them by itself. */
  #last: FileMetadata | undefined;

  constructor(readonly losses: Losses) {}

  /** For a file that was made with its permissions, and has all its data. */
  setOnNewFile(directory: HostDirectory, file: HostNode, member: Member): void {
    const hadAcl = this.dropInherited(directory, file, member);
    if (hadAcl || member.attributes || !this.#isRight(directory, file, member)) {
      this.set(file, member);
    } else {
      this.#setTimes(file, member);
    }
  }

  /** The metadata of the last file made in this directory, if it had the same mode and owner. */
  likenessFor(directory: HostDirectory, { mode, uid, gid }: Member): FileMetadata | undefined {
    const last = directory === this.#directory ? this.#last : undefined;
    return last?.mode === mode && last.uid === uid && last.gid === gid ? last : undefined;
  }

  /** A copy has its source's ACLs, and not its new directory's. Returns whether that has one. */
  dropInherited(directory: HostDirectory, node: HostNode, member: Member): boolean {
    if (directory !== this.#directory) {
      this.#directory = directory;
      this.#handsDownAcl = directory.attributes(".")?.some(([name]) => name === DEFAULT_ACL) ??
        false;
      this.#last = undefined;
    }
    if (!this.#handsDownAcl || member.type === "symlink") return false;
    this.#try("modes", member, () => {
      node.removeAttribute(ACCESS_ACL);
      if (member.type === "directory") node.removeAttribute(DEFAULT_ACL);
    });
    return true;
  }

  /**
   * The order matters. A new owner clears set-ID bits and capabilities; the final mode may forbid
   * setting `user.` attributes; and a new mode rewrites an ACL's mask.
   */
  set(node: HostNode, member: Member): void {
    this.#setTimes(node, member);
    // Root owns all that ufs makes. Warning of that owner's loss would nag every ordinary user.
    const { uid, gid, type } = member;
    const what = uid === 0 && gid === 0 ? undefined : "owners";
    const hasOwner = this.#try(what, member, () => {
      node.setOwner(uid, gid);
      if (uid === UNCHANGED_ID || gid === UNCHANGED_ID) {
        throw invalid("No file can have this owner");
      }
    });
    const hasOthers = this.#setExtended(node, member, (name) => name !== ACCESS_ACL);
    if (type !== "symlink") {
      // On a file that stays ours, those bits would lend our rights to whoever runs it.
      const mode = hasOwner || type === "directory" ? member.mode : member.mode & ~SET_ID_BITS;
      if (mode !== member.mode) this.losses.note("set-ID bits, without their owner", member.path);
      this.#try("modes", member, () => node.setMode(mode));
    }
    const hasAcl = this.#setExtended(node, member, (name) => name === ACCESS_ACL);
    if (!hasOthers || !hasAcl) this.losses.note("extended attributes", member.path);
  }

  /** Whether a new file got the member's mode and owner just by being made. */
  #isRight(directory: HostDirectory, file: HostNode, member: Member): boolean {
    const known = this.likenessFor(directory, member);
    if (known) return !known.needsCalls;
    const { mode, uid, gid } = member;
    const status = file.status();
    const isRight = (status.mode & PERMISSION_BITS) === mode && status.uid === uid &&
      status.gid === gid;
    const isUnusual = mode > PLAIN_PERMISSIONS || uid === UNCHANGED_ID || gid === UNCHANGED_ID;
    this.#last = isUnusual ? undefined : { mode, uid, gid, needsCalls: !isRight };
    return isRight;
  }

  #setTimes(node: HostNode, member: Member): void {
    this.#try("times", member, () => node.setTimes(member.atime, member.mtime));
  }

  /** Returns whether the host took all of the chosen attributes. */
  #setExtended(node: HostNode, member: Member, isChosen: (name: string) => boolean): boolean {
    let hasAll = true;
    for (const [name, value] of member.attributes ?? []) {
      if (!isChosen(name)) continue;
      if (!this.#try(undefined, member, () => node.setAttribute(name, value))) hasAll = false;
    }
    return hasAll;
  }

  /** Returns whether `set` worked. If not, `what` is noted as lost. */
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
