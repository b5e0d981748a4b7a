/** What comes from outside the page: links and files. Neither is trusted. */

import { invalid } from "../../core/base/error.ts";
import { formatSize } from "../../core/base/size.ts";
import { fullSuperblock } from "../../images/ext4/superblock.ts";
import { uncheckableFeatures } from "../../images/ext4/support.ts";
import { LARGEST_EXERCISE } from "./exercises.ts";
import { findingsOn, volumeOn } from "./look.ts";
import { Machine } from "./machine.ts";
import { LARGEST_DISK, PagedFile } from "./storage.ts";

const LONGEST_LINK = 50_000;
const MOST_LINES = 2500;
const LONGEST_LINE = 5000;

export type Link = { lines: string[] } | { exercise: number };

/** Reads what follows the `#` of the page's address. */
export function readLink(hash: string): Link | undefined {
  if (hash.length <= 1) return undefined;
  if (hash.length > LONGEST_LINK) {
    throw invalid(`The link is too long: it may have ${LONGEST_LINK} characters`);
  }
  const [, key, value] = /^#(run|exercise)=(.*)$/s.exec(hash) ?? [];
  if (key === "exercise") return { exercise: exerciseNumber(value) };
  if (key !== "run") throw invalid("The link must end in #run=LINES or #exercise=NUMBER");
  return { lines: linesIn(urlDecoded(value)) };
}

function urlDecoded(text: string): string {
  try {
    return decodeURIComponent(text.replaceAll("+", " "));
  } catch {
    throw invalid("The link is malformed: its lines are not URL-encoded");
  }
}

export function linkTo(lines: string[]): string {
  const hash = `#run=${encodeURIComponent(lines.join("\n").toWellFormed())}`;
  // This throws if the page would refuse the link.
  readLink(hash);
  return hash;
}

export function exerciseNumber(text: string): number {
  if (/^\d+$/.test(text) && Number(text) <= LARGEST_EXERCISE) return Number(text);
  throw invalid(`An exercise has a number from 0 to ${LARGEST_EXERCISE}`);
}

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
