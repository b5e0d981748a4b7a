/** Resizing the last partition of a disk, which is the only one whose end can move. */

import { MiB, roundUp } from "../../core/base/bytes.ts";
import type { Patch, Readable } from "../../core/base/device.ts";
import { invalid } from "../../core/base/error.ts";
import { backupAt, gptBackupSize, resizedGpt } from "./gpt.ts";
import { bootRecordOf, resizedMbr, resizedProtectiveMbr } from "./mbr.ts";
import { requireTable } from "./partitions.ts";
import { dataSlices, type Range, type Slice, type Table } from "./table.ts";

export class LastPartition {
  readonly table: Table;
  readonly slice: Slice;
  readonly #isGpt: boolean;
  /** How many bytes the table needs after the partition, for a GPT's backup. */
  readonly tailSize: number;

  constructor(readonly file: Readable, start: number) {
    this.table = requireTable(file, start);
    this.slice = dataSlices(this.table).find(({ offset }) => offset === start)!;
    const later = this.table.slices.find(({ offset }) => offset > start);
    this.#isGpt = bootRecordOf(file) === "gpt";
    if (later || (!this.#isGpt && this.oldBackup.length > 0)) {
      const obstacle = later ? `partition ${later.number}` : "a part of the table";
      throw invalid(
        `Only the last partition can be resized with its disk, and ${obstacle} follows this one`,
      );
    }
    this.tailSize = this.#isGpt ? gptBackupSize(file, this.table.sectorSize) : 0;
  }

  /** The parts of the table that lie after the partition. */
  get oldBackup(): Range[] {
    return this.table.own.filter(({ offset }) => offset > this.slice.offset);
  }

  /** The parts of a backup of this disk's table, if its data starts at `position`. */
  backupAt(position: number, next: number | undefined): Range[] {
    return this.#isGpt ? backupAt(this.file, this.table.sectorSize, position, next) : [];
  }

  /** The size at which it fills the file. */
  get largestSize(): number {
    const room = this.file.size() - this.tailSize - this.slice.offset;
    return Math.max(0, room - room % this.table.sectorSize);
  }

  /** Whole MiB, since cloud providers refuse a disk of any other length. */
  diskSizeFor(size: number): number {
    return roundUp(this.#endFor(size) + this.tailSize, MiB);
  }

  /** The writes that make the table say that the partition has `size` bytes, of `diskSize`. */
  patchesFor(size: number, diskSize: number): Patch[] {
    const { file, table, slice } = this;
    const end = this.#endFor(size);
    if (!this.#isGpt) return resizedMbr(file, table, slice, end);
    return [
      resizedProtectiveMbr(file, table, slice, end, diskSize),
      ...resizedGpt(file, table, slice, end, diskSize),
    ];
  }

  #endFor(size: number): number {
    return this.slice.offset + roundUp(size, this.table.sectorSize);
  }
}
