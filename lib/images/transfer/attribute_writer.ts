/** Gives the files of a copy their extended attributes. */

import { withErrorPath } from "../../core/base/error.ts";
import type { Inode } from "../../core/ext2/inode.ts";
import type { Mount } from "../../core/fs/mount.ts";
import { joinPath } from "../../core/fs/path.ts";
import { ACCOUNT_FILES, type AccountKind, type Accounts, accountsIn } from "../edit/accounts.ts";
import { ACCESS_ACL, DEFAULT_ACL, packAcl } from "../ext4/attributes/acl.ts";
import { parseAclText } from "../ext4/attributes/acl_text.ts";
import { type Attributes, refusal, SELINUX_LABEL } from "../ext4/attributes/names.ts";
import { attributeOf, attributesOf, changeAttributes } from "../ext4/attributes/rules.ts";
import type { Losses } from "../tar/losses.ts";
import type { Member } from "../tar/member.ts";

export class AttributeWriter {
  /** ACLs with names in them wait for the end, since the archive may yet bring its /etc/passwd. */
  readonly #waiting = new Map<number, { generation: number; member: Member }>();
  readonly #accounts: { user?: Accounts; group?: Accounts } = {};

  constructor(readonly mount: Mount, readonly destination: string, readonly losses: Losses) {}

  /** `oldLabel` is the SELinux label of the file that this one replaces. */
  write(inode: Inode, member: Member, oldLabel: Uint8Array | undefined): void {
    const { attributes, namedAcls, path } = member;
    if (namedAcls) this.#waiting.set(inode.number, { generation: inode.generation, member });
    if (!attributes && !oldLabel) return;
    const all: Attributes = new Map(attributes);
    if (oldLabel && !all.has(SELINUX_LABEL)) all.set(SELINUX_LABEL, oldLabel);
    this.#set(inode, all, path);
  }

  /** For a layer's directory, whose attributes replace the old ones. The label is the system's. */
  clear(inode: Inode): void {
    const names = [...attributesOf(inode)?.keys() ?? []].filter((name) => name !== SELINUX_LABEL);
    if (names.length > 0) changeAttributes(inode, names.map((name) => [name, undefined]));
    this.#waiting.delete(inode.number);
  }

  /** For `cp -p`. Without its ACL, a mode would give the file's group all that the mask allows. */
  writeAcls(inode: Inode, { attributes }: Member): void {
    for (const name of [ACCESS_ACL, DEFAULT_ACL]) {
      const value = attributes?.get(name);
      if (value || attributeOf(inode, name)) changeAttributes(inode, [[name, value]]);
    }
  }

  finish(): void {
    for (const [number, { generation, member: { namedAcls, path } }] of this.#waiting) {
      const inode = this.mount.volume.inode(number);
      const acls: Attributes = new Map();
      // A later member may have replaced it.
      if (!inode.isLinked || inode.generation !== generation) continue;
      for (const [name, text] of namedAcls!) {
        const rules = parseAclText(text, (kind, who) => this.#idOf(kind, who, path))!;
        acls.set(name, packAcl(rules, "calls"));
      }
      withErrorPath(joinPath(this.destination, path), () => this.#set(inode, acls, path));
    }
  }

  #set(inode: Inode, attributes: Attributes, path: string): void {
    const allowed = [...attributes].filter(([name, value]) => !refusal(inode.type, name, value));
    if (allowed.length < attributes.size) {
      this.losses.note("extended attributes that Linux would refuse", path);
    }
    changeAttributes(inode, allowed);
  }

  #idOf(kind: AccountKind, name: string, path: string): number | undefined {
    const accounts = this.#accounts[kind] ??= new Map([
      ["root", { id: 0, group: 0 }],
      ...accountsIn(this.mount, "/", kind),
      ...accountsIn(this.mount, this.destination, kind),
    ]);
    if (!accounts.has(name)) {
      this.losses.note(
        `ACL rules for the ${kind} '${name}', not in the image's /${ACCOUNT_FILES[kind]}`,
        path,
      );
    }
    return accounts.get(name)?.id;
  }
}
