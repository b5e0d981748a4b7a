/**
 * ext2's directory: a plain list of entries. Its catalog says which block holds a name, so that
 * finding, adding and removing one each look at a single block.
 */

import { byteLength } from "../base/text.ts";
import type { BlockView } from "../disk/struct.ts";
import { Catalog } from "./catalog.ts";
import { type Directory, isDotName, type Target } from "./directory.ts";
import {
  type DirectoryRecord,
  findRecord,
  inodeAt,
  insertRecord,
  pointRecord,
  recordSize,
} from "./directory_block.ts";
import { shrink } from "./directory_shrinking.ts";
import type { Inode } from "./inode.ts";

export class LinearDirectory implements Directory {
  readonly catalog: Catalog;

  constructor(readonly inode: Inode, blocks: BlockView = inode.volume.disk) {
    this.catalog = new Catalog(inode, blocks);
  }

  get isEmpty(): boolean {
    return this.catalog.blockOf.size <= 2;
  }

  lookup(name: string): number | undefined {
    const index = this.catalog.blockOf.get(name);
    if (index === undefined) return undefined;
    const block = this.catalog.read(index);
    return inodeAt(block, findRecord(block, name));
  }

  names(): string[] {
    return [...this.catalog.blockOf.keys()].filter((name) => !isDotName(name));
  }

  recordsIn(index: number): DirectoryRecord[] {
    return this.catalog.recordsIn(index);
  }

  add(name: string, target: Target): void {
    const { catalog } = this;
    const used = recordSize(byteLength(name));
    const index = catalog.firstWithRoom(used) ?? catalog.grow();
    const entry = { name, inode: target.number, typeCode: target.typeCode };
    catalog.put(index, entry, used, insertRecord);
    this.inode.touch();
  }

  replace(name: string, { number, typeCode }: Target): void {
    const block = this.catalog.modify(this.catalog.blockOf.get(name)!);
    pointRecord(block, findRecord(block, name), number, typeCode);
  }

  remove(name: string): void {
    const { catalog } = this;
    const index = catalog.blockOf.get(name)!;
    catalog.takeOut(index, findRecord(catalog.read(index), name));
    catalog.blockOf.delete(name);
    this.inode.touch();
    if (catalog.hasBlockOfRoom) shrink(catalog);
  }
}
