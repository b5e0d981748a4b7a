/** What a trace must hear of that a block map does not tell it. */

import type { Inode } from "../../core/ext2/inode.ts";
import type { Observer } from "../../core/ext2/volume.ts";

export type Ext4Role = "hash index" | "attributes";

export interface Ext4Observer extends Observer {
  sawPart(inode: Inode, block: number, role: Ext4Role): void;
}

export function tellObserver(inode: Inode, block: number, role: Ext4Role): void {
  (inode.volume.observer as Partial<Ext4Observer> | undefined)?.sawPart?.(inode, block, role);
}
