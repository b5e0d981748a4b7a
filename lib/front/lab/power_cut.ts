/** What a power cut in the middle of one line would leave, without the journal and with it. */

import { forEachPiece, readBytes } from "../../core/base/device.ts";
import { ifPossible } from "../../core/base/error.ts";
import { finish } from "../../core/base/steps.ts";
import type { Volume } from "../../core/ext2/volume.ts";
import { Image } from "../../images/session/image.ts";
import { takeImage } from "../../images/session/recovery.ts";
import { findOwner, isInUse, regionAt } from "../explain/places.ts";
import { findingsOn, haveSameBytes, volumeOn } from "./look.ts";
import type { Step } from "./machine.ts";
import { DISK_NAME, LabFolder, type PagedFile } from "./storage.ts";

export interface BlockWrite {
  block: number;
  /** Which of the line's changes wrote it, and where in that change's bytes it ends. */
  change: number;
  end: number;
}

export interface Aftermath {
  /** What fsck finds on a disk that has only the blocks written so far. */
  findings: string[];
  /** What the next mount makes of the real disk and its journal. */
  recovered: "old" | "new" | "neither";
}

export class PowerCut {
  /** In the order of writing. The superblock comes last, since writing it is the commit. */
  readonly writes: BlockWrite[] = [];
  readonly #volume: Volume;
  readonly #offset: number;

  constructor(readonly step: Step) {
    const { volume, offset } = volumeOn(step.disk), { blockSize } = volume.geometry;
    this.#volume = volume;
    this.#offset = offset;
    // mkfs and resize replace the disk's layout, so their blocks cannot be compared one by one.
    if (step.before.size() !== step.disk.size()) return;
    const lastOf = new Map<number, BlockWrite>();
    for (const [change, write] of step.changes.entries()) {
      if (write.kind !== "write" || write.name !== DISK_NAME) continue;
      forEachPiece(
        write.position - offset,
        write.bytes.length,
        blockSize,
        (block, _, done, count) => {
          lastOf.delete(block);
          lastOf.set(block, { block, change, end: done + count });
        },
      );
    }
    this.writes = [...lastOf.values()];
  }

  /** What a block holds once the line has run. */
  describe(block: number): string {
    const region = ifPossible(() => regionAt(this.#volume, block));
    if (region) return region.what;
    const owner = ifPossible(() => finish(findOwner(this.#volume, block)));
    if (!owner) return "free";
    return `${owner.use === "directory" ? "entries" : owner.use} of inode ${owner.inode.number}`;
  }

  /** The power fails once `count` of the blocks are written. */
  after(count: number): Aftermath {
    return { findings: findingsOn(this.withoutJournal(count)), recovered: this.#recover(count) };
  }

  withoutJournal(count: number): PagedFile {
    const { before, disk } = this.step, torn = before.copy(), { blockSize } = this.#volume.geometry;
    for (const { block } of this.writes.slice(0, count)) {
      const position = this.#offset + block * blockSize;
      torn.write(position, readBytes(disk, position, blockSize));
    }
    return torn;
  }

  #recover(count: number): Aftermath["recovered"] {
    const { before, disk, changes } = this.step, folder = new LabFolder(before);
    const { change, end } = count > 0 ? this.writes[count - 1] : { ...this.writes[0], end: 0 };
    for (const earlier of changes.slice(0, change)) folder.apply(earlier);
    const last = changes[change];
    if (last.kind === "write") folder.apply({ ...last, bytes: last.bytes.subarray(0, end) });
    const found = takeImage(new Image(folder, DISK_NAME), "write")!, old = volumeOn(before).volume;
    const isAsIn = (other: PagedFile, block: number) => {
      const start = this.#offset + block * old.geometry.blockSize;
      return haveSameBytes(found, other, start, start + old.geometry.blockSize);
    };
    const blocks = this.writes.map(({ block }) => block);
    const isNew = blocks.every((block) => isAsIn(disk, block));
    // What lies in a block that is free does not matter.
    const isOld = blocks.every((block) => isAsIn(before, block) || !isInUse(old, "block", block));
    if (isNew && (!isOld || count === blocks.length)) return "new";
    return isOld ? "old" : "neither";
  }
}
