/**
 * Reads the log: a ring of transactions with rising numbers. Each is some descriptor blocks with
 * their copies, and some revoke blocks, and then a commit block. The log ends at the first block
 * that is not the next of these.
 */

import { inArray, struct, u16, u32 } from "../../../core/disk/struct.ts";
import { BLOCK_TYPES, damagedJournal, type Format, Header, JOURNAL_MAGIC } from "./block.ts";
import type { JournalFile } from "./file.ts";
import {
  Commit,
  copyChecksum,
  crc32BigEndian,
  hasRightTail,
  revokedIn,
  type Tag,
  tagsIn,
} from "./log_blocks.ts";

/** The first record of the fast commits. Unlike the rest of the journal, it is little-endian. */
const FastCommitHead = struct({ tag: u16(0x0), sequence: u32(0x8) });
const FAST_COMMIT_HEAD_TAG = 9;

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
  sequence: number;
  copies: Copy[];
  /** The list of each revoke block. */
  revoked: number[][];
  /** Version 1's checksum, over the descriptors and copies read so far. */
  crc: number;
  time: number;
  /** The checksum in its commit block is wrong, as after a power cut. */
  isTorn: boolean;
  /** One of its descriptor or revoke blocks is wrong. */
  isDamaged: boolean;
}

/** Gives the index in the journal of each block of the log in turn. */
type Ring = Generator<number, undefined>;

export function readLog(file: JournalFile): Log {
  const copies = new Map<number, Copy>();
  const ring = ringOf(file);
  let sequence = file.superblock.firstSequence;
  let lastTime = 0;
  while (true) {
    const transaction = readTransaction(file, ring, sequence);
    if (!transaction) break;
    const nextSequence = (sequence + 1) >>> 0;
    if (transaction.isTorn || transaction.isDamaged) {
      // A journal that was never zeroed may hold blocks of an earlier file system, with older times.
      if (transaction.time < lastTime) break;
      // Only the last transaction can have been cut off.
      if (transaction.isTorn && !readTransaction(file, ring, nextSequence)) break;
      throw damagedJournal(`transaction ${sequence} is damaged`);
    }
    for (const copy of transaction.copies) copies.set(copy.block, copy);
    for (const block of transaction.revoked.flat()) copies.delete(block);
    lastTime = transaction.time;
    sequence = nextSequence;
  }
  verifyCopies(file, copies.values());
  return { copies, unfinished: sequence };
}

/** The log's blocks from its start, once around at most. */
function* ringOf({ superblock }: JournalFile): Ring {
  const { start, firstBlock, endBlock } = superblock;
  if (start === 0) return;
  for (let index = start; index < endBlock; index++) yield index;
  for (let index = firstBlock; index < start; index++) yield index;
}

/** Returns undefined if the log ends before the transaction's commit block. */
function readTransaction(file: JournalFile, ring: Ring, sequence: number): Transaction | undefined {
  const { format } = file.superblock;
  const transaction: Transaction = {
    sequence,
    copies: [],
    revoked: [],
    crc: 0xffffffff,
    time: 0,
    isTorn: false,
    isDamaged: false,
  };
  while (true) {
    const index = ring.next().value;
    if (index === undefined) return undefined;
    const bytes = file.read(index);
    const header = new Header(inArray(bytes));
    if (header.magic !== JOURNAL_MAGIC || header.sequence !== sequence) return undefined;
    if (header.type === BLOCK_TYPES.commit) {
      const commit = new Commit(inArray(bytes));
      const isTorn = !commit.hasRightChecksum(format, transaction.crc);
      return { ...transaction, time: commit.time, isTorn };
    }
    transaction.isDamaged ||= !hasRightTail(bytes, format);
    if (header.type === BLOCK_TYPES.descriptor) addCopies(transaction, bytes, format, file, ring);
    else if (header.type === BLOCK_TYPES.revoke) addRevoked(transaction, bytes, format);
    else return undefined;
  }
}

/** Takes the next block of the ring for each tag of the descriptor. */
function addCopies(
  transaction: Transaction,
  descriptor: Uint8Array,
  format: Format,
  file: JournalFile,
  ring: Ring,
): void {
  const hasRunningCrc = format.checksumVersion === 1;
  if (hasRunningCrc) transaction.crc = crc32BigEndian(transaction.crc, descriptor);
  for (const { block, isEscaped, checksum } of tagsIn(descriptor, format)) {
    const index = ring.next().value;
    if (index === undefined) return;
    if (hasRunningCrc) transaction.crc = crc32BigEndian(transaction.crc, file.read(index));
    transaction.copies.push({ block, isEscaped, checksum, index, sequence: transaction.sequence });
  }
}

function addRevoked(transaction: Transaction, bytes: Uint8Array, format: Format): void {
  const blocks = revokedIn(bytes, format);
  if (blocks) transaction.revoked.push(blocks);
  else transaction.isDamaged = true;
}

function verifyCopies(file: JournalFile, copies: Iterable<Copy>): void {
  const { format } = file.superblock;
  if (format.checksumVersion < 2) return;
  for (const { block, index, sequence, checksum } of copies) {
    if (checksum !== copyChecksum(file.read(index), sequence, format)) {
      throw damagedJournal(`its copy of block ${block} has a wrong checksum`);
    }
  }
}

/**
 * Fast commits lie after the ring. They record operations, not blocks, and ufs cannot replay them.
 * Only those of the unfinished transaction matter, since the log holds the earlier ones in full.
 */
export function hasFastCommits(file: JournalFile, unfinished: number): boolean {
  const { endBlock, blockCount, start } = file.superblock;
  if (start === 0 || endBlock + 1 >= blockCount) return false;
  const head = new FastCommitHead(inArray(file.read(endBlock + 1)));
  return head.tag === FAST_COMMIT_HEAD_TAG && head.sequence === unfinished;
}
