/**
 * Says in the course's terms how a file system differs from what it was. Times are left out, so
 * that the same commands always read the same.
 */

import { hex } from "../../core/base/bytes.ts";
import { ifPossible } from "../../core/base/error.ts";
import { counted, decodeField } from "../../core/base/text.ts";
import type { Run } from "../../core/disk/block_set.ts";
import { type Inode, ROOT_INODE } from "../../core/ext2/inode.ts";
import type { Volume } from "../../core/ext2/volume.ts";
import { storedDirectory } from "../../core/fs/current_directory.ts";
import { attributesOf } from "../../images/ext4/attributes/rules.ts";
import { BITMAP_KINDS, type BitmapKind } from "../../images/ext4/bitmaps.ts";
import type { BlockNames } from "./block_names.ts";
import { bitsOf, inodesInBlock, isInUse, regionAt, runsOnlyIn } from "./places.ts";
import { ascending, MOST_RUNS, runsText, runWithNoun, stretchesOf, totalCount } from "./runs.ts";

/** A large change is cut short: to so many lines for each kind of structure, and names. */
const MOST_LINES = 6;
const MOST_NAMES = 3;

type Fields = Record<string, string | number>;
/** Something as it was, and as it is. */
type Pair<T> = [before: T, after: T];

/** `blocks` are the changed ones, in order. */
export function describeChanges(
  volumes: Pair<Volume>,
  blocks: number[],
  names: BlockNames,
): string[] {
  const [, after] = volumes;
  const { groups, inodes } = touchedBy(blocks, after, names);
  const pairs = new Map(inodes.map((n) => [n, both(volumes, (volume) => inodeInUse(volume, n))]));
  const groupChanges = (group: number) =>
    differences(both(volumes, (volume) => groupFields(volume, group)));
  const superblock = differences(both(volumes, superblockFields));
  return [
    ...directoryLines(pairs, names),
    ...numberedLines("inode", inodes, (number) => inodeChanges(pairs.get(number)!)),
    ...BITMAP_KINDS.flatMap((kind) => bitmapChanges(volumes, groups, kind)),
    ...numberedLines("group", groups, groupChanges),
    superblock && `superblock: ${superblock}`,
  ].filter((line) => line !== "");
}

/** The groups whose bitmaps are among the blocks, and the inodes that lie or have entries in them. */
function touchedBy(
  blocks: number[],
  volume: Volume,
  names: BlockNames,
): { groups: number[]; inodes: number[] } {
  const groups = new Set<number>();
  const inodes = new Set<number>();
  for (const block of blocks) {
    const region = regionAt(volume, block);
    const directory = names.directoryOwning(block);
    if (directory) inodes.add(directory);
    if (region?.what.endsWith("bitmap")) groups.add(region.group);
    if (region?.what === "inode table") {
      for (const number of inodesInBlock(volume, region.group, block)) inodes.add(number);
    }
  }
  return { groups: ascending(groups), inodes: ascending(inodes) };
}

function directoryLines(inodes: Map<number, Pair<Inode | undefined>>, names: BlockNames): string[] {
  const changed = [...inodes]
    .map(([number, pair]) => ({ number, changes: entryChanges(pair) }))
    .filter(({ changes }) => changes.length > 0);
  const lines = changed.slice(0, MOST_LINES).flatMap(({ number, changes }) => {
    const path = names.directoryPath(number) ?? `with inode ${number}`;
    return changes.map((change) => `directory ${path}: ${change}`);
  });
  return [...lines, ...leftOut(changed.length - MOST_LINES, "directory", "directories")];
}

function both<T, U>([before, after]: Pair<T>, look: (one: T) => U): Pair<U> {
  return [look(before), look(after)];
}

/** A field that one side lacks is not compared. */
function differences([before, after]: Pair<Fields>): string {
  return Object.keys(after).filter((name) => name in before && before[name] !== after[name])
    .map((name) => `${name} ${before[name]} -> ${after[name]}`).join(", ");
}

function leftOut(count: number, one: string, many = `${one}s`): string[] {
  return count > 0 ? [`and ${counted(count, `more ${one}`, `more ${many}`)}`] : [];
}

/** Neighbours that changed in the same way share a line. */
function numberedLines(what: string, numbers: number[], changeOf: (n: number) => string): string[] {
  const changes = numbers.map((start) => ({ start, text: changeOf(start) })).filter(({ text }) =>
    text !== ""
  );
  const runs = stretchesOf(changes, (a, b) => a.text === b.text && a.start + 1 === b.start)
    .map((alike) => ({ ...alike[0], count: alike.length }));
  const lines = runs.slice(0, MOST_LINES).map((run) => `${runWithNoun(what, run)}: ${run.text}`);
  return [...lines, ...leftOut(totalCount(runs.slice(MOST_LINES)), what)];
}

