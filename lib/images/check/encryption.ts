/** What can be checked of encrypted files without their keys. */

import { byteLength } from "../../core/base/text.ts";
import type { Entry } from "../../core/ext2/directory_block.ts";
import { headerOf, listInBlock } from "../ext4/attributes/block.ts";
import { listInInode } from "../ext4/attributes/in_inode.ts";
import type { Ext4Inode } from "../ext4/inode.ts";
import { INODE_FLAGS } from "../ext4/inode_flags.ts";
import { BeyondRepair, type Check } from "./check.ts";
import { isEncrypted } from "./maps.ts";

/** The prefix of the attribute that says how a file is encrypted. */
const CONTEXT_PREFIX = 9;
/** The size of that attribute, by the version in its first byte. */
const CONTEXT_SIZES = [NaN, 28, 40];
/** The attribute ends with a random number that differs from file to file. */
const NONCE_SIZE = 16;
const SHORTEST_NAME = 16;

function contextOf(inode: Ext4Inode): Uint8Array | undefined {
  const block = inode.attributeBlock;
  const inBlock = block === 0 ? [] : listInBlock(headerOf(inode.volume, block)).entries;
  const inInode = listInInode(inode)?.entries ?? [];
  return [...inInode, ...inBlock].find(({ prefix }) => prefix === CONTEXT_PREFIX)?.value;
}

/** What all the files in one encrypted directory have in common. */
function policyOf(inode: Ext4Inode): string | undefined {
  return isEncrypted(inode) ? contextOf(inode)?.subarray(0, -NONCE_SIZE).join() : undefined;
}

/** Call once the inode's attributes are sound. */
export function checkContext(check: Check, inode: Ext4Inode): void {
  if (!isEncrypted(inode)) return;
  const context = contextOf(inode);
  if (!context) {
    check.found(inode.number, "it is marked as encrypted, but does not say how", "unmark it");
    inode.flags &= ~INODE_FLAGS.encrypted;
  } else if (context.length !== CONTEXT_SIZES[context[0]]) {
    throw new BeyondRepair(inode.number, "it is encrypted in a way that ufs does not know");
  }
}

export function checkEncryptedEntry(check: Check, directory: Ext4Inode, entry: Entry): void {
  const inode = check.volume.inode(entry.inode);
  const isEncryptable = inode.type === "file" || inode.type === "symlink" || inode.isDirectory;
  const hasOtherPolicy = isEncryptable && policyOf(inode) !== policyOf(directory);
  if (!hasOtherPolicy && byteLength(entry.name) >= SHORTEST_NAME) return;
  throw new BeyondRepair(
    directory.number,
    `it is encrypted, but its entry for inode ${entry.inode} is not, or not alike`,
  );
}
