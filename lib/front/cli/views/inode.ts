/** `ufs inspect PATH`: an inode, its pointers or extents, and a directory's blocks of entries. */

import { hex } from "../../../core/base/bytes.ts";
import { invalid } from "../../../core/base/error.ts";
import type { Steps } from "../../../core/base/steps.ts";
import { counted, decode } from "../../../core/base/text.ts";
import type { DirectoryRecord } from "../../../core/ext2/directory_block.ts";
import { FILE_TYPES, type Inode, POINTER_AREA_SIZE } from "../../../core/ext2/inode.ts";
import type { Volume } from "../../../core/ext2/volume.ts";
import { statOf } from "../../../core/fs/stat.ts";
import { isAcl, parseAcl } from "../../../images/ext4/attributes/acl.ts";
import { aclText } from "../../../images/ext4/attributes/acl_text.ts";
import { attributesOf } from "../../../images/ext4/attributes/rules.ts";
import { inlineRest } from "../../../images/ext4/inline_data.ts";
import { INODE_FLAGS } from "../../../images/ext4/inode_flags.ts";
import { printable } from "../../../images/host/quoting.ts";
import type { Output } from "../../console/output.ts";
import { printTable } from "../../console/table.ts";
import type { PointerNode } from "../../explain/block_tree.ts";
import { descriptionOf, type IndexBlock } from "../../explain/description.ts";
import { hexNumber } from "../../explain/ext4_fields.ts";
import { isInUse, jobOf, runsOwnedBy } from "../../explain/places.ts";
import { runsText, runWithNoun } from "../../explain/runs.ts";
import { branch, type Details, moreDetails, printFields } from "../formats.ts";

const LEVELS = ["", "single", "double", "triple"];

/** Any inode: one with a name, an orphan, a reserved one or a free one. */
export function* printNumberedInode(output: Output, volume: Volume, number: number): Steps {
  const { inodeCount } = volume.geometry;
  if (number < 1 || number > inodeCount) {
    throw invalid(`There is no inode ${number}: the inodes are 1 to ${inodeCount}`);
  }
  const isUsed = isInUse(volume, "inode", number);
  const job = jobOf(volume, number);
  if (isUsed && !job && volume.inode(number).type) {
    return yield* printInode(output, volume.inode(number));
  }
  printPlace(output, volume, number);
  // A free inode may never have been written, so nothing in it means anything.
  if (!isUsed) return printFields(output, { Type: "free" });
  const inode = volume.inode(number);
  printFields(output, {
    Type: job ?? "none, though the bitmap has it in use",
    Links: inode.links,
    Size: inode.size,
    Blocks: inode.blockCount,
    Where: runsText(runsOwnedBy(inode)) || undefined,
  });
}

function printPlace(output: Output, volume: Volume, number: number): void {
  const { blockSize, inodeSize, inodesPerGroup } = volume.geometry;
  const group = volume.geometry.groupOfInode(number);
  const position = (number - 1) % inodesPerGroup * inodeSize;
  const block = volume.group(group).inodeTable + Math.floor(position / blockSize);
  output.line(
    `Inode ${number}, in group ${group}, at byte ${position % blockSize} of block ${block}`,
  );
}

export function* printInode(output: Output, inode: Inode): Steps {
  const { number, type, volume } = inode;
  const isEncrypted = inode.flags & INODE_FLAGS.encrypted;
  printPlace(output, volume, number);
  const nextOrphan = inode.dtime ? `inode ${inode.dtime}` : "none";
  printFields(output, {
    "Type": type,
    "Links": inode.isLinked ? inode.links : "0 (an orphan: it goes with its last descriptor)",
    "Next orphan": inode.isLinked ? undefined : nextOrphan,
    "Size": inode.size,
    "Blocks": inode.blockCount,
    "Generation": inode.generation,
    ...moreDetails(output, isEncrypted ? encryptedStat(inode) : statOf(inode, "")),
    ...descriptionOf(volume).inodeFields(inode),
    "Attribute block": inode.attributeBlock || undefined,
  });
  printAttributes(output, inode);
  const tree = descriptionOf(volume).blockTree(inode);
  if (inode.flags & INODE_FLAGS.inlineData) printInline(output, inode);
  else if (tree && inode.flags & INODE_FLAGS.extents) printExtents(output, inode, tree);
  else printPointers(output, inode, tree);
  if (isEncrypted) output.line("\nThe contents are encrypted");
  else if (inode.isDirectory) yield* printEntries(output, inode);
}

/** Leaves out a symlink's target, which cannot be read. */
function encryptedStat({ type, permissions: mode, uid, gid, atime, mtime, ctime }: Inode): Details {
  return { type, mode, uid, gid, atime, mtime, ctime };
}

