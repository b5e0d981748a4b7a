/** Pass 6: the entries of each directory. */

import type { Steps } from "../base/steps.ts";
import { byteLength } from "../base/text.ts";
import { HOLE } from "../ext2/block_map.ts";
import { isDotName, isPossibleName } from "../ext2/directory.ts";
import {
  appendRecord,
  type DirectoryRecord,
  type Entry,
  makeEmpty,
  readRecords,
  recordAt,
  recordSize,
} from "../ext2/directory_block.ts";
import { ROOT_INODE } from "../ext2/inode.ts";
import { type Ext4Inode, INODE_FLAGS } from "../ext4/inode.ts";
import type { Check } from "./check.ts";

/** A hash index begins behind `..`, with a header that gives its own length in this byte. */
const INDEX_HEADER = { at: 29, length: 8 };

/** One of the names that a directory has. It should have exactly one. */
export interface DirectoryName {
  parent: number;
  name: string;
}

/** What the entries say about the tree. */
export interface Names {
  /** For each inode that is no directory, how many entries name it. */
  counts: Uint32Array;
  /** For each directory: what its `..` says, and the entries that name it. */
  dotDots: Map<number, number>;
  ofDirectories: Map<number, DirectoryName[]>;
}

export function* checkDirectories(check: Check): Steps<Names> {
  const names: Names = {
    counts: new Uint32Array(check.typeCodes.length),
    dotDots: new Map(),
    ofDirectories: new Map(),
  };
  for (const number of check.eachFile()) {
    if (!check.isDirectory(number)) continue;
    const inode = check.volume.inode(number), taken = new Set<string>();
    checkIndexFlag(check, inode);
    for (let index = 0; index * check.volume.geometry.blockSize < inode.size; index++) {
      for (const entry of checkBlock(check, inode, index, taken)) note(check, names, number, entry);
      yield;
    }
  }
  return names;
}

/** The index itself is not checked, only that there is one. */
function checkIndexFlag(check: Check, directory: Ext4Inode): void {
  if (!(directory.flags & INODE_FLAGS.indexed)) return;
  const block = directory.blockMap.runAt(0, 1).start;
  if (block !== HOLE && check.volume.disk.read(block)[INDEX_HEADER.at] === INDEX_HEADER.length) {
    return;
  }
  check.found(directory.number, "it is marked as having a hash index, but has none", "unmark it");
  directory.flags &= ~INODE_FLAGS.indexed;
}

function note(check: Check, names: Names, parent: number, { name, inode }: Entry): void {
  if (name === "..") names.dotDots.set(parent, inode);
  else if (!check.isDirectory(inode)) names.counts[inode]++;
  else if (name !== "." && names.ofDirectories.get(inode)?.push({ parent, name }) === undefined) {
    names.ofDirectories.set(inode, [{ parent, name }]);
  }
}

/**
 * Returns the block's good entries, and writes the block afresh from them if anything was wrong.
 */
function checkBlock(
  check: Check,
  directory: Ext4Inode,
  index: number,
  taken: Set<string>,
): Entry[] {
  const { disk } = check.volume, block = directory.blockMap.runAt(index, 1).start;
  if (block === HOLE) return [];
  const findingsBefore = check.findingCount;
  const all = readEntries(check, directory, block);
  const dots = index === 0 ? takeDots(check, directory, disk.read(block), all) : [];
  const entries = [...dots, ...all.filter((entry) => checkEntry(check, directory, entry, taken))];
  if (check.findingCount === findingsBefore) return entries;
  directory.flags &= ~INODE_FLAGS.indexed;
  const bytes = disk.modify(block);
  makeEmpty(bytes);
  // A new `.` and `..` may push the last entries out. Their files will go to lost+found.
  let room = bytes.length;
  const fitting = entries.filter(({ name }) => (room -= recordSize(byteLength(name))) >= 0);
  for (const entry of fitting) appendRecord(bytes, entry);
  return fitting;
}

function readEntries(check: Check, directory: Ext4Inode, block: number): DirectoryRecord[] {
  const bytes = check.volume.disk.read(block), { records, isWhole } = readRecords(bytes);
  const entries = records.filter(({ inode }) => inode !== 0);
  if (isWhole) return entries;
  check.found(
    directory.number,
    `its block ${block} has a broken entry`,
    "keep the entries that can be made out",
  );
  // The chain is no guide from here on, so try every place at which an entry could start.
  const last = records.at(-1);
  for (let at = last ? last.offset + last.used : 0; at + recordSize(1) <= bytes.length;) {
    const record = recordAt(bytes, at);
    const isLikely = check.typeCodes[record.inode] > 0 && isPossibleName(record.name) &&
      record.typeCode === typeCodeFor(check, record.inode) && at + record.used <= bytes.length;
    if (isLikely) entries.push(record);
    at += isLikely ? record.used : 4;
  }
  return entries;
}

/** Takes `.` and `..` off the front of the entries. Where `..` points is for the next pass. */
function takeDots(
  check: Check,
  { number }: Ext4Inode,
  block: Uint8Array,
  entries: DirectoryRecord[],
): Entry[] {
  const typeCode = typeCodeFor(check, number);
  return [".", ".."].map((name) => {
    const entry = entries[0]?.name === name ? entries.shift() : undefined;
    const inode = name === "." ? number : entry?.inode ?? ROOT_INODE;
    if (
      entry?.inode !== inode || !isRightType(check, entry.typeCode, number) ||
      !endsInZero(block, entry.offset)
    ) {
      check.found(
        number,
        `its entry '${name}' is ${entry ? "wrong" : "missing"}`,
        "write it afresh",
      );
    }
    return { name, inode, typeCode };
  });
}

/** Returns whether to keep the entry, which it may have mended. */
function checkEntry(check: Check, directory: Ext4Inode, entry: Entry, taken: Set<string>): boolean {
  const { name, inode } = entry;
  const found = (problem: string, repair: string) =>
    check.found(directory.number, `its entry '${name}' ${problem}`, repair);
  if (!check.typeCodes[inode] || isDotName(name)) {
    found(
      isDotName(name) ? "is out of place" : `names inode ${inode}, which is not in use`,
      "remove it",
    );
    return false;
  }
  if (!isPossibleName(name) || taken.has(name)) {
    found(
      taken.has(name) ? "is there twice" : "is no possible name",
      "remove it; a file left without a name goes to lost+found",
    );
    return false;
  }
  if (!isRightType(check, entry.typeCode, inode)) {
    found("gives the wrong type of file", "correct it");
    entry.typeCode = typeCodeFor(check, inode);
  }
  taken.add(name);
  return true;
}

/** An entry may always say 0, "unknown", as those from before the filetype feature do. */
function isRightType(check: Check, typeCode: number, inode: number): boolean {
  return typeCode === 0 || typeCode === typeCodeFor(check, inode);
}

function typeCodeFor({ volume, typeCodes }: Check, inode: number): number {
  return volume.superblock.has("filetype") ? typeCodes[inode] : 0;
}

/** Linux compares `.` and `..` as C strings, so a zero byte must follow each. */
function endsInZero(block: Uint8Array, at: number): boolean {
  return block[at + recordSize(0) + byteLength(recordAt(block, at).name)] === 0;
}
