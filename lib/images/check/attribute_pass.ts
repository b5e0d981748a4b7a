/** The lists of extended attributes, in inodes and in blocks. What can still be read is kept. */

import { getU32 } from "../../core/base/bytes.ts";
import {
  ATTRIBUTE_MAGIC,
  headerOf,
  isAttributeBlock,
  listInBlock,
  rewriteBlock,
} from "../ext4/attributes/block.ts";
import type { Entry, EntryList } from "../ext4/attributes/entry.ts";
import { listInInode, storeInInode } from "../ext4/attributes/in_inode.ts";
import { isBadAcl } from "../ext4/attributes/names.ts";
import type { Ext4Inode } from "../ext4/inode.ts";
import type { Check } from "./check.ts";

export function checkAttributesOf(check: Check, inode: Ext4Inode): void {
  const { number, volume, attributeBlock } = inode;
  const list = listInInode(inode);
  const kept = list && entriesToKeep(check, number, list, false);
  if (kept) storeInInode(inode, kept);
  if (attributeBlock === 0) return;
  // Read the disk directly: the block may be a file's data, which has no checksum to verify.
  const hasMagic = volume.isDataRun(attributeBlock, 1) &&
    getU32(volume.disk.read(attributeBlock), 0) === ATTRIBUTE_MAGIC;
  if (!hasMagic || !isAttributeBlock(inode, attributeBlock)) {
    check.found(number, `block ${attributeBlock} does not hold its attributes`, "drop them");
    if (inode.type === "symlink") inode.blockCount--;
    inode.attributeBlock = 0;
  } else if (!volume.superblock.has("ext_attr")) {
    check.turnOn("ext_attr", inode, "it has an attribute block, but the ext_attr feature is off");
  }
}

/** Call once no file's data shares the block. */
export function checkAttributeBlock(check: Check, block: number, users: number): void {
  const where = `attribute block ${block}`;
  const header = headerOf(check.volume, block);
  check.expectSum(where, check.volume.checksums.attributeBlocks, block);
  check.expect(where, "count of users", header, "references", users);
  const kept = entriesToKeep(check, where, listInBlock(header), true);
  if (!kept) return;
  rewriteBlock(check.volume, block, kept);
  header.references = users;
}

/** Returns undefined if nothing is wrong with the list. In an inode, a hash is optional. */
function entriesToKeep(
  check: Check,
  where: string | number,
  list: EntryList,
  isBlock: boolean,
): Entry[] | undefined {
  const sound = list.entries.filter((entry) => {
    if (isBlock && entry.prefix === 0) return false;
    return entry.elsewhere ? check.volume.superblock.has("ea_inode") : !isBadAcl(entry);
  });
  const isBroken = list.isBroken || sound.length < list.entries.length;
  const hasWrongHash = list.wrongHashes > 0 || (isBlock && list.missingHashes > 0);
  if (isBroken) check.found(where, "some of its attributes cannot be read", "drop those");
  if (hasWrongHash) {
    check.found(
      where,
      "an attribute has a wrong hash, so its name or value may have changed",
      "keep it, and correct the hash",
    );
  }
  return isBroken || hasWrongHash ? sound : undefined;
}