function superblockFields({ superblock }: Volume): Fields {
  return {
    "first orphan": superblock.firstOrphan || "none",
    "free blocks": superblock.freeBlocks,
    "free inodes": superblock.freeInodes,
    "reserved blocks": superblock.reservedBlocks,
    "current directory": `inode ${storedDirectory(superblock)?.inode ?? ROOT_INODE}`,
    "label": `"${decodeField(superblock.label)}"`,
    "UUID": hex(superblock.uuid),
  };
}

function groupFields(volume: Volume, number: number): Fields {
  const { freeBlocks, freeInodes, directories } = volume.group(number);
  return { "free blocks": freeBlocks, "free inodes": freeInodes, directories };
}

function bitmapChanges(volumes: Pair<Volume>, groups: number[], kind: BitmapKind): string[] {
  const allocated: Run[] = [];
  const freed: Run[] = [];
  for (const group of groups) {
    const [was, is] = both(volumes, (volume) => bitsOf(volume, group, kind));
    runsOnlyIn(is, was, allocated);
    runsOnlyIn(was, is, freed);
  }
  return Object.entries({ allocated, freed }).filter(([, runs]) => runs.length > 0)
    .map(([how, runs]) => `${kind} bitmap: ${runsText(runs, MOST_RUNS)} ${how}`);
}

/** A free inode may hold anything. */
function inodeInUse(volume: Volume, number: number): Inode | undefined {
  return isInUse(volume, "inode", number) ? volume.inode(number) : undefined;
}

function inodeChanges(pair: Pair<Inode | undefined>): string {
  const [was, is] = both(pair, (inode) => inode && ifPossible(() => attributesOf(inode)));
  const [, after] = pair;
  const names = new Set([...was?.keys() ?? [], ...is?.keys() ?? []]);
  // The attributes of an inode that was freed go without saying.
  const attributes = [...names]
    .filter((name) => after && `${was?.get(name)}` !== `${is?.get(name)}`)
    .map((name) => `attribute "${name}" ${is?.has(name) ? "set" : "removed"}`);
  return [differences(both(pair, inodeFields)), ...attributes].filter(Boolean).join(", ");
}

function inodeFields(inode: Inode | undefined): Fields {
  if (!inode) return { links: 0, type: "free", size: 0, blocks: 0 };
  return {
    "links": inode.links,
    "type": inode.type ?? "none",
    "size": inode.size,
    "blocks": inode.blockCount,
    "mode": inode.permissions.toString(8).padStart(4, "0"),
    "owner": `${inode.uid}:${inode.gid}`,
    "flags": `0x${inode.flags.toString(16)}`,
    "next orphan": inode.dtime || "none",
  };
}

/** Each name's inode, and the block that holds the entry. */
function entriesIn(inode: Inode | undefined): Map<string, { inode: number; block: number }> {
  const entries = new Map<string, { inode: number; block: number }>();
  if (!inode?.isDirectory) return entries;
  const directory = inode.volume.directory(inode);
  for (let index = 0; index < inode.size / inode.volume.geometry.blockSize; index++) {
    const { start: block } = inode.blockMap.runAt(index, 1);
    for (const record of directory.recordsIn(index)) {
      if (record.inode !== 0) entries.set(record.name, { inode: record.inode, block });
    }
  }
  return entries;
}

function entryChanges(pair: Pair<Inode | undefined>): string[] {
  // A directory that only shares a block of the table with a changed inode may be unreadable.
  const entries = ifPossible(() => both(pair, entriesIn));
  if (!entries) return [];
  const [was, is] = entries;
  const removed = [...was.keys()].filter((name) => !is.has(name));
  const added = [...is.keys()].filter((name) => !was.has(name));
  const kept = [...is.keys()].filter((name) => was.has(name));
  const replaced = kept.filter((name) => was.get(name)!.inode !== is.get(name)!.inode);
  const moved = kept.filter((name) => was.get(name)!.block !== is.get(name)!.block);
  const targets = new Set(moved.map((name) => is.get(name)!.block));
  return [
    ...entriesText(removed, "removed"),
    ...entriesText(added, "added"),
    ...entriesText(replaced, "pointed at another inode"),
    ...entriesText(
      moved,
      targets.size > 1 ? "moved to other blocks" : `moved to block ${[...targets]}`,
    ),
  ];
}

function entriesText(names: string[], how: string): string[] {
  if (names.length === 0) return [];
  if (names.length > MOST_NAMES) return [`${names.length} entries ${how}`];
  const quoted = names.map((name) => `"${name}"`).join(", ");
  return [`${names.length === 1 ? "entry" : "entries"} ${quoted} ${how}`];
}
