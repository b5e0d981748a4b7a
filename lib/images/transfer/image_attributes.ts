/** Gives files in an image their owner, mode, times and extended attributes. */

import { withErrorPath } from "../../core/base/error.ts";
import type { Inode } from "../../core/ext2/inode.ts";
import type { Mount } from "../../core/fs/mount.ts";
import { joinPath } from "../../core/fs/path.ts";
import {
  ACCOUNT_FILES,
  type AccountKind,
  type Accounts,
  accountsIn,
  ownerFor,
} from "../edit/accounts.ts";
import type { Owner } from "../edit/ownership.ts";
import { ACCESS_ACL, DEFAULT_ACL, packAcl } from "../ext4/attributes/acl.ts";
import { parseAclText } from "../ext4/attributes/acl_text.ts";
import { type Attributes, refusal, SELINUX_LABEL } from "../ext4/attributes/names.ts";
import { attributeOf, attributesOf, changeAttributes } from "../ext4/attributes/rules.ts";
import { rulesOf } from "../ext4/attributes/volume.ts";
import type { Losses } from "../tar/losses.ts";
import type { Member } from "../tar/member.ts";
import type { WriteRules } from "./write_rules.ts";

export class ImageAttributes {
  readonly #owner: Owner;
  /** Adding to a directory changes its times, so they are set again at the end. */
  readonly #directoryTimes = new Map<number, { mtime: number; atime: number }>();
  /** ACLs with names in them wait for the end, since the archive may yet bring its /etc/passwd. */
  readonly #waiting = new Map<number, { generation: number; member: Member }>();
  readonly #accounts: { user?: Accounts; group?: Accounts } = {};

  constructor(
    readonly mount: Mount,
    readonly destination: string,
    readonly rules: WriteRules,
    readonly losses: Losses,
  ) {
    this.#owner = ownerFor(mount, rules.owner ?? {});
  }

  /** `oldLabel` is the SELinux label of the file that was in the member's place. */
  copy(inode: Inode, member: Member, isReused: boolean, oldLabel: Uint8Array | undefined): void {
    const { keeps, dropsOldAttributes } = this.rules.style;
    if (member.type !== "symlink") inode.permissions = member.mode;
    this.setOwner(inode, member.uid, member.gid);
    this.#copyTimes(inode, member);
    if (isReused && dropsOldAttributes) this.#clearExtended(inode);
    if (isReused) rulesOf(inode.volume)?.onChmod(inode);
    if (keeps === "ACLs") copyAcls(inode, member);
    else this.#copyExtended(inode, member, oldLabel);
  }

  /** An owner that the user chose comes first. */
  setOwner(inode: Inode, uid: number, gid: number): void {
    inode.uid = this.#owner.uid ?? uid;
    inode.gid = this.#owner.gid ?? gid;
  }

  /** Call for a removed inode, since its number may be used again. */
  forgetTimes(inode: Inode): void {
    this.#directoryTimes.delete(inode.number);
  }

  /** Sets what had to wait, unless a later member has removed or replaced its file. */
  finish(): void {
    for (const [number, { generation, member }] of this.#waiting) {
      const inode = this.mount.volume.inode(number);
      if (inode.isLinked && inode.generation === generation) this.#copyNamedAcls(inode, member);
    }
    for (const [number, times] of this.#directoryTimes) {
      const inode = this.mount.volume.inode(number);
      if (inode.isDirectory) Object.assign(inode, times);
    }
  }

  #copyTimes(inode: Inode, member: Member): void {
    const { epoch } = this.mount.volume;
    // SOURCE_DATE_EPOCH is the latest time allowed. An atime is not reproducible: reading changes it.
    const mtime = Math.min(member.mtime, epoch ?? Infinity);
    const atime = epoch === undefined ? member.atime : mtime;
    inode.mtime = mtime;
    inode.atime = atime;
    if (inode.mtime !== mtime) {
      this.losses.note("dates that this image's inodes cannot hold", member.path);
    }
    if (member.type === "directory") this.#directoryTimes.set(inode.number, { mtime, atime });
  }

  #copyExtended(inode: Inode, member: Member, oldLabel: Uint8Array | undefined): void {
    const { attributes, namedAcls, path } = member;
    if (namedAcls) this.#waiting.set(inode.number, { generation: inode.generation, member });
    if (!attributes && !oldLabel) return;
    const all: Attributes = new Map(attributes);
    if (oldLabel && !all.has(SELINUX_LABEL)) all.set(SELINUX_LABEL, oldLabel);
    this.#set(inode, all, path);
  }

  /** The SELinux label stays, since the system gave it and not a layer. */
  #clearExtended(inode: Inode): void {
    const names = [...attributesOf(inode)?.keys() ?? []].filter((name) => name !== SELINUX_LABEL);
    if (names.length > 0) changeAttributes(inode, names.map((name) => [name, undefined]));
    this.#waiting.delete(inode.number);
  }

  #copyNamedAcls(inode: Inode, { namedAcls, path }: Member): void {
    const acls: Attributes = new Map();
    for (const [name, text] of namedAcls!) {
      const rules = parseAclText(text, (kind, who) => this.#idOf(kind, who, path))!;
      acls.set(name, packAcl(rules, "calls"));
    }
    withErrorPath(joinPath(this.destination, path), () => this.#set(inode, acls, path));
  }

  #set(inode: Inode, attributes: Attributes, path: string): void {
    const allowed = [...attributes].filter(([name, value]) => !refusal(inode.type, name, value));
    if (allowed.length < attributes.size) {
      this.losses.note("extended attributes that Linux would refuse", path);
    }
    changeAttributes(inode, allowed);
  }

  #idOf(kind: AccountKind, name: string, path: string): number | undefined {
    this.#accounts[kind] ??= new Map([
      ["root", { id: 0, group: 0 }],
      ...accountsIn(this.mount, "/", kind),
      ...accountsIn(this.mount, this.destination, kind),
    ]);
    const account = this.#accounts[kind].get(name);
    if (!account) {
      this.losses.note(
        `ACL rules for the ${kind} '${name}', not in the image's /${ACCOUNT_FILES[kind]}`,
        path,
      );
    }
    return account?.id;
  }
}

/** For `cp -p`. Without its ACL, a mode would give the file's group all that the mask allows. */
function copyAcls(inode: Inode, { attributes }: Member): void {
  for (const name of [ACCESS_ACL, DEFAULT_ACL]) {
    const value = attributes?.get(name);
    if (value || attributeOf(inode, name)) changeAttributes(inode, [[name, value]]);
  }
}
