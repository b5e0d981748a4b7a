/** Pass 6: the entries of each directory. */

import type { Steps } from "../../core/base/steps.ts";
import { byteLength } from "../../core/base/text.ts";
import { HOLE } from "../../core/ext2/block_map.ts";
import { isDotName, isPossibleName } from "../../core/ext2/directory.ts";
import {
  appendRecord,
  type DirectoryRecord,
  type Entry,
  FIELD,
  makeEmpty,
  pointRecord,
  readRecords,
  recordAt,
  recordSize,
} from "../../core/ext2/directory_block.ts";
import { ROOT_INODE } from "../../core/ext2/inode.ts";
import { hasEntryTail } from "../ext4/checksums.ts";
import type { Ext4Inode } from "../ext4/inode.ts";
import type { Check } from "./check.ts";
import { checkEncryptedEntry } from "./encryption.ts";
import { checkIndex } from "./index_pass.ts";
import { blockAt, isEncrypted } from "./maps.ts";
import { PlainEntries } from "./plain_entries.ts";

/** One of the names that a directory has. It should have exactly one. */
export interface DirectoryName {
  parent: number;
  name: string;
}

/** What the entries say about the tree. */
export interface Names {
  /** For each inode that is no directory, how many entries name it. Pass 7 adds the directories. */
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
    if (check.isDirectory(number)) yield* checkDirectory(check, names, check.volume.inode(number));
  }
  check.hidden.startAgainIfFound();
  return names;
}

function* checkDirectory(check: Check, names: Names, directory: Ext4Inode): Steps {
  const hashIndex = yield* checkIndex(check, directory);
  const plain = yield* PlainEntries.of(check, directory, hashIndex?.nodes);
  if (plain) {
    if (hashIndex) addNames(check, names, directory, checkIndexRoot(check, directory));
    addNames(check, names, directory, plain.directories);
    for (const file of plain.files) names.counts[file]++;
    return;
  }
  const allNames = new Set<string>();
  for (let index = 0; index * check.volume.geometry.blockSize < directory.size; index++) {
    if (!hashIndex?.nodes.has(index)) {
      // One set for a huge directory is slow, and a hash index keeps equal names in one block.
      const taken = !hashIndex || hashIndex.overlapping.has(index) ? allNames : new Set<string>();
      addNames(check, names, directory, checkBlock(check, directory, index, taken));
    } else if (index === 0) {
      addNames(check, names, directory, checkIndexRoot(check, directory));
    }
    yield;
  }
}

function addNames(
  check: Check,
  names: Names,
  { number: parent }: Ext4Inode,
  entries: Entry[],
): void {
  for (const { name, inode } of entries) {
    if (name === "..") {
      names.dotDots.set(parent, inode);
    } else if (!check.isDirectory(inode)) {
      names.counts[inode]++;
    } else if (name !== ".") {
      if (!names.ofDirectories.has(inode)) names.ofDirectories.set(inode, []);
      names.ofDirectories.get(inode)!.push({ parent, name });
    }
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
  const { disk, checksums } = check.volume;
  const block = blockAt(directory, index);
  if (block === HOLE) return [];
  const findingsBefore = check.findingCount;
  const blocks = checksums.entryBlocks(directory);
  const hasTail = checksums.isOn && hasEntryTail(disk.read(block));
  const old = disk.read(block).subarray(0, hasTail ? blocks.blockSize : disk.blockSize);
  if (checksums.isOn && !hasTail) {
    check.found(directory.number, `its block ${block} has no checksum`, "give it one");
  } else {
    check.expectSum(directory.number, blocks, block);
  }
  const all = readEntries(check, directory, block, old);
  const dots = index === 0 ? takeDots(check, directory, old, all) : [];
  const entries = [...dots, ...all.filter((entry) => checkEntry(check, directory, entry, taken))];
  return check.findingCount === findingsBefore
    ? entries
    : writeEntries(blocks.clear(block), entries);
}

/**
 * Returns the entries that fit. A new `.` and `..` may push the last ones out, whose files will then
 * go to lost+found.
 */
function writeEntries(bytes: Uint8Array, entries: Entry[]): Entry[] {
  makeEmpty(bytes);
  let room = bytes.length;
  for (const [i, entry] of entries.entries()) {
    room -= recordSize(byteLength(entry.name));
    if (room < 0) return entries.slice(0, i);
    appendRecord(bytes, entry);
  }
  return entries;
}

/** The root of an index starts with `.` and `..`. They are repaired in place, to keep the index. */
function checkIndexRoot(check: Check, directory: Ext4Inode): Entry[] {
  const blocks = check.volume.checksums.indexBlocks(directory);
  const block = blockAt(directory, 0);
  const findingsBefore = check.findingCount;
  const old = blocks.read(block);
  const dots = takeDots(check, directory, old, readRecords(old).records);
  if (check.findingCount === findingsBefore) return dots;
  const bytes = blocks.modify(block);
  for (const [i, { name, inode, typeCode }] of dots.entries()) {
    const at = i * recordSize(1);
    pointRecord(bytes, at, inode, typeCode);
    bytes[at + FIELD.name + name.length] = 0;
  }
  return dots;
}

function readEntries(
  check: Check,
  directory: Ext4Inode,
  block: number,
  bytes: Uint8Array,
): DirectoryRecord[] {
  const { records, isWhole } = readRecords(bytes);
  const entries = records.filter(({ inode }) => inode !== 0);
  if (isWhole) return entries;
  check.found(
    directory.number,
    `its block ${block} has a broken entry`,
    "keep the entries that can be made out",
  );
  // The records' lengths cannot be trusted from here on, so try every place at which an entry could start.
  const last = records.at(-1);
  let at = last ? last.offset + last.used : 0;
  while (at + recordSize(1) <= bytes.length) {
    const record = recordAt(bytes, at);
    const isLikely = check.typeCodes[record.inode] > 0 && canName(directory, record.name) &&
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
  return [".", ".."].map((name) => {
    const entry = entries[0]?.name === name ? entries.shift() : undefined;
    const inode = name === "." ? number : entry?.inode ?? ROOT_INODE;
    const isRight = entry?.inode === inode && isRightType(check, entry.typeCode, number) &&
      endsInZero(block, entry.offset);
    if (!isRight) {
      check.found(
        number,
        `its entry '${name}' is ${entry ? "wrong" : "missing"}`,
        "write it afresh",
      );
    }
    return { name, inode, typeCode: typeCodeFor(check, number) };
  });
}

/** Returns whether to keep the entry, which it may have repaired. */
function checkEntry(check: Check, directory: Ext4Inode, entry: Entry, taken: Set<string>): boolean {
  const { name, inode } = entry;
  const found = (problem: string, repair: string) =>
    check.found(directory.number, `its entry '${name}' ${problem}`, repair);
  if (!check.typeCodes[inode] || isDotName(name)) {
    check.hidden.consider(check.volume, inode);
    found(
      isDotName(name) ? "is out of place" : `names inode ${inode}, which is not in use`,
      "remove it",
    );
    return false;
  }
  if (!canName(directory, name) || taken.has(name)) {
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
  if (isEncrypted(directory)) checkEncryptedEntry(check, directory, entry);
  taken.add(name);
  return true;
}

/** An encrypted name may hold any byte. */
function canName(directory: Ext4Inode, name: string): boolean {
  return isPossibleName(name) || (name !== "" && isEncrypted(directory));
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
  return block[at + FIELD.name + byteLength(recordAt(block, at).name)] === 0;
}
