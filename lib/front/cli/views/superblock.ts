/** `ufs inspect`: the superblock and the groups. */

import { hex } from "../../../core/base/bytes.ts";
import { formatSize } from "../../../core/base/size.ts";
import { decodeField } from "../../../core/base/text.ts";
import { runText } from "../../../core/disk/block_set.ts";
import { ROOT_INODE } from "../../../core/ext2/inode.ts";
import type { Volume } from "../../../core/ext2/volume.ts";
import { storedDirectory } from "../../../core/fs/current_directory.ts";
import { featureNames } from "../../../images/ext4/features.ts";
import { Ext4Volume } from "../../../images/ext4/volume.ts";
import type { Output } from "../../console/output.ts";
import { printTable } from "../../console/table.ts";
import { printFields, timeText } from "../formats.ts";
import { GROUP_STATE_HEADS, groupState, printLayout } from "./ext4.ts";

export function printSuperblock(output: Output, volume: Volume): void {
  output.line(`Superblock, in block ${volume.superblock.block}`);
  printSuperblockFields(output, volume);
  output.line("");
  printGroups(output, volume);
}

export function printSuperblockFields(output: Output, volume: Volume): void {
  const { superblock, geometry } = volume;
  const { blocksPerGroup, inodesPerGroup } = geometry;
  const blockSize = formatSize(geometry.blockSize);
  printFields(output, {
    "Magic number": `0x${superblock.magic.toString(16)}`,
    "Revision": superblock.revision,
    "Features": featureNames(superblock).join(" ") || "none",
    "Label": output.name(decodeField(superblock.label)) || "none",
    "UUID": hex(superblock.uuid).replace(/(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-"),
    "State": superblock.isClean ? "clean" : "not clean",
    "Last written": `${timeText(superblock.writeTime)} UTC`,
    "Blocks": `${geometry.blockCount} of ${blockSize}, ${superblock.freeBlocks} free`,
    "Inodes": `${geometry.inodeCount} of ${geometry.inodeSize} B, ${superblock.freeInodes} free`,
    "Groups":
      `${geometry.groupCount}, of up to ${blocksPerGroup} blocks and ${inodesPerGroup} inodes`,
    "Current directory": `inode ${storedDirectory(superblock)?.inode ?? ROOT_INODE}`,
    "First orphan": superblock.firstOrphan === 0 ? "none" : `inode ${superblock.firstOrphan}`,
  });
  if (volume instanceof Ext4Volume) printLayout(output, volume);
}

function printGroups(output: Output, volume: Volume): void {
  const hasState = volume instanceof Ext4Volume && volume.checksums.coversDescriptors;
  const [above, below] = hasState ? GROUP_STATE_HEADS : [[], []];
  const groups = Array.from(
    { length: volume.geometry.groupCount },
    (_, n) => [...groupRow(volume, n), ...hasState ? groupState(volume, n) : []],
  );
  printTable(output, "rlllllrrrll", [
    ["", "", "Super and", "Block", "Inode", "Inode", "Free", "Free", "Direc-", ...above],
    [
      "Group",
      "Blocks",
      "descriptors",
      "bitmap",
      "bitmap",
      "table",
      "blocks",
      "inodes",
      "tories",
      ...below,
    ],
    ...groups,
  ], "  ");
}

function groupRow(volume: Volume, number: number): (string | number)[] {
  const { geometry } = volume;
  const group = volume.group(number);
  const start = geometry.groupStart(number);
  const upTo = (end: number) => end > start ? runText({ start, count: end - start }) : "-";
  return [
    number,
    upTo(geometry.groupEnd(number)),
    upTo(geometry.headerEnd(number)),
    group.blockBitmap,
    group.inodeBitmap,
    runText({ start: group.inodeTable, count: geometry.inodeTableBlocks }),
    group.freeBlocks,
    group.freeInodes,
    group.directories,
  ];
}
