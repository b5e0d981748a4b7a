/** An upper bound on the blocks that a tree's extended attributes need. */

import { decode } from "../../core/base/text.ts";
import { packAcl } from "../ext4/attributes/acl.ts";
import { parseAclText } from "../ext4/attributes/acl_text.ts";
import { MOST_REFERENCES, roomInBlock } from "../ext4/attributes/block.ts";
import { sizeOf } from "../ext4/attributes/entry.ts";
import { type Attributes, entryFor, refusal, SELINUX_LABEL } from "../ext4/attributes/names.ts";
import { place } from "../ext4/attributes/store.ts";
import { type Member, splitPath } from "../tar/member.ts";

export class AttributeTally {
  blocks = 0;
  #largest = 0;
  /** How many files have each set of entries in their block. */
  readonly #users = new Map<string, number>();
  /** The SELinux labels that directories hand down. */
  readonly #labels = new Map<string, Uint8Array>();

  constructor(readonly roomInInode: number) {}

  fitsIn(blockSize: number): boolean {
    return this.#largest <= roomInBlock(blockSize);
  }

  add(member: Member): void {
    const { type, attributes, namedAcls } = member;
    if (type === "hardlink" || (!attributes && !namedAcls && this.#labels.size === 0)) return;
    const entries = [...this.#attributesOf(member)]
      .filter(([name, value]) => !refusal(type, name, value))
      .map(([name, value]) => entryFor(name, value));
    const { inBlock } = place(entries, this.roomInInode);
    if (inBlock.length === 0) return;
    this.#largest = Math.max(this.#largest, sizeOf(inBlock));
    // Files with equal entries share a block, up to a limit.
    const key = JSON.stringify([
      inBlock.map(({ prefix, name, value }) => [prefix, decode(name), decode(value)]),
      [...namedAcls ?? []],
    ]);
    const users = this.#users.get(key) ?? 0;
    if (users % MOST_REFERENCES === 0) this.blocks++;
    this.#users.set(key, users + 1);
  }

  /** All that the file will have. Any id will do for a name in an ACL, since only the size counts. */
  #attributesOf({ type, path, attributes, namedAcls }: Member): Attributes {
    const all = new Map(attributes);
    const label = all.get(SELINUX_LABEL) ?? this.#labelAbove(path);
    if (label) all.set(SELINUX_LABEL, label);
    if (label && type === "directory") this.#labels.set(path, label);
    for (const [name, text] of namedAcls ?? []) {
      all.set(name, packAcl(parseAclText(text, () => 0)!, "calls"));
    }
    return all;
  }

  #labelAbove(path: string): Uint8Array | undefined {
    if (path === "") return undefined;
    const [parent] = splitPath(path);
    return this.#labels.get(parent) ?? this.#labelAbove(parent);
  }
}
