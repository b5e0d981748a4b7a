/** Pass 6: the entries of each directory. */

import type { Steps } from "../../core/base/steps.ts";
import { byteLength } from "../../core/base/text.ts";
import { HOLE } from "../../core/ext2/block_map.ts";
import { isDotName, isPossibleName } from "../../core/ext2/directory.ts";
import {
  appendRecord,
  type DirectoryRecord,
  type Entry,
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
    const inode = check.volume.inode(number);
    const taken = new Set<string>();
    const hashed = yield* checkIndex(check, inode);
    const plain = check.rules.isCareful
      ? undefined
      : yield* PlainEntries.of(check, inode, hashed?.nodes);
    if (plain) {
      const dots = hashed ? checkIndexRoot(check, inode) : [];
      for (const entry of [...dots, ...plain.directories]) note(check, names, number, entry);
      for (const file of plain.files) names.counts[file]++;
      continue;
    }
    for (let index = 0; index * check.volume.geometry.blockSize < inode.size; index++) {
      // One set for a huge directory is slow, and a hash index keeps equal names together.
      const rivals = !hashed || hashed.overlapping.has(index) ? taken : new Set<string>();
      const entries = !hashed?.nodes.has(index)
        ? checkBlock(check, inode, index, rivals)
        : index === 0
        ? checkIndexRoot(check, inode)
        : [];
      for (const entry of entries) note(check, names, number, entry);
      yield;
    }
  }
  check.hidden.startAgainIfFound();
  return names;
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
  const { disk, checksums } = check.volume;
  const block = blockAt(directory, index);
  if (block === HOLE) return [];
  const findingsBefore = check.findingCount;
  const blocks = checksums.entryBlocks(directory);
  const hasTail = checksums.isOn && hasEntryTail(disk.read(block));
  const old = disk.read(block).subarray(0, hasTail ? blocks.blockSize : disk.blockSize);
  if (checksums.isOn && !hasTail) {
    check.found(directory.number, `its block ${block} has no checksum`, "give it one");
  } else check.expectSum(directory.number, blocks, block);
  const all = readEntries(check, directory, block, old);
  const dots = index === 0 ? takeDots(check, directory, old, all) : [];
  const entries = [...dots, ...all.filter((entry) => checkEntry(check, directory, entry, taken))];
  if (check.findingCount === findingsBefore) return entries;
  const bytes = blocks.clear(block);
  makeEmpty(bytes);
  // A new `.` and `..` may push the last entries out. Their files will go to lost+found.
  let room = bytes.length;
  const fitting = entries.filter(({ name }) => (room -= recordSize(byteLength(name))) >= 0);
  for (const entry of fitting) appendRecord(bytes, entry);
  return fitting;
}

/** The root of an index has `.` and `..` in their places, and they are mended there. */
function checkIndexRoot(check: Check, directory: Ext4Inode): Entry[] {
  const blocks = check.volume.checksums.indexBlocks(directory);
  const block = blockAt(directory, 0);
  const findingsBefore = check.findingCount;
  const old = blocks.read(block);
  const dots = takeDots(check, directory, old, readRecords(old).records);
  if (check.findingCount === findingsBefore) return dots;
  dots.forEach(({ name, inode, typeCode }, i) => {
    const bytes = blocks.modify(block);
    const at = i * recordSize(1);
    pointRecord(bytes, at, inode, typeCode);
    bytes[at + recordSize(0) + name.length] = 0;
  });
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
  // The chain is no guide from here on, so try every place at which an entry could start.
  const last = records.at(-1);
  for (let at = last ? last.offset + last.used : 0; at + recordSize(1) <= bytes.length;) {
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
  return block[at + recordSize(0) + byteLength(recordAt(block, at).name)] === 0;
}
