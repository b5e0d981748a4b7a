/** What can be checked of encrypted files without their keys. */

import { getU16 } from "../../core/base/bytes.ts";
import { byteLength } from "../../core/base/text.ts";
import { HOLE } from "../../core/ext2/block_map.ts";
import type { Entry } from "../../core/ext2/directory_block.ts";
import { FILE_TYPES } from "../../core/ext2/inode.ts";
import { headerOf, listInBlock } from "../ext4/attributes/block.ts";
import { listInInode } from "../ext4/attributes/in_inode.ts";
import type { Ext4Inode } from "../ext4/inode.ts";
import { INODE_FLAGS } from "../ext4/inode_flags.ts";
import { BeyondRepair, type Check } from "./check.ts";
import { blockAt, hasMap, isEncrypted } from "./maps.ts";

/** The prefix of the attribute that says how a file is encrypted. */
const CONTEXT_PREFIX = 9;
/** By its version, which is its first byte. It ends in a nonce that is the file's own. */
const CONTEXT_SIZES = [NaN, 28, 40];
const NONCE_SIZE = 16;
const SHORTEST_NAME = 16;

function contextOf(inode: Ext4Inode): Uint8Array | undefined {
  const { volume, attributeBlock: block } = inode;
  const inBlock = block === 0 ? [] : listInBlock(headerOf(volume, block)).entries;
  return [...listInInode(inode)?.entries ?? [], ...inBlock]
    .find(({ prefix }) => prefix === CONTEXT_PREFIX)?.value;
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

/** An encrypted target starts with its own length. */
export function hasEncryptedTarget(inode: Ext4Inode): boolean {
  const { disk } = inode.volume;
  const block = hasMap(inode) ? blockAt(inode, 0) : undefined;
  if (block === HOLE || inode.size >= disk.blockSize) return false;
  return getU16(block ? disk.read(block) : inode.pointerArea, 0) + 2 === inode.size;
}

export function checkEncryptedEntry(check: Check, directory: Ext4Inode, entry: Entry): void {
  const { file, directory: folder, symlink } = FILE_TYPES;
  const mustMatch = [file, folder, symlink].some(({ code }) =>
    code === check.typeCodes[entry.inode]
  );
  const isStranger = mustMatch && policyOf(check.volume.inode(entry.inode)) !== policyOf(directory);
  if (!isStranger && byteLength(entry.name) >= SHORTEST_NAME) return;
  const problem = `it is encrypted, but its entry for inode ${entry.inode} is not, or not alike`;
  throw new BeyondRepair(directory.number, problem);
}
