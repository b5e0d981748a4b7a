/** A symlink's target lies in the inode itself if it is short, and in one block if not. */

import { damaged, FsError, invalid } from "../base/error.ts";
import { decode, encode } from "../base/text.ts";
import { HOLE } from "./block_map.ts";
import { writeData } from "./file_data.ts";
import { type Inode, POINTER_AREA_SIZE } from "./inode.ts";

export function readTarget(inode: Inode): string {
  const { size, hasBlocks } = inode;
  const room = hasBlocks ? inode.volume.geometry.blockSize : POINTER_AREA_SIZE;
  const fail = () => damaged(`symlink inode ${inode.number} has a wrong length`);
  if (size === 0 || size >= room) throw fail();
  const stored = hasBlocks ? firstBlockOf(inode) : inode.pointerArea;
  if (stored.indexOf(0) !== size) throw fail();
  return decode(stored.subarray(0, size));
}

function firstBlockOf({ blockMap }: Inode): Uint8Array {
  const { start } = blockMap.runAt(0, 1);
  return start === HOLE ? new Uint8Array() : blockMap.source.read(start);
}

/** Either place must have room for a zero byte after the target. The inode must be new. */
export function writeTarget(inode: Inode, text: string): void {
  const target = encode(text);
  const longest = inode.volume.geometry.blockSize - 1;
  if (target.length === 0) throw new FsError("ENOENT", { reason: "A symlink needs a target" });
  if (target.includes(0)) throw invalid("A symlink's target cannot hold a zero byte");
  if (target.length > longest) {
    const reason = `Symlink target too long: ${target.length} bytes, and the limit is ${longest}`;
    throw new FsError("ENAMETOOLONG", { reason });
  }
  if (target.length >= POINTER_AREA_SIZE) return writeData(inode, 0, target);
  inode.pointerArea = target;
  inode.size = target.length;
}
