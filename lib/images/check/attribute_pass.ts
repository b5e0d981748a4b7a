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
import { turnOn } from "../ext4/backups.ts";
import type { Ext4Inode } from "../ext4/inode.ts";
import type { Check } from "./check.ts";

export function checkAttributesOf(check: Check, inode: Ext4Inode): void {
  const { number, volume, attributeBlock } = inode;
  const list = listInInode(inode);
  const mended = list && mend(check, number, list, false);
  if (mended) storeInInode(inode, mended);
  if (attributeBlock === 0) return;
  // A look through the checksums would have some file's block summed as if it held attributes.
  const hasMagic = volume.isDataRun(attributeBlock, 1) &&
    getU32(volume.disk.read(attributeBlock), 0) === ATTRIBUTE_MAGIC;
  if (!hasMagic || !isAttributeBlock(inode, attributeBlock)) {
    check.found(number, `block ${attributeBlock} does not hold its attributes`, "drop them");
    if (inode.type === "symlink") inode.blockCount--;
    inode.attributeBlock = 0;
  } else if (!volume.superblock.has("ext_attr")) {
    const problem = "it has an attribute block, but the ext_attr feature is off";
    check.found(number, problem, "turn that on");
    turnOn(volume, "ext_attr");
  }
}

/** Call once no file's data shares the block. */
export function checkAttributeBlock(check: Check, block: number, users: number): void {
  const where = `attribute block ${block}`;
  const header = headerOf(check.volume, block);
  check.expectSum(where, check.volume.checksums.attributeBlocks, block);
  check.expect(where, "count of users", header, "references", users);
  const mended = mend(check, where, listInBlock(header), true);
  if (!mended) return;
  rewriteBlock(check.volume, block, mended);
  header.references = users;
}

/** Returns the entries to store, if anything is wrong. In an inode, a hash is optional. */
function mend(
  check: Check,
  where: string | number,
  list: EntryList,
  isBlock: boolean,
): Entry[] | undefined {
  const allowsValueInodes = check.volume.superblock.has("ea_inode");
  const sound = list.entries.filter((entry) =>
    (entry.prefix !== 0 || !isBlock) && (entry.elsewhere ? allowsValueInodes : !isBadAcl(entry))
  );
  const isBroken = list.isBroken || sound.length < list.entries.length;
  const hasWrongHash = list.wrongHashes > 0 || (isBlock && list.missingHashes > 0);
  if (isBroken) check.found(where, "some of its attributes cannot be read", "drop those");
  if (hasWrongHash) {
    const problem = "an attribute has a wrong hash, so its name or value may have changed";
    check.found(where, problem, "keep it, and correct the hash");
  }
  return isBroken || hasWrongHash ? sound : undefined;
}
