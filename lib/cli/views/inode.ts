/** `ufs inspect PATH`: an inode, its tree of pointers, and a directory's blocks of entries. */

import { hex } from "../../base/bytes.ts";
import type { Steps } from "../../base/steps.ts";
import { counted, decode, printable } from "../../base/text.ts";
import type { Output } from "../../console/output.ts";
import { printTable } from "../../console/table.ts";
import { type Run, runText } from "../../disk/block_set.ts";
import { type PointerNode, pointerTree } from "../../explain/inspect.ts";
import { FILE_TYPES, type Inode } from "../../ext2/inode.ts";
import { isAcl, parseAcl } from "../../ext4/attributes/acl.ts";
import { aclText } from "../../ext4/attributes/acl_text.ts";
import { attributesOf } from "../../ext4/attributes/rules.ts";
import { statOf } from "../../fs/stat.ts";
import { branch, moreDetails, printFields } from "../formats.ts";

const LEVELS = ["", "single", "double", "triple"];

export function* printInode(output: Output, inode: Inode): Steps {
  const { number, block, offset, type, volume } = inode;
  const group = volume.geometry.groupOfInode(number);
  output.line(`Inode ${number}, in group ${group}, at byte ${offset} of block ${block}`);
  printFields(output, {
    Type: type,
    Links: inode.links,
    Size: inode.size,
    Blocks: inode.blockCount,
    Generation: inode.generation,
    ...moreDetails(output, statOf(inode, "")),
    ...(inode.attributeBlock !== 0 && { "Attribute block": inode.attributeBlock }),
  });
  printAttributes(output, inode);
  const nodes = inode.hasBlocks ? pointerTree(inode) : [];
  const isInInode = type === "symlink" && !inode.hasBlocks;
  output.line(
    `\nPointers${nodes.length > 0 ? "" : ": none"}${
      isInInode ? "; the target lies in their place" : ""
    }`,
  );
  printNodes(output, nodes, "");
  if (inode.isDirectory) yield* printEntries(output, inode);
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
  const text = decode(value), start = text.replace(/\0$/, "");
  return printable(start) === start ? `"${printable(text)}"` : `0x${hex(value)}`;
}

function printNodes(output: Output, nodes: PointerNode[], margin: string): void {
  for (const node of nodes) {
    const { depth, firstIndex, count } = node, { here, below } = branch(node === nodes.at(-1));
    const what = depth > 0
      ? `${LEVELS[depth]} indirect`
      : `${margin === "" ? "direct, " : ""}file ${blocksText({ start: firstIndex, count })}`;
    output.line(`${margin}${here}${what}: ${blocksText(node)}`);
    printNodes(output, node.children, margin + below);
  }
}

function blocksText(run: Run): string {
  return `${run.count === 1 ? "block" : "blocks"} ${runText(run)}`;
}

/** A record is longer than it needs where free space follows it. */
function* printEntries(output: Output, inode: Inode): Steps {
  const { blockSize } = inode.volume.geometry, directory = inode.volume.directory(inode);
  for (let index = 0; index < inode.size / blockSize; index++) {
    const records = directory.recordsIn(index);
    const free = records.reduce((room, { used }) => room - used, blockSize);
    output.line(
      `\nEntries in block ${inode.blockMap.runAt(index, 1).start}, ${counted(free, "byte")} free`,
    );
    printTable(output, "rrrrll", [
      ["  Offset", "Length", "Needs", "Inode", "Type", "Name"],
      ...records.map(({ offset, length, used, inode, typeCode, name }) =>
        inode === 0
          ? [offset, length, used, inode, "-", "(unused)"]
          : [offset, length, used, inode, typeText(typeCode), output.name(name)]
      ),
    ], "  ");
    yield;
  }
}

function typeText(typeCode: number): string {
  return Object.entries(FILE_TYPES).find(([, { code }]) => code === typeCode)?.[0] ?? "-";
}
