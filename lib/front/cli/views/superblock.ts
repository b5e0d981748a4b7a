/** `ufs inspect`: the superblock and the groups. */

import { hex } from "../../../core/base/bytes.ts";
import { formatSize } from "../../../core/base/size.ts";
import { decodeField } from "../../../core/base/text.ts";
import { runText } from "../../../core/disk/block_set.ts";
import type { Group } from "../../../core/ext2/group.ts";
import { ROOT_INODE } from "../../../core/ext2/inode.ts";
import type { Volume } from "../../../core/ext2/volume.ts";
import { storedDirectory } from "../../../core/fs/current_directory.ts";
import { featureNames } from "../../../images/ext4/features.ts";
import type { Output } from "../../console/output.ts";
import { printTable } from "../../console/table.ts";
import { descriptionOf } from "../../explain/description.ts";
import { runsOwnedBy } from "../../explain/places.ts";
import { totalCount } from "../../explain/runs.ts";
import { printFields, timeText } from "../formats.ts";

const MOST_RUNS_SHOWN = 4;

export function printSuperblock(output: Output, volume: Volume): void {
  output.line(`Superblock, in block ${volume.superblock.block}`);
  printSuperblockFields(output, volume);
  output.line("");
  printGroups(output, volume);
}

export function printSuperblockFields(output: Output, volume: Volume): void {
  const { superblock, geometry } = volume;
  const { blockCount, blockSize, blocksPerGroup, inodesPerGroup } = geometry;
  printFields(output, {
    "Magic number": `0x${superblock.magic.toString(16)}`,
    "Revision": superblock.revision,
    "Features": featureNames(superblock).join(" ") || "none",
    "Label": output.name(decodeField(superblock.label)) || "none",
    "UUID": hex(superblock.uuid).replace(/(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-"),
    "State": superblock.isClean ? "clean" : "not clean",
    "Last written": `${timeText(superblock.writeTime)} UTC`,
    "Blocks": `${blockCount} of ${formatSize(blockSize)}, ${superblock.freeBlocks} free`,
    "Inodes": `${geometry.inodeCount} of ${geometry.inodeSize} B, ${superblock.freeInodes} free`,
    "Groups":
      `${geometry.groupCount}, of up to ${blocksPerGroup} blocks and ${inodesPerGroup} inodes`,
    "Current directory": `inode ${storedDirectory(superblock)?.inode ?? ROOT_INODE}`,
    "First orphan": superblock.firstOrphan === 0 ? "none" : `inode ${superblock.firstOrphan}`,
    ...descriptionOf(volume).superblockFields(),
  });
  printReservedInodes(output, volume);
}

function printReservedInodes(output: Output, volume: Volume): void {
  const rows = [...descriptionOf(volume).reservedInodes()].flatMap(([number, job]) => {
    const runs = runsOwnedBy(volume.inode(number));
    const shown = runs.slice(0, MOST_RUNS_SHOWN).map(runText).join(", ");
    const where = runs.length > MOST_RUNS_SHOWN ? `${shown}, ...` : shown;
    return runs.length > 0 ? [[number, job, totalCount(runs), where]] : [];
  });
  if (rows.length > 0) {
    output.line("\nReserved inodes");
    printTable(output, "rlrl", [["Inode", "Job", "Blocks", "Where"], ...rows], "  ");
  }
}

function printGroups(output: Output, volume: Volume): void {
  const { above = [], below = [], cellsOf } = descriptionOf(volume).groupColumns() ?? {};
  const rows = Array.from(
    { length: volume.geometry.groupCount },
    (_, n) => [...groupRow(volume, n), ...cellsOf?.(n) ?? []],
  );
  printTable(output, "rlllllrrrll", [
    ["", "", "Super and", ...DESCRIPTOR_HEADINGS.above, ...above],
    ["Group", "Blocks", "descriptors", ...DESCRIPTOR_HEADINGS.below, ...below],
    ...rows,
  ], "  ");
}

function groupRow(volume: Volume, number: number): (string | number)[] {
  const start = volume.geometry.groupStart(number);
  const upTo = (end: number) => end > start ? runText({ start, count: end - start }) : "-";
  return [
    number,
    upTo(volume.geometry.groupEnd(number)),
    upTo(volume.geometry.headerEnd(number)),
    ...descriptorCells(volume, volume.group(number)),
  ];
}

/** The two lines of headings over `descriptorCells`. */
export const DESCRIPTOR_HEADINGS = {
  above: ["Block", "Inode", "Inode", "Free", "Free", "Direc-"],
  below: ["bitmap", "bitmap", "table", "blocks", "inodes", "tories"],
};

export function descriptorCells({ geometry }: Volume, group: Group): (string | number)[] {
  return [
    group.blockBitmap,
    group.inodeBitmap,
    runText({ start: group.inodeTable, count: geometry.inodeTableBlocks }),
    group.freeBlocks,
    group.freeInodes,
    group.directories,
  ];
}
