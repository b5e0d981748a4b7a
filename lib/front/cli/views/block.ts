/** `ufs inspect --block N`: what a block is, and what it holds. */

import { getU32, hex, isZero } from "../../../core/base/bytes.ts";
import { invalid } from "../../../core/base/error.ts";
import type { Steps } from "../../../core/base/steps.ts";
import { runText } from "../../../core/disk/block_set.ts";
import { inArray } from "../../../core/disk/struct.ts";
import { isSet } from "../../../core/ext2/bitmap.ts";
import { readRecords } from "../../../core/ext2/directory_block.ts";
import type { Inode } from "../../../core/ext2/inode.ts";
import { POINTER_SIZE } from "../../../core/ext2/pointer_tree.ts";
import { Superblock } from "../../../core/ext2/superblock.ts";
import type { Volume } from "../../../core/ext2/volume.ts";
import type { BitmapKind } from "../../../images/ext4/bitmaps.ts";
import { ExtentNode } from "../../../images/ext4/extents/node.ts";
import { groupIn } from "../../../images/ext4/group.ts";
import { INODE_FLAGS } from "../../../images/ext4/inode_flags.ts";
import type { Output } from "../../console/output.ts";
import { printTable } from "../../console/table.ts";
import { descriptionOf, type Metadata, type OwnedUse } from "../../explain/description.ts";
import {
  bitsOf,
  findOwner,
  inodesInBlock,
  isInUse,
  jobOf,
  regionAt,
  runsMarked,
} from "../../explain/places.ts";
import { runsText, stretchesOf } from "../../explain/runs.ts";
import { printFields } from "../formats.ts";
import { printIndex, printRecords } from "./inode.ts";
import { DESCRIPTOR_HEADINGS, descriptorCells, printSuperblockFields } from "./superblock.ts";

const MOST_RUNS_SHOWN = 12;
const BITS_PER_ROW = 64;
const BYTES_PER_ROW = 16;

const OWNED: Record<OwnedUse, string> = {
  "directory": "entries",
  "file data": "data",
  "pointers": "pointers",
  "extent tree": "a node of the extent tree",
  "unwritten": "unwritten data, which reads as zeros,",
  "hash index": "a node of the hash index",
  "attributes": "extended attributes",
  "journal": "data",
  "reserved inodes": "data",
};

export function* printBlock(output: Output, volume: Volume, block: number): Steps {
  const last = volume.geometry.blockCount - 1;
  if (block > last) throw invalid(`There is no block ${block}: the blocks are 0 to ${last}`);
  const group = volume.geometry.groupOfBlock(block);
  const bytes = volume.disk.read(block).slice();
  const title = (what: string) =>
    output.line(`Block ${block}${group < 0 ? "" : `, in group ${group}`}: ${what}`);
  if (block === volume.superblock.block) {
    title("the superblock");
    return printSuperblockFields(output, volume);
  }
  if (block < volume.superblock.block) {
    title("the boot block, which the file system leaves alone");
    return printHex(output, bytes);
  }
  const region = regionAt(volume, block);
  if (region) return printStructure(output, volume, region, block, bytes, title);
  const isUsed = isInUse(volume, "block", block);
  const owner = isUsed ? yield* findOwner(volume, block) : undefined;
  if (!owner) {
    title(isUsed ? "in use, but by no inode" : "free");
    return printHex(output, bytes);
  }
  const { inode, use } = owner;
  const kind = jobOf(volume, inode.number) ?? (inode.isLinked ? inode.type : "orphan");
  title(`${OWNED[use]} of inode ${inode.number} (${kind})`);
  printOwned(output, inode, use, block, bytes);
}

function printStructure(
  output: Output,
  volume: Volume,
  { what, group, start }: Metadata,
  block: number,
  bytes: Uint8Array,
  title: (what: string) => void,
): void {
  if (what === "superblock") {
    title("a backup of the superblock");
    printBackup(output, new Superblock(inArray(bytes)));
  } else if (what === "room to grow") {
    title("kept for more group descriptors");
    printHex(output, bytes);
  } else if (what === "group descriptors") {
    printDescriptors(output, volume, group, block, block - start, bytes, title);
  } else if (what === "inode table") {
    title(`part of the inode table of group ${group}`);
    printInodes(output, volume, inodesInBlock(volume, group, block));
  } else {
    title(`the ${what} of group ${group}`);
    printBitmap(output, volume, group, what === "block bitmap" ? "block" : "inode");
  }
}

function printBackup(output: Output, backup: Superblock): void {
  printFields(output, {
    "Magic number": `0x${backup.magic.toString(16)}`,
    "Blocks": backup.blockCount,
    "Inodes": backup.inodeCount,
    "Kept in group": backup.groupNumber,
  });
}

/** `place` counts blocks from the start of the group's copy of the table. */
function printDescriptors(
  output: Output,
  volume: Volume,
  group: number,
  block: number,
  place: number,
  bytes: Uint8Array,
  title: (what: string) => void,
): void {
  const { geometry } = volume;
  const perBlock = geometry.blockSize / geometry.descriptorSize;
  const index = descriptionOf(volume).descriptorIndex(group, place);
  const first = index * perBlock;
  title(`${geometry.descriptorBlock(index) === block ? "" : "a backup of "}group descriptors`);
  const length = Math.min(perBlock, geometry.groupCount - first);
  const groups = Array.from({ length }, (_, i) => groupIn(inArray(bytes), geometry, first + i));
  printTable(output, "rrrrrrr", [
    ["", ...DESCRIPTOR_HEADINGS.above],
    ["  Group", ...DESCRIPTOR_HEADINGS.below],
    ...groups.map((each) => [each.number, ...descriptorCells(volume, each)]),
  ], "  ");
}

