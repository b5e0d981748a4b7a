/** What comes from outside the page: lines and files. Neither is trusted. */

import { invalid } from "../../core/base/error.ts";
import { formatSize } from "../../core/base/size.ts";
import { fullSuperblock } from "../../images/ext4/superblock.ts";
import { uncheckableFeatures } from "../../images/ext4/support.ts";
import { findingsOn, volumeOn } from "./look.ts";
import { Machine } from "./machine.ts";
import { LARGEST_DISK, PagedFile } from "./storage.ts";

const MOST_LINES = 2500;
const LONGEST_LINE = 5000;

export function linesIn(text: string): string[] {
  const lines = text.split(/[\r\n]+/).filter((line) => line.trim() !== "");
  if (lines.length > MOST_LINES) throw invalid(`The lab takes at most ${MOST_LINES} lines at once`);
  if (lines.every((line) => line.length <= LONGEST_LINE)) return lines;
  throw invalid(`A line has at most ${LONGEST_LINE} characters`);
}

/** Throws, with the cause, unless the file is a sound image. */
export async function machineFor(file: Blob): Promise<Machine> {
  if (file.size > LARGEST_DISK) {
    throw invalid(
      `It has ${formatSize(file.size)}, and the lab opens at most ${formatSize(LARGEST_DISK)}`,
    );
  }
  const disk = new PagedFile();
  disk.write(0, new Uint8Array(await file.arrayBuffer()));
  const { volume } = volumeOn(disk);
  const canCheck = uncheckableFeatures(fullSuperblock(volume)).length === 0;
  // Even a disk that fsck cannot check must have a root that can be read.
  volume.root();
  const [first] = canCheck ? findingsOn(disk) : [];
  if (first) throw invalid(`It is damaged (${first}). \`ufs fsck --repair\` can mend it`);
  return new Machine(disk);
}
