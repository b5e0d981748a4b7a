/**
 * A transaction over a partition, its table and the file's length together.
 *
 * Its journal counts positions from the start of the file, and has a name of its own. The seal is
 * still the partition's superblock. After a power cut the table may be half written and lead
 * nowhere, so the journal's first record says where the seal is.
 */

import { type Device, SECTOR_SIZE } from "../../core/base/device.ts";
import type { Store } from "../../core/disk/store.ts";
import { firstSavedPosition } from "../journal/file.ts";
import { JournaledStore, type Places, type Seal } from "../journal/journaled_store.ts";
import { SEAL } from "./seal.ts";

export function sealOfWholeDisk(journal: Device): Seal {
  return { ...SEAL, position: firstSavedPosition(journal) };
}

/** The file system sees the file from `offset` on. `whole` reaches the table too. */
export class WholeDiskStore implements Store {
  readonly isBlank = false;
  readonly whole: JournaledStore;

  constructor(file: Device, places: Places, readonly offset: number) {
    this.whole = new JournaledStore(file, places, { ...SEAL, position: offset + SEAL.position });
  }

  prepare(): void {
    this.whole.prepare();
    this.save(SEAL.position, SECTOR_SIZE);
  }

  size = (): number => this.whole.size() - this.offset;
  read = (position: number, into: Uint8Array): void =>
    this.whole.read(this.offset + position, into);
  write = (position: number, bytes: Uint8Array): void =>
    this.whole.write(this.offset + position, bytes);
  save = (position: number, length: number): void =>
    this.whole.save(this.offset + position, length);
  resize = (size: number): void => this.whole.resize(this.offset + size);
  cutOff = (size: number): void => this.whole.cutOff(this.offset + size);
  sync = (): void => this.whole.sync();
  commit = (): void => this.whole.commit();
  rollback = (): void => this.whole.rollback();
}
