/** What a power cut in the middle of one line would leave, without the journal and with it. */

import { compareBytes } from "../../core/base/bytes.ts";
import { forEachPiece, type Readable, readBytes } from "../../core/base/device.ts";
import { ifPossible } from "../../core/base/error.ts";
import { formatSize } from "../../core/base/size.ts";
import { finish } from "../../core/base/steps.ts";
import type { Volume } from "../../core/ext2/volume.ts";
import { Image } from "../../images/session/image.ts";
import { takeImage } from "../../images/session/recovery.ts";
import { findOwner, isInUse, regionAt } from "../explain/places.ts";
import { findingsOn, tornVolumeOn, volumeOn } from "./look.ts";
import type { Snapshot } from "./machine.ts";
import { staleData } from "./stale_data.ts";
import { type Change, DISK_NAME, LabFolder, type PagedFile } from "./storage.ts";

/** The write of one block or, with no block, the change of the file's length. */
export interface Write {
  block?: number;
  /** Which of the line's changes did it, and where in that change's bytes it ends. */
  change: number;
  end: number;
}

export interface Aftermath {
  /** The disk with only the writes so far, and its file system if that can be opened. */
  disk: PagedFile;
  volume: Volume | undefined;
  written: number[];
  unwritten: number[];
  /** What fsck finds on that disk, and what it cannot see. */
  findings: string[];
  stale: string[];
  /** What the next mount makes of the real disk and its journal. */
  recovered: "old" | "new" | "neither";
}

export class PowerCut {
  /** In order. The superblock is the commit, so only a cut or the erasing of free blocks follows. */
  readonly writes: Write[];
  /** Whether the line made a new file, and renamed it over the disk. */
  readonly replacesFile: boolean;
  readonly shortensFile: boolean;
  readonly #volume: Volume;
  readonly #offset: number;

  constructor(readonly snapshot: Snapshot) {
    const { volume, offset } = volumeOn(snapshot.disk);
    this.#volume = volume;
    this.#offset = offset;
    this.replacesFile = snapshot.changes.some((each) =>
      each.kind === "rename" && each.to === DISK_NAME
    );
    this.shortensFile = snapshot.disk.size() < snapshot.before.size();
    this.writes = this.replacesFile ? [] : this.#listWrites();
    // A line that failed has undone its own writes.
    if (snapshot.hasFailed && this.#isLike(snapshot.disk, snapshot.before)) this.writes = [];
  }

  /** What a write did. A block is named by what it holds once the line has run. */
  describe({ block }: Write): string {
    if (block !== undefined) return `block ${block}, ${this.#contentsOf(block)}`;
    const size = formatSize(this.snapshot.disk.size());
    return this.shortensFile ? `the file is cut to ${size}` : `the file grows to ${size}`;
  }

  /** The power fails once `count` of the writes are done. */
  after(count: number): Aftermath {
    const disk = this.#withoutJournal(count);
    const volume = tornVolumeOn(disk);
    const written = blocksOf(this.writes.slice(0, count));
    const unwritten = blocksOf(this.writes.slice(count));
    return {
      disk,
      volume,
      written,
      unwritten,
      findings: findingsOn(disk),
      stale: volume ? staleData(volume, this.#volume, new Set(written), new Set(unwritten)) : [],
      recovered: this.recoveredAfter(this.#changesUpTo(count), count === this.writes.length),
    };
  }

  /** Plays these changes, and lets a mount recover. If old and new are alike, only the end is new. */
  recoveredAfter(changes: Change[], isAtEnd: boolean): Aftermath["recovered"] {
    const { before, disk } = this.snapshot;
    const folder = new LabFolder(before);
    for (const change of changes) folder.apply(change);
    const found = takeImage(new Image(folder, DISK_NAME), "write")!;
    const isNew = this.#isLike(found, disk);
    const isOld = this.#isLike(found, before);
    if (isNew && (!isOld || isAtEnd)) return "new";
    return isOld ? "old" : "neither";
  }

  /** A block that is written several times, as the superblock is, counts at its last write. */
  #listWrites(): Write[] {
    const { before, disk, changes } = this.snapshot;
    const { blockSize } = this.#volume.geometry;
    const lastOf = new Map<number | "length", Write>();
    for (const [change, each] of changes.entries()) {
      if (each.name !== DISK_NAME) continue;
      if (each.kind === "resize" && disk.size() !== before.size()) {
        lastOf.set("length", { change, end: 0 });
        // The commit came before the cut. What follows only takes the stamp off the superblock.
        if (this.shortensFile) break;
      }
      if (each.kind !== "write" || each.position >= disk.size()) continue;
      const position = each.position - this.#offset;
      forEachPiece(position, each.bytes.length, blockSize, (block, _, done, count) => {
        lastOf.delete(block);
        lastOf.set(block, { block, change, end: done + count });
      });
    }
    return [...lastOf.values()];
  }

  #contentsOf(block: number): string {
    if (block < 0 || block >= this.#volume.geometry.blockCount) return "outside the file system";
    const region = ifPossible(() => regionAt(this.#volume, block));
    if (region) return region.what;
    const owner = ifPossible(() => finish(findOwner(this.#volume, block)));
    if (!owner) return "free";
    return `${owner.use === "directory" ? "entries" : owner.use} of inode ${owner.inode.number}`;
  }

  #withoutJournal(count: number): PagedFile {
    const { before, disk } = this.snapshot;
    if (count === this.writes.length) return disk;
    const torn = before.copy();
    for (const { block } of this.writes.slice(0, count)) {
      if (block === undefined) {
        torn.resize(disk.size());
      } else {
        const [start, length] = this.#rangeOf(block, disk);
        torn.write(start, readBytes(disk, start, length));
      }
    }
    return torn;
  }

  /** The real changes, journal and all, up to the end of `count` of the writes. */
  #changesUpTo(count: number): Change[] {
    const { changes } = this.snapshot;
    const { change, end } = this.writes[Math.max(0, count - 1)];
    const earlier = changes.slice(0, change);
    if (count === 0) return earlier;
    const last = changes[change];
    return [
      ...earlier,
      last.kind === "write" ? { ...last, bytes: last.bytes.subarray(0, end) } : last,
    ];
  }

  /** What lies in a block that is free on `model`, or that shrinking gave up, does not matter. */
  #isLike(found: Readable, model: PagedFile): boolean {
    if (found.size() !== model.size()) return false;
    const volume = tornVolumeOn(model);
    const oldSize = tornVolumeOn(this.snapshot.before)?.geometry.size ?? 0;
    const isFree = (position: number): boolean => {
      if (!volume) return false;
      const { blockSize, blockCount } = volume.geometry;
      const block = Math.floor((position - this.#offset) / blockSize);
      if (block >= blockCount) return position < this.#offset + oldSize;
      return block >= volume.superblock.block && !isInUse(volume, "block", block);
    };
    return blocksOf(this.writes).every((block) => {
      const [start, length] = this.#rangeOf(block, model);
      if (length <= 0) return true;
      const order = compareBytes(readBytes(found, start, length), readBytes(model, start, length));
      return order === 0 || isFree(start);
    });
  }

  /** A block's bytes, as far as the file has them. A partition table need not fill a block. */
  #rangeOf(block: number, file: Readable): [start: number, length: number] {
    const { blockSize } = this.#volume.geometry;
    const start = Math.max(0, this.#offset + block * blockSize);
    const end = Math.min(file.size(), this.#offset + (block + 1) * blockSize);
    return [start, end - start];
  }
}

function blocksOf(writes: Write[]): number[] {
  return writes.flatMap(({ block }) => block ?? []);
}
