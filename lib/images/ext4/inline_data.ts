/**
 * With inline_data, a small file lies in its inode: 60 bytes in place of the pointers, and the rest
 * in the attribute `system.data`. ufs reads such files, and changes none.
 */

import { getU32 } from "../../core/base/bytes.ts";
import { damaged, FsError } from "../../core/base/error.ts";
import type { Run } from "../../core/disk/block_set.ts";
import { type BlockMap, HOLE } from "../../core/ext2/block_map.ts";
import {
  damagedDirectory,
  type Directory,
  isDotName,
  isPossibleName,
} from "../../core/ext2/directory.ts";
import { type DirectoryRecord, readRecords } from "../../core/ext2/directory_block.ts";
import { type Inode, POINTER_AREA_SIZE } from "../../core/ext2/inode.ts";
import { listInInode } from "./attributes/in_inode.ts";
import { isInlineData } from "./attributes/names.ts";

/** The number that the map gives to the block it makes up. Any but a hole's would do. */
const MADE_UP_BLOCK = 1;
/** An inline directory has no entries for `.` and `..`. It starts with its parent's number. */
const PARENT_SIZE = 4;

/** What did not fit in place of the pointers. */
export function inlineRest(inode: Inode): Uint8Array {
  const list = listInInode(inode);
  const entry = list?.entries.find(isInlineData);
  if (entry && !entry.elsewhere && !list?.isBroken) return entry.value;
  throw damaged(`inode ${inode.number} has lost its inline data`);
}

/** Serves the data as the file's first block. An inode is never larger than a block. */
export class InlineMap implements BlockMap {
  readonly largestSize = 0;
  readonly source: BlockMap["source"] = {
    read: () => this.#fill(new Uint8Array(this.inode.volume.geometry.blockSize)),
    readRun: (_start, into) => this.#fill(into.fill(0)),
  };

  constructor(readonly inode: Inode) {}

  runAt(index: number, most: number): Run {
    return index === 0 ? { start: MADE_UP_BLOCK, count: 1 } : { start: HOLE, count: most };
  }

  /** It owns no block of the disk. */
  forEachRun(): void {}

  blocksNeededAt = refuse;
  fillHole = refuse;
  freeFrom = refuse;

  #fill(block: Uint8Array): Uint8Array {
    block.set(this.inode.pointerArea);
    block.set(inlineRest(this.inode), POINTER_AREA_SIZE);
    return block.fill(0, this.inode.size);
  }
}

/** Each of the two places holds a chain of records. Together they pass for one block. */
export class InlineDirectory implements Directory {
  readonly #records: DirectoryRecord[];
  readonly #inodes = new Map<string, number>();

  constructor(readonly inode: Inode) {
    const { pointerArea, number, typeCode, size } = inode;
    const rest = inlineRest(inode);
    if (size === 0 || size > inode.volume.geometry.inodeSize) {
      throw damagedDirectory(inode, "has a wrong size");
    }
    const parent = getU32(pointerArea, 0);
    this.#records = [
      { name: ".", inode: number, typeCode, offset: 0, length: 0, used: 0 },
      { name: "..", inode: parent, typeCode, offset: 0, length: PARENT_SIZE, used: PARENT_SIZE },
      ...this.#chain(pointerArea.subarray(PARENT_SIZE), PARENT_SIZE),
      ...this.#chain(rest, POINTER_AREA_SIZE),
    ];
    if (parent === 0) throw damagedDirectory(inode, "lacks '.' or '..'");
    for (const { name, inode: target } of this.#records) {
      if (target === 0) continue;
      if (!isPossibleName(name) || this.#inodes.has(name)) {
        throw damagedDirectory(inode, `has an entry '${name}' that cannot be`);
      }
      this.#inodes.set(name, target);
    }
  }

  get isEmpty(): boolean {
    return this.#inodes.size === 2;
  }

  lookup(name: string): number | undefined {
    return this.#inodes.get(name);
  }

  names(): string[] {
    return [...this.#inodes.keys()].filter((name) => !isDotName(name));
  }

  recordsIn(): DirectoryRecord[] {
    return this.#records;
  }

  add = refuse;
  replace = refuse;
  remove = refuse;

  #chain(bytes: Uint8Array, start: number): DirectoryRecord[] {
    const { records, isWhole } = readRecords(bytes);
    if (!isWhole) throw damagedDirectory(this.inode, "has a broken entry in its inline data");
    return records.map((record) => ({ ...record, offset: start + record.offset }));
  }
}

function refuse(): never {
  throw new FsError("EROFS", { reason: "It uses inline_data, which ufs cannot write" });
}
