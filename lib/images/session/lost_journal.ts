/**
 * A change that was interrupted can leave a partition table or a file system half written. With the
 * journal beside it, nobody sees that. Without it, the damage is only a symptom, and the cure is to
 * bring the journal back.
 */

import { type Readable, readBytes, SECTOR_SIZE } from "../../core/base/device.ts";
import { type Advice, FsError, hasCode } from "../../core/base/error.ts";
import { gptStarts } from "../partitions/gpt.ts";
import { mbrStarts } from "../partitions/mbr.ts";
import { SEAL } from "./seal.ts";

export const JOURNAL_IS_MISSING =
  "A change to this image was interrupted, and its journal is not beside it";
export const PUT_IT_BACK = "put the journal back";

/** Whether the file system at this offset is in the middle of a change. */
export function isSealed(file: Readable, offset = 0): boolean {
  if (offset >= file.size()) return false;
  return SEAL.stampIn(readBytes(file, offset + SEAL.position, SECTOR_SIZE)) !== undefined;
}

/** Runs work that reads the partition table, and names the true cause if the table is bad. */
export function mindingLostJournal<T>(file: Readable, work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (!hasCode(error, "EUCLEAN")) throw error;
    const offset = [...gptStarts(file), ...mbrStarts(file)].find((start) => isSealed(file, start));
    if (offset === undefined) throw error;
    const advice: Advice = ({ file }) =>
      `${PUT_IT_BACK}; if it is lost, -i ${file}'?offset=${offset}' opens what is left`;
    throw new FsError("EUCLEAN", { reason: JOURNAL_IS_MISSING, advice });
  }
}
