/** An image file with what belongs to it: its lock, its journals, and the draft of a new mkfs. */
import { crc32 } from "../../core/base/checksum.ts";
import type { Device } from "../../core/base/device.ts";
import { FsError, hasCode, ifPossible, type Spelling } from "../../core/base/error.ts";
import { byteLength, encode, folderOf } from "../../core/base/text.ts";
import type { Access, Folder } from "../host/folder.ts";
import { HostFolder, notAFile, statIfExists } from "../host/host_folder.ts";
import { followSymlinks, kernelPath } from "../host/path.ts";
import { quoted } from "../host/quoting.ts";
import type { Places } from "../journal/journaled_store.ts";
import { JournalPlace, NEEDS_WRITABLE_FOLDER, removeIfPossible } from "../journal/place.ts";
import { type Choice, parseImageName } from "./image_name.ts";

const LONGEST_HOST_NAME = 255;

/** One undoes a change to a partitioned disk as a whole. The other finishes a cut of the file. */
export const WHOLE_FILE_JOURNALS = ["disk", "cut"] as const;
type WholeFileJournal = typeof WHOLE_FILE_JOURNALS[number];

export class Image implements Spelling {
  readonly draftName: string;
  readonly #unfinishedJournalName: string;
  /** Whether plain `ufs` means this image. */
  #isDefault = false;
  /** The file alone, as advice spells it. */
  file = "FILE";
  /** What stands between the image's file and all who read or write it. */
  #layer = (file: Device): Device => file;

  /** `label` is the image as the user spelled it. */
  constructor(
    readonly folder: Folder,
    readonly name: string,
    readonly label = name,
    readonly choice: Choice = {},
  ) {
    // A file in the making has no mark inside yet. Only a name that nobody would choose shows that
    // it is ours, to delete after a crash.
    this.draftName = this.#nameWith(`-ufs-draft-${this.#checksum}`);
    this.#unfinishedJournalName = this.#nameWith(`-ufs-journal-${this.#checksum}`);
  }

  /** Takes `FILE`, `FILE?offset=BYTES` or `FILE?partition=P`; `./disk` by default. */
  static onHost(spelled?: string, partition?: string): Image {
    const { file, choice, label } = parseImageName(spelled ?? "disk", partition);
    if (statIfExists(kernelPath(file))?.isFifo) throw notAFile(file);
    // The journal lies beside the real file, so that every symlink to it finds the same one.
    const path = followSymlinks(file);
    const prefix = folderOf(path);
    const image = new Image(new HostFolder(prefix), path.slice(prefix.length), label, choice);
    image.#isDefault = spelled === undefined && partition === undefined;
    image.file = quoted(file);
    return image;
  }

  /** The same image, with its bytes reached through a layer, such as the course's block layer. */
  through(layer: (file: Device) => Device): Image {
    const image = new Image(this.folder, this.name, this.label, this.choice);
    image.#isDefault = this.#isDefault;
    image.file = this.file;
    image.#layer = layer;
    return image;
  }

  /** A command for advice. It names the image, or following it would hit another one. */
  readonly ufs = (words: string): string => {
    if (this.#isDefault) return `ufs ${words}`;
    return `ufs ${words} -i ${this.hostPath() === undefined ? this.file : quoted(this.label)}`;
  };

  /** A failure, with advice that names this image. */
  spelledIn(error: unknown): unknown {
    return error instanceof FsError ? error.spelledFor(this) : error;
  }

  /** Where a file beside the image is, unless all of them are in memory. */
  hostPath(name = this.name): string | undefined {
    return this.folder instanceof HostFolder ? this.folder.prefix + name : undefined;
  }

  /**
   * A file system has one journal, named by where it starts, however that was spelled. Two more
   * belong to the whole file.
   */
  journalAt(offset: number | WholeFileJournal, warn?: (text: string) => void): JournalPlace {
    const name = this.#nameWith(offset ? `-journal-${offset}` : "-journal");
    return new JournalPlace(this.folder, name, this.#unfinishedJournalName, this.name, warn);
  }

  /** The journals of a transaction on the file system at this offset, or on the whole disk. */
  journalsFor(offset: number | "disk", warn?: (text: string) => void): Places {
    return { undo: this.journalAt(offset, warn), cut: this.journalAt("cut", warn) };
  }

  /** Whether the file of this name, beside the image, is its draft or one of its journals. */
  owns(name: string): boolean {
    if (name === this.draftName || name === this.#unfinishedJournalName) return true;
    const places = WHOLE_FILE_JOURNALS.map((kind) => this.journalAt(kind));
    const place = places.find((place) => place.name === name);
    return place ? place.holdsJournal() : this.offsetOfJournal(name) !== undefined;
  }

  /** If the file of this name is one of the image's journals: where its file system starts. */
  offsetOfJournal(name: string): number | undefined {
    const match = /-journal(?:-(\d+))?$/.exec(name);
    const offset = Number(match?.[1] ?? 0);
    const place = match && this.journalAt(offset);
    return place?.name === name && place.holdsJournal() ? offset : undefined;
  }

  /** Locks the whole file, if it exists. Throws EBUSY if someone else has it. */
  lock(access: Access): Device | undefined {
    const file = this.folder.lock(this.name, access);
    return file && this.#layer(file);
  }

  /** Makes an empty file, if it can. A partition needs more than that, and gets none. */
  createIfMissing(): void {
    if (this.choice.partition !== undefined) return;
    ifPossible(() =>
      this.folder.has(this.name) || this.folder.create(this.name, this.name).close()
    );
  }

  /**
   * A killed program leaves files in the making. One that is still at work has its draft locked,
   * and makes a journal only while it has the image locked.
   */
  removeAbandonedFiles(holdsImage: boolean): void {
    for (const name of [this.draftName, ...holdsImage ? [this.#unfinishedJournalName] : []]) {
      const file = ifPossible(() => this.folder.lock(name, "write"));
      if (file) removeIfPossible(this.folder, name);
      file?.close();
    }
  }

  /** An empty file in which mkfs builds the next image. */
  createDraft(): Device {
    this.removeAbandonedFiles(false);
    try {
      return this.#layer(this.folder.create(this.draftName, this.name));
    } catch (error) {
      if (!(error instanceof FsError)) throw error;
      const path = this.label;
      if (hasCode(error, "EEXIST")) {
        throw new FsError("EBUSY", { path, reason: "In use by another mkfs" });
      }
      if (hasCode(error, "EACCES")) throw error.with({ path, advice: NEEDS_WRITABLE_FOLDER });
      throw error.with({ path });
    }
  }

  /** The draft, which must be synced, takes the image's place in one step. Sync the folder next. */
  publishDraft(): void {
    this.folder.rename(this.draftName, this.name);
  }

  get #checksum(): string {
    return crc32(encode(this.name)).toString(16).padStart(8, "0");
  }

  /** A name that is too long for the suffix is cut, and its checksum keeps it unique. */
  #nameWith(suffix: string): string {
    const { name } = this;
    if (byteLength(name + suffix) <= LONGEST_HOST_NAME) return name + suffix;
    return `${[...name].slice(0, 40).join("")}~${this.#checksum}${suffix}`;
  }
}
