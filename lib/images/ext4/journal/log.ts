/**
 * Reads the log: a ring of transactions with rising numbers. Each is some descriptor blocks with
 * their copies, and some revoke blocks, and then a commit block. The log ends at the first block
 * that is not the next of these.
 */

import { inArray } from "../../../core/disk/struct.ts";
import { BLOCK_TYPES, damagedJournal, hasRightTail, Header, JOURNAL_MAGIC } from "./block.ts";
import { Commit, crc32BigEndian } from "./commit.ts";
import { copySum, type Tag, tagsIn } from "./descriptor.ts";
import type { JournalFile } from "./file.ts";
import { revokedIn } from "./revoke.ts";

/** New contents for a block, at `index` in the journal. */
export interface Copy extends Tag {
  index: number;
  sequence: number;
}

export interface Log {
  /** For each block that the log changes, its last copy. */
  copies: Map<number, Copy>;
  /** The number of the first transaction that was not committed. */
  unfinished: number;
}

interface Transaction {
  copies: Copy[];
  revoked: number[][];
  time: number;
  /** Its commit block does not vouch for it, as after a power cut. */
  isTorn: boolean;
  /** One of its descriptor or revoke blocks is wrong. */
  isDamaged: boolean;
}

export function readLog(file: JournalFile): Log {
  const copies = new Map<number, Copy>();
  const ring = ringOf(file);
  let sequence = file.superblock.firstSequence;
  let lastTime = 0;
  for (let next; (next = readTransaction(file, ring, sequence)); sequence = (sequence + 1) >>> 0) {
    // A journal that was never zeroed may hold blocks of an earlier file system, with older times.
    if ((next.isTorn || next.isDamaged) && next.time < lastTime) break;
    // Only the last transaction can have been cut off.
    if (next.isTorn && !readTransaction(file, ring, (sequence + 1) >>> 0)) break;
    if (next.isTorn || next.isDamaged) throw damagedJournal(`transaction ${sequence} is damaged`);
    for (const copy of next.copies) copies.set(copy.block, copy);
    for (const block of next.revoked.flat()) copies.delete(block);
    lastTime = next.time;
  }
  verify(file, copies.values());
  return { copies, unfinished: sequence };
}

/** The log's blocks from its start, once around at most. */
function* ringOf({ superblock }: JournalFile): Generator<number, undefined> {
  const { start, firstBlock, endBlock } = superblock;
  if (start === 0) return;
  for (let index = start; index < endBlock; index++) yield index;
  for (let index = firstBlock; index < start; index++) yield index;
}

/** Gives nothing if the log ends before the transaction's commit block. */
function readTransaction(
  file: JournalFile,
  ring: Iterator<number, undefined>,
  sequence: number,
): Transaction | undefined {
  const { format } = file.superblock;
  const copies: Copy[] = [];
  const revoked: number[][] = [];
  let isDamaged = false;
  let runningSum = 0xffffffff;
  for (let index; (index = ring.next().value);) {
    const bytes = file.read(index);
    const header = new Header(inArray(bytes));
    if (header.magic !== JOURNAL_MAGIC || header.sequence !== sequence) return;
    if (header.type === BLOCK_TYPES.commit) {
      const commit = new Commit(inArray(bytes));
      const isTorn = !commit.isWhole(format, runningSum);
      return { copies, revoked, time: commit.time, isTorn, isDamaged };
    }
    isDamaged ||= !hasRightTail(bytes, format);
    if (header.type === BLOCK_TYPES.revoke) {
      const blocks = revokedIn(bytes, format);
      if (blocks) revoked.push(blocks);
      else isDamaged = true;
    } else if (header.type === BLOCK_TYPES.descriptor) {
      if (format.checksumVersion === 1) runningSum = crc32BigEndian(runningSum, bytes);
      for (const { block, isEscaped, checksum } of tagsIn(bytes, format)) {
        if (!(index = ring.next().value)) return;
        if (format.checksumVersion === 1) runningSum = crc32BigEndian(runningSum, file.read(index));
        copies.push({ block, isEscaped, checksum, index, sequence });
      }
    } else return;
  }
}

function verify(file: JournalFile, copies: Iterable<Copy>): void {
  const { format } = file.superblock;
  if (format.checksumVersion < 2) return;
  for (const { block, index, sequence, checksum } of copies) {
    if (checksum !== copySum(file.read(index), sequence, format)) {
      throw damagedJournal(`its copy of block ${block} has a wrong checksum`);
    }
  }
}
