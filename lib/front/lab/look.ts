/** Looking at a disk of the lab without changing it. */

import { KiB } from "../../core/base/bytes.ts";
import { readBytes } from "../../core/base/device.ts";
import { FsError, ifPossible } from "../../core/base/error.ts";
import { finish, type Steps } from "../../core/base/steps.ts";
import { decode } from "../../core/base/text.ts";
import { Disk } from "../../core/disk/disk.ts";
import { blankStore } from "../../core/disk/store.ts";
import type { Volume } from "../../core/ext2/volume.ts";
import type { Finding } from "../../images/check/finding.ts";
import { check } from "../../images/check/fsck.ts";
import { IGNORE_CHECKSUMS, type VolumeParts } from "../../images/ext4/volume.ts";
import { ALL_FORMATS } from "../../images/session/formats.ts";
import { Image } from "../../images/session/image.ts";
import { openVolume } from "../../images/session/open.ts";
import { Session } from "../../images/session/session.ts";
import { siteToOpen } from "../../images/session/site.ts";
import { Output } from "../console/output.ts";
import type { Streams } from "../console/streams.ts";
import { DISK_NAME, LabFolder, type PagedFile } from "./storage.ts";

const MOST_OUTPUT = 256 * KiB;

export const SAVED_NAME = "disk.img";
export const NEED_A_HOST = ["put", "get", "import", "export", "mount", "completions", "__complete"];

export interface Printed {
  text: string;
  isError: boolean;
}

/** Streams that add to a list. */
export function streamsInto(printed: Printed[]): Streams {
  return {
    isTerminal: () => false,
    hasColour: () => false,
    showsProgress: () => false,
    size: () => ({ columns: 72, rows: 24 }),
    out: (bytes) => printed.push({ text: decode(bytes), isError: false }),
    error: (text) => printed.push({ text, isError: true }),
    mostOutput: MOST_OUTPUT,
  };
}

/** What one of the command line's views prints, or why it cannot. */
export function textOf(view: (output: Output) => Steps): string {
  const printed: Printed[] = [];
  const output = new Output(streamsInto(printed));
  try {
    finish(view(output));
  } catch (error) {
    if (!(error instanceof FsError)) throw error;
    output.line(error.spelledFor(new LabImage(new LabFolder())).message);
  }
  output.flush();
  return printed.map(({ text }) => text).join("");
}

/** The lab's disk. Advice about it is spelled as it must be typed. */
class LabImage extends Image {
  override file = SAVED_NAME;

  constructor(folder: LabFolder) {
    super(folder, DISK_NAME);
  }

  /** What the page cannot do is for a terminal, and the saved disk. */
  override readonly ufs = (words: string): string => {
    const [name] = words.split(" ");
    return NEED_A_HOST.includes(name) ? `ufs ${words} -i ${SAVED_NAME}` : words;
  };
}

export function sessionOn(folder: LabFolder, epoch?: number): Session {
  return new Session(new LabImage(folder), {
    formats: ALL_FORMATS,
    usesStoredDirectory: true,
    epoch,
  });
}

/** The file system on a disk, and where it starts. Unlike a mount, this leaves orphans alone. */
export function volumeOn(disk: PagedFile, parts?: VolumeParts): { volume: Volume; offset: number } {
  const { device, offset } = siteToOpen(new Image(new LabFolder(), DISK_NAME), disk.copy(), {});
  return { volume: openVolume(new Disk(blankStore(device)), ALL_FORMATS, {}, parts), offset };
}

/** The same after a power cut, where a block and its checksum may be of different ages. */
export function tornVolumeOn(disk: PagedFile): Volume | undefined {
  return ifPossible(() => volumeOn(disk, IGNORE_CHECKSUMS).volume);
}

/** The disk as closing all descriptors would leave it: a mount frees the orphans. */
export function withoutOrphans(disk: PagedFile): PagedFile {
  const folder = new LabFolder(disk);
  ifPossible(() => sessionOn(folder).mountNow("write if possible"));
  return folder.copyOfDisk();
}

export function bytesOf(disk: PagedFile): Uint8Array {
  return readBytes(disk, 0, disk.size());
}

/** What fsck finds, a sentence for each finding. */
export function findingsOn(disk: PagedFile): string[] {
  try {
    return finish(check(sessionOn(new LabFolder(disk)), "read")).findings.map(findingText);
  } catch (error) {
    if (!(error instanceof FsError)) throw error;
    return [`fsck cannot check it: ${error.reason}`];
  }
}

function findingText({ where, path, problem }: Finding): string {
  // For an inode with no name, fsck gives the path that a repair would make. It is not there yet.
  const hasName = path && !path.startsWith("/lost+found/#");
  return hasName ? `${where} (${path}): ${problem}` : `${where}: ${problem}`;
}
