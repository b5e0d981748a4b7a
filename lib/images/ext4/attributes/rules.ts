/** A file's attributes as Linux's calls show them, and what becomes of them when it changes. */

import { ifPossible } from "../../../core/base/error.ts";
import { canonical, sortNames } from "../../../core/base/text.ts";
import type { Inode } from "../../../core/ext2/inode.ts";
import type { Volume } from "../../../core/ext2/volume.ts";
import { turnOn } from "../backups.ts";
import { getOrMake } from "../get_or_make.ts";
import {
  ACCESS_ACL,
  DEFAULT_ACL,
  isAcl,
  modeOfAcl,
  packAcl,
  parseAcl,
  type Rule,
  saysMoreThanMode,
  withMode,
} from "./acl.ts";
import { offerBlock, releaseAttributeBlock } from "./block.ts";
import {
  type Attributes,
  CAPABILITY,
  entryFor,
  nameOf,
  refusal,
  SELINUX_LABEL,
  valueOf,
} from "./names.ts";
import { readEntries, writeEntries } from "./store.ts";
import { withValue } from "./value_inode.ts";
import { type AttributeRules, VolumeWithAttributes } from "./volume.ts";

/** Sorted by name. Returns undefined if there are none. */
export function attributesOf(inode: Inode): Attributes | undefined {
  const entries = new Map(readEntries(inode).map((entry) => [nameOf(entry), entry]));
  const names = sortNames([...entries.keys()].filter((name) => name !== undefined));
  if (names.length === 0) return undefined;
  return new Map(names.map((name) => [name, valueOf(withValue(inode, entries.get(name)!))]));
}

export function attributeOf(inode: Inode, name: string): Uint8Array | undefined {
  const entry = readEntries(inode).find((entry) => nameOf(entry) === canonical(name));
  return entry && valueOf(withValue(inode, entry));
}

/** Sets some attributes, and removes those whose value is undefined. The others stay. */
export function changeAttributes(
  inode: Inode,
  changes: Iterable<[name: string, value: Uint8Array | undefined]>,
): void {
  // An internal entry has no name. It is its own key, so that no change can touch it.
  const byName = new Map(readEntries(inode).map((entry) => [nameOf(entry) ?? entry, entry]));
  for (const [name, value] of changes) {
    const error = value && refusal(inode.type, name, value);
    if (error) throw error;
    byName.delete(canonical(name));
    const isStored = value && (!isAcl(name) || applyAcl(inode, name, value));
    if (isStored) byName.set(canonical(name), entryFor(name, value));
    if (name === CAPABILITY) DROPPED_CAPABILITIES.get(inode.volume)?.delete(inode.number);
  }
  const entries = [...byName.values()];
  writeEntries(inode, entries);
  if (entries.length === 0) return;
  // The course's disk has neither the feature nor the rules until its first attribute.
  turnOn(inode.volume, "ext_attr");
  if (inode.volume instanceof VolumeWithAttributes) inode.volume.attributes ??= ATTRIBUTE_RULES;
}

/** An access ACL sets the mode. Returns whether anything is left to store. */
function applyAcl(inode: Inode, name: string, value: Uint8Array): boolean {
  const rules = parseAcl(value, "calls")!;
  if (name !== ACCESS_ACL || rules.length === 0) return rules.length > 0;
  inode.permissions = (inode.permissions & ~0o777) | modeOfAcl(rules);
  return saysMoreThanMode(rules);
}

/** A file without this ACL has no rules. */
function aclOf(inode: Inode, name: string): Rule[] {
  const value = attributeOf(inode, name);
  return value ? parseAcl(value, "calls")! : [];
}

/** The paths of files that have lost a capability, by inode. The warning waits for the commit. */
const DROPPED_CAPABILITIES = new WeakMap<Volume, Map<number, string>>();

export const ATTRIBUTE_RULES: AttributeRules = {
  /** Under SELinux, a file without a label is of no use to most programs. */
  onCreate(inode: Inode, parent: Inode): void {
    const label = attributeOf(parent, SELINUX_LABEL);
    if (!label) return;
    offerBlock(parent);
    changeAttributes(inode, [[SELINUX_LABEL, label]]);
  },

  /** As on Linux, a directory's default ACL takes the place of the umask. */
  handDownAcl(inode: Inode, parent: Inode, mode: number): void {
    const rules = aclOf(parent, DEFAULT_ACL);
    if (rules.length === 0 || inode.type === "symlink") return;
    const access = withMode(rules, modeOfAcl(rules) & mode);
    const changes: [string, Uint8Array][] = [[ACCESS_ACL, packAcl(access, "calls")]];
    if (inode.isDirectory) changes.push([DEFAULT_ACL, packAcl(rules, "calls")]);
    changeAttributes(inode, changes);
  },

  onChmod(inode: Inode): void {
    const rules = aclOf(inode, ACCESS_ACL);
    if (rules.length > 0) {
      changeAttributes(inode, [[ACCESS_ACL, packAcl(withMode(rules, inode.permissions), "calls")]]);
    }
  },

  /** A capability was granted to a program, and not to whatever takes its place. */
  onWrite(inode: Inode, path: string): void {
    if (!attributeOf(inode, CAPABILITY)) return;
    changeAttributes(inode, [[CAPABILITY, undefined]]);
    const dropped = getOrMake(DROPPED_CAPABILITIES, inode.volume, () => new Map<number, string>());
    dropped.set(inode.number, path);
  },

  onDelete(inode: Inode): void {
    DROPPED_CAPABILITIES.get(inode.volume)?.delete(inode.number);
    releaseAttributeBlock(inode);
  },

  onCommit(volume: Volume): void {
    for (const [number, path] of DROPPED_CAPABILITIES.get(volume) ?? []) {
      // If the write was undone, the capability is back.
      const inode = ifPossible(() => volume.liveInode(number));
      if (inode && !attributeOf(inode, CAPABILITY)) {
        volume.options.warn?.(`${path}: writing to it dropped its ${CAPABILITY}, as on Linux`);
      }
    }
    DROPPED_CAPABILITIES.delete(volume);
  },
};
