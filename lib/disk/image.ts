/** An image file with what belongs to it: its lock, its journal, and the draft of a new mkfs. */

import { FsError, hasCode, ifPossible, invalid } from "../base/error.ts";
import { parseSize } from "../base/size.ts";
import { folderOf } from "../base/text.ts";
import { type Device, readBytes, SECTOR_SIZE, windowOn } from "./device.ts";
import type { Access, Folder } from "./folder.ts";
import { HostFolder } from "./host_folder.ts";
import { followSymlinks } from "./host_path.ts";
import { isJournal } from "./journal.ts";
import { MemoryDevice } from "./memory_device.ts";
import { matchJournal, playBack, removeIfPossible, type Seal } from "./store.ts";

export class Image {
  readonly journalName: string;
  readonly draftName: string;

  /**
   * `label` is the image as the user spelled it. `offset` is given for one inside a larger file.
   */
  constructor(
    readonly folder: Folder,
    readonly name: string,
    readonly label = name,
    readonly offset?: number,
  ) {
    this.journalName = offset ? `${name}-journal-${offset}` : `${name}-journal`;
    this.draftName = `${name}-ufs-draft`;
  }

  /** Takes `FILE` or `FILE?offset=BYTES`. */
  static onHost(label: string): Image {
    const [, file, offset] = /^(.*?)(?:\?offset=([^?/]*))?$/s.exec(label)!;
    if (file === "") throw invalid("The image's name is empty");
    // The journal lies beside the real file, so that every symlink to it finds the same one.
    const path = followSymlinks(file);
    const prefix = folderOf(path);
    const start = offset === undefined ? undefined : parseSize(offset);
    return new Image(new HostFolder(prefix), path.slice(prefix.length), label, start);
  }

  /** The host's paths of the image and of the files that go with it. */
  get hostPaths(): string[] {
    const { folder } = this;
    if (!(folder instanceof HostFolder)) return [];
    return [this.name, this.journalName, this.draftName].map((name) => folder.prefix + name);
  }

  /** Locks the image, if it exists. Throws EBUSY if someone else has it. */
  lock(access: Access): Device | undefined {
    const file = this.folder.lock(this.name, access);
    return file && windowOn(file, this.offset ?? 0);
  }

  /** If the caller holds a lock, a journal can only be left over from a crash. */
  hasJournal(): boolean {
    const journal = this.folder.open(this.journalName);
    journal?.close();
    return journal !== undefined;
  }

  /**
   * Undoes an interrupted transaction, if there is one. A reader cannot change the file, so it gets
   * a view of the old image in memory. Returns the device to use from now on.
   */
  recover(device: Device, access: Access, seal: Seal, warn: (text: string) => void): Device {
    const file = this.folder.open(this.journalName);
    if (!file) return device;
    try {
      const unfinished = matchJournal(device, seal, file);
      if (unfinished && access === "read") device = new MemoryDevice(device);
      if (unfinished) playBack(device, seal, unfinished);
      if (access === "read") return device;
      const isStamped = seal.stampIn(readBytes(device, seal.position, SECTOR_SIZE)) !== undefined;
      if (isStamped || !isJournal(file)) this.#setJournalAside(warn);
      else this.#removeJournal(device);
      return device;
    } finally {
      file.close();
    }
  }

  /** A killed mkfs leaves its draft behind. One that is still at work holds a lock on it. */
  removeAbandonedDraft(): void {
    const draft = ifPossible(() => this.folder.lock(this.draftName, "write"));
    if (draft) removeIfPossible(this.folder, this.draftName);
    draft?.close();
  }

  /** An empty file in which mkfs builds the next image. */
  createDraft(): Device {
    this.removeAbandonedDraft();
    try {
      return windowOn(this.folder.create(this.draftName, this.name), this.offset ?? 0);
    } catch (error) {
      if (!(error instanceof FsError)) throw error;
      if (!hasCode(error, "EEXIST")) throw new FsError(error.code, { ...error, path: this.label });
      throw new FsError("EBUSY", { path: this.label, reason: "In use by another mkfs" });
    }
  }

  /** The draft, which must be synced, takes the image's place in one step. Sync the folder next. */
  publishDraft(): void {
    this.folder.rename(this.draftName, this.name);
  }

  #removeJournal(device: Device): void {
    // A killed process may have committed without a sync. Until one, the journal is still needed.
    device.sync();
    removeIfPossible(this.folder, this.journalName);
  }

  /** The file may be someone's data, or the journal of another copy: not ours to delete. */
  #setJournalAside(warn: (text: string) => void): void {
    const aside = `${this.journalName}.${Date.now()}`;
    ifPossible(() => {
      this.folder.rename(this.journalName, aside);
      warn(`${this.journalName} is damaged or does not belong to this image; it is now ${aside}`);
    });
  }
}