function printInodes(output: Output, volume: Volume, numbers: number[]): void {
  const rows = numbers.map((number) => {
    const offset = (number - numbers[0]) * volume.geometry.inodeSize;
    if (!isInUse(volume, "inode", number)) return [number, offset, "free", "-", "-", "-"];
    const { type = "none", links, size, blockCount } = volume.inode(number);
    const what = jobOf(volume, number) ?? (links === 0 ? `${type}, orphan` : type);
    return [number, offset, what, links, size, blockCount];
  });
  const heading = ["  Inode", "Offset", "Type", "Links", "Size", "Blocks"];
  printTable(output, "rrlrrr", [heading, ...rows], "  ");
}

function printBitmap(output: Output, volume: Volume, group: number, kind: BitmapKind): void {
  const { bitmap, count, first, unit } = bitsOf(volume, group, kind);
  if (descriptionOf(volume).isUninitialised(group, kind)) {
    output.line("It was never written. These are the bits that it stands for.");
  }
  printFields(output, {
    "In use (1)": runsText(runsMarked(volume, group, kind, true), MOST_RUNS_SHOWN) || "none",
    "Free (0)": runsText(runsMarked(volume, group, kind, false), MOST_RUNS_SHOWN) || "none",
  });
  output.line("");
  const digits = `${first + count * unit}`.length + 2;
  const labelOf = (bit: number) => `${first + bit * unit}`.padStart(digits);
  printRows(output, count, BITS_PER_ROW, labelOf, (start, end) => bitsText(bitmap, start, end));
}

/** Ones and zeros, in groups of eight. */
function bitsText(bitmap: Uint8Array, start: number, end: number): string {
  const digits = Array.from({ length: end - start }, (_, i) => isSet(bitmap, start + i) ? 1 : 0);
  return digits.join("").replace(/.{8}(?!$)/g, "$& ");
}

function printOwned(
  output: Output,
  inode: Inode,
  use: OwnedUse,
  block: number,
  bytes: Uint8Array,
): void {
  if (use === "pointers") return printPointers(output, bytes);
  if (use === "extent tree") return printExtents(output, new ExtentNode(inArray(bytes)));
  if (use === "hash index") {
    const nodes = descriptionOf(inode.volume).indexBlocks(inode);
    return printIndex(output, nodes.filter((node) => node.block === block));
  }
  if (use !== "directory" || inode.flags & INODE_FLAGS.encrypted) return printHex(output, bytes);
  const { records, isWhole } = readRecords(bytes);
  printRecords(output, records);
  if (!isWhole) {
    output.line("\nThe chain of records breaks here. The whole block:");
    printHex(output, bytes);
  }
}

/** Neighbours that point at neighbours share a row. */
function printPointers(output: Output, bytes: Uint8Array): void {
  const pointers = Array.from(
    { length: bytes.length / POINTER_SIZE },
    (_, slot) => ({ slot, block: getU32(bytes, slot * POINTER_SIZE) }),
  );
  // Zeros, which point nowhere, share a row too.
  const stretches = stretchesOf(pointers, (a, b) => b.block === (a.block === 0 ? 0 : a.block + 1));
  const rows = stretches.map((stretch) => [
    runText({ start: stretch[0].slot, count: stretch.length }),
    stretch[0].block === 0 ? "none" : runText({ start: stretch[0].block, count: stretch.length }),
  ]);
  printTable(output, "rl", [["  Pointers", "Blocks"], ...rows], "  ");
}

function printExtents(output: Output, node: ExtentNode): void {
  const { depth, count, capacity } = node;
  output.line(`${depth === 0 ? "A leaf" : "A branch"}, with ${count} of ${capacity} places used`);
  const rows = node.entries().map((extent) => [
    depth === 0 ? runText({ start: extent.index, count: extent.count }) : `from ${extent.index}`,
    runText(extent) + (extent.isUnwritten ? ", unwritten" : ""),
  ]);
  printTable(output, "rl", [["  File blocks", depth === 0 ? "Blocks" : "Node"], ...rows], "  ");
}

function printHex(output: Output, bytes: Uint8Array): void {
  if (isZero(bytes)) return output.line("  All zeros");
  const letter = (byte: number) => byte >= 0x20 && byte < 0x7f ? String.fromCharCode(byte) : ".";
  printRows(output, bytes.length, BYTES_PER_ROW, (at) => `${at}`.padStart(6), (start, end) => {
    const row = bytes.subarray(start, end);
    return `${hex(row).replace(/../g, "$& ")} |${Array.from(row, letter).join("")}|`;
  });
}

/** As in hexdump, a star stands for rows that repeat the one above. */
function printRows(
  output: Output,
  count: number,
  perRow: number,
  labelOf: (start: number) => string,
  textOf: (start: number, end: number) => string,
): void {
  let previous = "";
  let repeats = 0;
  for (let start = 0; start < count; start += perRow) {
    const text = textOf(start, Math.min(count, start + perRow));
    const label = labelOf(start);
    repeats = text === previous ? repeats + 1 : 0;
    if (repeats === 0) output.line(`${label}  ${text}`);
    else if (repeats === 1) output.line("*".padStart(label.length));
    previous = text;
  }
}
