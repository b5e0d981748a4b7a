/**
 * A journal's place beside the image. A journal gets its name only once it is synced, so whatever
 * has the name but not a journal's mark is someone else's, and is never deleted.
 */
import type { Device } from "../../core/base/device.ts";
import { FsError, hasCode, ifPossible } from "../../core/base/error.ts";
import { closeOnError, type Folder } from "../host/folder.ts";
import { isJournal } from "./file.ts";

export const NEEDS_WRITABLE_FOLDER = "the image must be in a folder that you can write to";

export class JournalPlace {
  #isUnfinished = false;

  /** The journal is no more public than the file `imageName`. */
  constructor(
    readonly folder: Folder,
    readonly name: string,
    readonly unfinishedName: string,
    readonly imageName: string,
    readonly warn?: (text: string) => void,
  ) {}

  /** The journal, if there is one. While the image is locked, only a crash can have left it. */
  open(): Device | undefined {
    let file: Device | undefined;
    try {
      file = this.folder.open(this.name);
    } catch (error) {
      if (!hasCode(error, "EISDIR", "EINVAL", "ENAMETOOLONG")) throw error;
    }
    if (file && closeOnError(file, () => isJournal(file))) return file;
    file?.close();
  }

  holdsJournal(): boolean {
    try {
      const file = this.open();
      file?.close();
      return file !== undefined;
    } catch (error) {
      // A journal is locked while it is written, and on Windows nobody can read a locked file.
      if (hasCode(error, "EBUSY")) return true;
      throw error;
    }
  }

  create(): Device {
    try {
      if (this.folder.has(this.name)) this.#setAside();
      const file = this.folder.create(this.unfinishedName, this.imageName);
      this.#isUnfinished = true;
      return file;
    } catch (error) {
      if (!hasCode(error, "EACCES", "EPERM", "EROFS", "EEXIST")) throw error;
      throw new FsError(error.code, {
        path: this.name,
        reason: `Cannot create the journal: ${error.reason}`,
        advice: NEEDS_WRITABLE_FOLDER,
      });
    }
  }

  /** Gives the new journal, which must be synced, its name for good. */
  publish(): void {
    if (this.#isUnfinished) this.folder.rename(this.unfinishedName, this.name);
    this.#isUnfinished = false;
    this.folder.sync();
  }

  /** A leftover journal is never played by mistake. So its removal needs no sync, and may fail. */
  remove(): void {
    removeIfPossible(this.folder, this.#isUnfinished ? this.unfinishedName : this.name);
    this.#isUnfinished = false;
  }

  /** The file may be someone's data, or the journal of another copy. */
  #setAside(): void {
    const stem = [...this.name].slice(0, 60).join("");
    let number = Date.now();
    while (this.folder.has(`${stem}.${number}`)) number++;
    const aside = `${stem}.${number}`;
    this.folder.rename(this.name, aside);
    this.warn?.(`${this.name} is damaged or does not belong to this image; it is now ${aside}`);
  }
}

export function removeIfPossible(folder: Folder, name: string): void {
  ifPossible(() => folder.remove(name));
}
