/** Pass 7: the directories form one tree, every file is in it, and the link counts are right. */

import type { Steps } from "../../core/base/steps.ts";
import { makeRoot } from "../../core/ext2/format.ts";
import { ROOT_INODE } from "../../core/ext2/inode.ts";
import { createIn } from "../../core/fs/links.ts";
import { type Ext4Inode, MOST_LINKS } from "../ext4/inode.ts";
import { INODE_FLAGS } from "../ext4/inode_flags.ts";
import type { Check } from "./check.ts";
import type { DirectoryName, Names } from "./directory_pass.ts";

const LOST_AND_FOUND = "lost+found";

export function* checkTree(check: Check, names: Names): Steps {
  const parents = chooseParents(check, names);
  breakCycles(check, parents);
  if (!check.soundFiles?.agreeWith(names.counts)) check.soundFiles = undefined;
  const lost = yield* checkLinkCounts(check, names, parents);
  check.volume.linkCounts.clear();
  if (!check.isDirectory(ROOT_INODE)) {
    check.found(ROOT_INODE, "the root directory is missing", "make a new one");
    makeRoot(check.volume);
  }
  for (const inode of lost) {
    reconnect(check, inode);
    yield;
  }
}

/** Also checks each `..`. Returns the inodes that no directory names. */
function* checkLinkCounts(
  check: Check,
  names: Names,
  parents: Map<number, DirectoryName>,
): Steps<Ext4Inode[]> {
  // The `..` of each subdirectory is a link to its parent.
  for (const { parent } of parents.values()) names.counts[parent]++;
  const lost: Ext4Inode[] = [];
  for (const number of check.eachFile()) {
    const inode = check.volume.inode(number);
    const isDirectory = check.isDirectory(number);
    // A directory has two more: its name in its parent, and its own `.`.
    const links = names.counts[number] + (isDirectory ? 2 : 0);
    const parent = number === ROOT_INODE ? ROOT_INODE : parents.get(number)?.parent;
    if (isDirectory ? parent === undefined : links === 0) lost.push(inode);
    checkLinks(check, inode, links);
    if (parent !== undefined) checkDotDot(check, inode, names.dotDots.get(number), parent);
    yield;
  }
  return lost;
}

function reconnect(check: Check, inode: Ext4Inode): void {
  check.found(
    inode.number,
    "it is in use, but cannot be reached from the root",
    `name it in /${LOST_AND_FOUND}`,
  );
  const root = () => check.volume.inode(ROOT_INODE);
  const isDone = check.attempt(() => adopt(lostAndFound(root()), inode));
  // On a full disk there may be room for a name in the root, though not for a new directory.
  if (!isDone) check.attempt(() => adopt(root(), inode));
}

/** A directory with too many links stores 1, and one with an index may go on doing so. */
function checkLinks(check: Check, inode: Ext4Inode, links: number): void {
  const { number, volume, isDirectory } = inode;
  const isTooMany = isDirectory && links > MOST_LINKS;
  if (isTooMany && !volume.superblock.has("dir_nlink")) {
    check.turnOn("dir_nlink", inode, "it has too many links for a disk without dir_nlink");
  }
  if (isDirectory && inode.storedLinks === 1 && inode.flags & INODE_FLAGS.indexed) return;
  const right = isTooMany ? 1 : Math.min(0xffff, Math.max(1, links));
  check.expect(number, "link count", inode, "storedLinks", right);
}

/** Leaves each directory one name: the one that its `..` agrees with, if there is one. */
function chooseParents(check: Check, names: Names): Map<number, DirectoryName> {
  const parents = new Map<number, DirectoryName>();
  for (const [number, all] of names.ofDirectories) {
    const agreed = all.find(({ parent }) => parent === names.dotDots.get(number));
    const kept = number === ROOT_INODE ? undefined : agreed ?? all[0];
    if (kept) parents.set(number, kept);
    for (const extra of all.filter((name) => name !== kept)) {
      removeEntry(check, extra, `is a second name for directory inode ${number}`);
    }
  }
  return parents;
}

/** Climbs from each directory towards the root. A climb that meets itself has found a cycle. */
function breakCycles(check: Check, parents: Map<number, DirectoryName>): void {
  /** For each directory passed so far, the directory from which that climb started. */
  const climbs = new Map<number, number>();
  for (const start of [...parents.keys()]) {
    let number = start;
    while (parents.has(number) && !climbs.has(number)) {
      climbs.set(number, start);
      number = parents.get(number)!.parent;
    }
    if (climbs.get(number) !== start) continue;
    removeEntry(check, parents.get(number)!, "closes a circle of directories");
    parents.delete(number);
  }
}

function removeEntry(check: Check, { parent, name }: DirectoryName, problem: string): void {
  check.found(parent, `its entry '${name}' ${problem}`, "remove it");
  check.volume.directory(check.volume.inode(parent)).remove(name);
}

function checkDotDot(
  check: Check,
  directory: Ext4Inode,
  dotDot: number | undefined,
  parent: number,
): void {
  if (dotDot === parent) return;
  check.found(
    directory.number,
    `its '..' is inode ${dotDot}, but its parent is inode ${parent}`,
    "correct it",
  );
  check.volume.directory(directory).replace("..", check.volume.inode(parent));
}

function lostAndFound(root: Ext4Inode): Ext4Inode {
  const { volume } = root;
  const number = volume.directory(root).lookup(LOST_AND_FOUND);
  if (number !== undefined) return volume.inode(number).isDirectory ? volume.inode(number) : root;
  const made = createIn(root, LOST_AND_FOUND, "directory");
  made.permissions = 0o700;
  return volume.inode(made.number);
}

/** The inode's link count already includes this name. */
function adopt(home: Ext4Inode, inode: Ext4Inode): void {
  const { volume } = home;
  let name = `#${inode.number}`;
  while (volume.directory(home).lookup(name) !== undefined) name += "_";
  volume.directory(home).add(name, inode);
  if (!inode.isDirectory) return;
  volume.directory(inode).replace("..", home);
  home.links++;
}