function printInline(output: Output, inode: Inode): void {
  const first = Math.min(inode.size, POINTER_AREA_SIZE);
  const rest = inlineRest(inode).length;
  const more = rest > 0 ? `, and ${rest} among the inode's attributes` : "";
  output.line(`\nInline data: ${counted(first, "byte")} in place of the pointers${more}`);
}

function printExtents(output: Output, inode: Inode, nodes: PointerNode[]): void {
  const end = Math.ceil(inode.size / inode.volume.geometry.blockSize);
  output.line(`\nExtents${nodes.length > 0 ? "" : ": none"}`);
  printNodes(output, nodes, "", ({ depth, firstIndex, count, isUnwritten }) => {
    if (depth > 0) return `${depth > 1 ? "branch" : "leaf"}, from file block ${firstIndex}`;
    const notes = (isUnwritten ? ", unwritten" : "") + (firstIndex >= end ? ", past the end" : "");
    return `file ${runWithNoun("block", { start: firstIndex, count })}${notes}`;
  });
}

function printPointers(output: Output, inode: Inode, nodes?: PointerNode[]): void {
  const note = inode.type === "symlink" && !nodes ? "; the target lies in their place" : "";
  output.line(nodes?.length ? "\nPointers" : `\nPointers: none${note}`);
  printNodes(output, nodes ?? [], "", ({ depth, firstIndex, count }, isTop) => {
    if (depth > 0) return `${LEVELS[depth]} indirect`;
    return `${isTop ? "direct, " : ""}file ${runWithNoun("block", { start: firstIndex, count })}`;
  });
}

function printAttributes(output: Output, inode: Inode): void {
  const attributes = attributesOf(inode);
  if (attributes) output.line("\nExtended attributes");
  for (const [name, value] of attributes ?? []) {
    output.line(`  ${output.name(name)} = ${valueText(name, value)}`);
  }
}

/** Text may end in a zero byte, as an SELinux label does. */
function valueText(name: string, value: Uint8Array): string {
  if (isAcl(name)) return aclText(parseAcl(value, "calls")!);
  const text = decode(value);
  const start = text.replace(/\0$/, "");
  return printable(start) === start ? `"${printable(text)}"` : `0x${hex(value)}`;
}

function printNodes(
  output: Output,
  nodes: PointerNode[],
  margin: string,
  labelOf: (node: PointerNode, isTop: boolean) => string,
): void {
  for (const node of nodes) {
    const { here, below } = branch(node === nodes.at(-1));
    output.line(`${margin}${here}${labelOf(node, margin === "")}: ${runWithNoun("block", node)}`);
    printNodes(output, node.children, margin + below, labelOf);
  }
}

/** A record is longer than it needs where free space follows it. */
function* printEntries(output: Output, inode: Inode): Steps {
  const directory = inode.volume.directory(inode);
  const nodes = descriptionOf(inode.volume).indexBlocks(inode);
  const indexBlocks = new Set(nodes.map(({ block }) => block));
  printIndex(output, nodes);
  for (let index = 0; index < inode.size / inode.volume.geometry.blockSize; index++) {
    const block = inode.blockMap.runAt(index, 1).start;
    const holdsIndex = indexBlocks.has(block);
    if (holdsIndex && index > 0) continue;
    const records = directory.recordsIn(index);
    const free = records.reduce((room, { length, used }) => room + length - used, 0);
    const place = inode.flags & INODE_FLAGS.inlineData ? "the inode" : `block ${block}`;
    const rest = holdsIndex ? "whose slack holds the index" : `${counted(free, "byte")} free`;
    output.line(`\nEntries in ${place}, ${rest}`);
    printRecords(output, records);
    yield;
  }
}

export function printIndex(output: Output, nodes: IndexBlock[]): void {
  for (const { block, level, limit, hashName, children } of nodes) {
    const what = level > 0 ? `level ${level}` : `root, by ${hashName}`;
    output.line(
      `\nHash index in block ${block}: ${what}, ${children.length} of ${limit} places used`,
    );
    // A node's first entry has no hash: it takes all that are below the second's.
    const rows = children.map((
      { hash, block },
      i,
    ) => [i === 0 ? "lowest" : hexNumber(hash), block]);
    printTable(output, "rr", [["  From hash", "Block"], ...rows], "  ");
  }
}

export function printRecords(output: Output, records: DirectoryRecord[]): void {
  printTable(output, "rrrrll", [
    ["  Offset", "Length", "Needs", "Inode", "Type", "Name"],
    ...records.map(({ offset, length, used, inode, typeCode, name }) =>
      inode === 0
        ? [offset, length, used, inode, "-", "(unused)"]
        : [offset, length, used, inode, typeText(typeCode), output.name(name)]
    ),
  ], "  ");
}

function typeText(typeCode: number): string {
  return Object.entries(FILE_TYPES).find(([, { code }]) => code === typeCode)?.[0] ?? "-";
}
