/** What `ufs inspect` says of ext4's own structures. */

import { getU16, hex } from "../../../core/base/bytes.ts";
import { formatSize } from "../../../core/base/size.ts";
import { counted } from "../../../core/base/text.ts";
import { addRun, type Run, runText } from "../../../core/disk/block_set.ts";
import { OLD_INODE_SIZE } from "../../../core/ext2/superblock.ts";
import { isUninitialised } from "../../../images/ext4/bitmaps.ts";
import { HASH_NAMES } from "../../../images/ext4/directories/hash.ts";
import { HashIndex } from "../../../images/ext4/directories/hash_index.ts";
import { GROUP_FLAGS } from "../../../images/ext4/group.ts";
import type { Ext4Inode } from "../../../images/ext4/inode.ts";
import { INODE_FLAGS } from "../../../images/ext4/inode_flags.ts";
import type { Ext4Volume } from "../../../images/ext4/volume.ts";
import type { Output } from "../../console/output.ts";
import { printTable } from "../../console/table.ts";
import { forEachOwned, type IndexBlock, reservedInodes } from "../../explain/ext4_parts.ts";
import { printFields } from "../formats.ts";

const SUMS = { inodeLow: 0x7c, inodeHigh: 0x82, descriptor: 0x1e };
const MOST_RUNS_SHOWN = 4;

function word(value: number, digits = 8): string {
  return `0x${value.toString(16).padStart(digits, "0")}`;
}

export function printLayout(output: Output, volume: Ext4Volume): void {
  const { superblock, geometry, checksums, features } = volume;
  const { blocksPerCluster, reservedDescriptorBlocks: spare, descriptorsPerBlock } = geometry;
  const seed = features.has("metadata_csum_seed") ? "stored" : "from the UUID";
  printFields(output, {
    ...(checksums.isOn && {
      "Checksums": `CRC-32C on all structures; seed ${word(checksums.seed)}, ${seed}`,
      "Own checksum": word(superblock.checksum),
    }),
    ...(!checksums.isOn && checksums.coversDescriptors &&
      { "Checksums": "CRC-16, on the descriptors alone" }),
    ...(features.has("flex_bg") && {
      "Flexible groups": `${
        2 ** superblock.logGroupsPerFlex
      } groups keep their bitmaps and tables together`,
    }),
    ...(features.has("meta_bg") && {
      "Meta groups": `from group ${geometry.tableBlocks * descriptorsPerBlock} on, ` +
        `each ${descriptorsPerBlock} groups hold their own descriptors`,
    }),
    ...(spare > 0 && { "Room to grow": `${counted(spare, "block")} after the descriptors` }),
    ...(blocksPerCluster > 1 && {
      "Clusters": `${formatSize(blocksPerCluster * geometry.blockSize)}; groups count free ones`,
    }),
    ...(features.has("dir_index") && {
      "Directory hash": `${HASH_NAMES[superblock.defaultHash] ?? "unknown"}, seed ${
        hex(superblock.hashSeed)
      }`,
    }),
  });
  printReservedInodes(output, volume);
}

function printReservedInodes(output: Output, volume: Ext4Volume): void {
  const rows = [...reservedInodes(volume)].flatMap(([number, job]) => {
    const runs: Run[] = [];
    forEachOwned(volume.inode(number), job, (run) => addRun(runs, run));
    const shown = runs.slice(0, MOST_RUNS_SHOWN).map(runText).join(", ");
    const total = runs.reduce((sum, { count }) => sum + count, 0);
    return total > 0
      ? [[number, job, total, shown + (runs.length > MOST_RUNS_SHOWN ? ", ..." : "")]]
      : [];
  });
  if (rows.length === 0) return;
  output.line("\nReserved inodes");
  printTable(output, "rlrl", [["Inode", "Job", "Blocks", "Where"], ...rows], "  ");
}

/** The two lines of the heading over `groupState`. */
export const GROUP_STATE_HEADS = [["Check-", "Never"], ["sum", "written"]];

/** The descriptor's checksum, and the structures that hold junk so far. */
export function groupState(volume: Ext4Volume, number: number): string[] {
  const group = volume.group(number);
  const unwritten = [
    isUninitialised(volume, group, "block") && "block bitmap",
    isUninitialised(volume, group, "inode") && "inode bitmap",
    !(group.flags & GROUP_FLAGS.tableZeroed) && group.unusedInodes > 0 &&
    counted(group.unusedInodes, "inode"),
  ];
  const sum = getU16(group.blocks.read(group.block), group.offset + SUMS.descriptor);
  return [word(sum, 4), unwritten.filter(Boolean).join(", ") || "-"];
}

export function inodeDetails(inode: Ext4Inode): Record<string, string> {
  const { flags, volume, offset } = inode;
  const bytes = inode.blocks.read(inode.block);
  const names = Object.entries(INODE_FLAGS).filter(([, bit]) => flags & bit)
    .map(([name]) => name.replace(/[A-Z]/g, (capital) => ` ${capital.toLowerCase()}`));
  const hasHigh = volume.geometry.inodeSize > OLD_INODE_SIZE && inode.extraSize >= 4;
  const high = hasHigh ? getU16(bytes, offset + SUMS.inodeHigh) : 0;
  return {
    ...(flags !== 0 && { Flags: word(flags) + (names.length > 0 ? ` (${names.join(", ")})` : "") }),
    ...(volume.checksums.isOn &&
      { Checksum: word(getU16(bytes, offset + SUMS.inodeLow) + high * 2 ** 16) }),
  };
}

export function printIndex(output: Output, inode: Ext4Inode, nodes: IndexBlock[]): void {
  for (const { block, level, limit, children } of nodes) {
    const what = level > 0
      ? `level ${level}`
      : `root, by ${HASH_NAMES[new HashIndex(inode).header.hashVersion] ?? "an unknown hash"}`;
    output.line(
      `\nHash index in block ${block}: ${what}, ${children.length} of ${limit} places used`,
    );
    // A node's first entry has no hash: it takes all that are below the second's.
    const rows = children.map(({ hash, block }, at) => [at === 0 ? "lowest" : word(hash), block]);
    printTable(output, "rr", [["  From hash", "Block"], ...rows], "  ");
  }
}
