/** Reads trees of an image as members. */

import { addPath, withErrorPath } from "../../core/base/error.ts";
import type { Inode } from "../../core/ext2/inode.ts";
import { readTarget } from "../../core/ext2/symlink.ts";
import { joinPath } from "../../core/fs/path.ts";
import { walkTree } from "../edit/tree.ts";
import { attributesOf } from "../ext4/attributes/rules.ts";
import { type Chunk, chunksIn, type Stretch, stretchesOf } from "../ext4/stretches.ts";
import { type Member, storedSize } from "../tar/member.ts";
import { isSwapFile, withHolesFilled } from "./swap.ts";
import { FirstPaths, MEMBER_WEIGHT, type Transfer } from "./transfer.ts";

export interface ImageSource {
  inode: Inode;
  /** Its name in errors. */
  label: string;
  /** The path that its member gets. */
  path: string;
  /** As with `tar -C`: patterns see only what is below it. */
  isContents?: boolean;
}

/** Without `keepsLinks`, each name of a file becomes a file of its own. */
export function* imageMembers(
  sources: ImageSource[],
  transfer: Transfer,
  keepsLinks = true,
): Generator<Member> {
  const firstPaths = new FirstPaths<number>();
  const visit = (inode: Inode, label: string, path: string): Member => {
    const isShared = keepsLinks && !inode.isDirectory && inode.links > 1;
    const target = firstPaths.earlierPath(path, isShared ? inode.number : undefined);
    transfer.meter.done += MEMBER_WEIGHT;
    return withErrorPath(label, () => memberOf(inode, label, path, target, transfer));
  };
  const { excludes } = transfer;
  for (const { inode, label, path, isContents } of sources) {
    if (!isContents && excludes?.(label)) continue;
    yield visit(inode, label, path);
    const skips = excludes &&
      ((below: string) =>
        isContents ? excludes(`/${below}`, label) : excludes(joinPath(label, below)));
    for (
      const entry of inode.isDirectory
        ? walkTree(inode, label, "parents first", Infinity, skips)
        : []
    ) {
      yield visit(entry.inode, joinPath(label, entry.path), joinPath(path, entry.path));
    }
  }
}

function memberOf(
  inode: Inode,
  label: string,
  path: string,
  target: string | undefined,
  transfer: Transfer,
): Member {
  const { permissions: mode, uid, gid, mtime, atime } = inode;
  const type = target === undefined ? inode.type : "hardlink";
  const member: Member = {
    path,
    type,
    mode,
    uid,
    gid,
    mtime,
    atime,
    size: 0,
    target,
    inode,
    source: label,
  };
  if (type !== "hardlink") member.attributes = attributesOf(inode);
  if (type === "symlink") member.target = readTarget(inode);
  if (type === "char" || type === "block") member.device = inode.device;
  if (type === "file") {
    const stretches = member.stretches = stretchesOf(inode);
    member.size = inode.size;
    member.chunks = () => readChunks(inode, stretches, label, transfer);
    // Linux's fallocate gives a swap file blocks that were never written, which read as holes.
    if (storedSize(member) < member.size && isSwapFile(inode)) {
      member.stretches = [{ position: 0, length: member.size }];
      member.chunks = () =>
        withHolesFilled(readChunks(inode, stretches, label, transfer), member.size);
    }
  }
  return member;
}

function* readChunks(
  inode: Inode,
  stretches: Stretch[],
  label: string,
  { meter }: Transfer,
): Generator<Chunk> {
  try {
    for (const chunk of chunksIn(inode, stretches)) {
      meter.done += chunk.bytes.length;
      yield chunk;
    }
  } catch (error) {
    throw addPath(error, label);
  }
}
