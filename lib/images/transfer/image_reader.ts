/** Reads trees of an image as members. */

import { addPath, withErrorPath } from "../../core/base/error.ts";
import type { Inode } from "../../core/ext2/inode.ts";
import { readTarget } from "../../core/ext2/symlink.ts";
import type { Volume } from "../../core/ext2/volume.ts";
import { joinPath } from "../../core/fs/path.ts";
import { walkTree } from "../edit/tree.ts";
import { attributesOf } from "../ext4/attributes/rules.ts";
import { type Chunk, chunksIn, type Stretch, stretchesOf } from "../ext4/stretches.ts";
import { type Member, storedSize } from "../tar/member.ts";
import { filledIfSwap, isSwapFile } from "./holes.ts";
import { FirstPaths, MEMBER_WEIGHT, newTransfer, type Transfer } from "./transfer.ts";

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
  for (const source of sources) {
    for (const { inode, label, path } of filesOf(source, transfer.excludes)) {
      const isShared = keepsLinks && !inode.isDirectory && inode.links > 1;
      const target = firstPaths.earlierPath(path, isShared ? inode.number : undefined);
      transfer.meter.done += MEMBER_WEIGHT;
      yield withErrorPath(label, () => memberOf(inode, label, path, target, transfer));
    }
  }
}

export function wholeTree(volume: Volume, transfer = newTransfer()): Iterable<Member> {
  return imageMembers([{ inode: volume.root(), label: "/", path: "", isContents: true }], transfer);
}

/** The source itself, and then all below it that is not excluded. */
function* filesOf(source: ImageSource, excludes: Transfer["excludes"]): Generator<ImageSource> {
  const { inode, label, path, isContents } = source;
  if (!isContents && excludes?.(label)) return;
  yield source;
  const skips = (below: string): boolean =>
    isContents ? excludes!(`/${below}`, label) : excludes!(joinPath(label, below));
  for (const entry of walkTree(inode, label, "parents first", Infinity, excludes && skips)) {
    yield {
      inode: entry.inode,
      label: joinPath(label, entry.path),
      path: joinPath(path, entry.path),
    };
  }
}

/** With a `target`, the member is a hard link to that earlier one. */
function memberOf(
  inode: Inode,
  source: string,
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
    source,
  };
  if (type !== "hardlink") member.attributes = attributesOf(inode);
  if (type === "file") addData(member, inode, transfer);
  else if (type === "symlink") member.target = readTarget(inode);
  else if (type === "char" || type === "block") member.device = inode.device;
  return member;
}

function addData(member: Member, inode: Inode, transfer: Transfer): void {
  const stretches = stretchesOf(inode);
  const read = () => readChunks(inode, stretches, member.source!, transfer);
  member.size = inode.size;
  member.stretches = stretches;
  member.chunks = read;
  // Linux's fallocate gives a swap file blocks that were never written, which read as holes.
  if (storedSize(member) < member.size && isSwapFile(inode)) {
    member.stretches = [{ position: 0, length: member.size }];
    member.chunks = () => filledIfSwap(read(), member.size);
  }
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
