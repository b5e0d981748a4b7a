/**
 * ext3's journal, which is not ufs's own. ufs never writes in it, but Linux mounts nothing whose
 * journal it cannot load. A damaged one may hold changes that are nowhere else, so it is left alone.
 */

import { isZero } from "../base/bytes.ts";
import { crc32c, crc32cWord } from "../ext4/crc.ts";
import { type Ext4Inode, JOURNAL_INODE } from "../ext4/inode.ts";
import { walkOwnable } from "./block_pass.ts";
import { BeyondRepair, type Check } from "./check.ts";
import { Survey } from "./extent_survey.ts";
import { blockAt, hasExtents } from "./maps.ts";
import { checkMapFlag } from "./true_type.ts";

const JOURNAL_MAGIC = 0xc03b3998;
const FEWEST_BLOCKS = 1024;
/** The types of header: the first version has no features and no users. */
const VERSION_1 = 3, VERSION_2 = 4;
/** Revoke records, 64-bit block numbers, asynchronous commits, two checksums and fast commits. */
const KNOWN_FEATURES = 0x3f;
const CHECKSUMS = [0x8, 0x10], OLD_CHECKSUM = 0x1, CRC32C = 4;
const HEADER_SIZE = 1024;

/** Where the journal's header keeps its words, which are big-endian. */
const HEADER = {
  magic: 0x00,
  type: 0x04,
  blockSize: 0x0c,
  blockCount: 0x10,
  firstBlock: 0x14,
  start: 0x1c,
  error: 0x20,
  compatibleFeatures: 0x24,
  incompatibleFeatures: 0x28,
  readOnlyFeatures: 0x2c,
  users: 0x40,
  checksumType: 0x50,
  checksum: 0xfc,
};

export function checkJournal(check: Check): void {
  const { volume } = check;
  const { superblock, geometry } = volume, number = superblock.journalInode;
  const isElsewhere = !isZero(superblock.journalUuid);
  const fail = (problem: string): BeyondRepair => new BeyondRepair("superblock", problem);
  if (!superblock.has("has_journal")) {
    if (number === 0 && !isElsewhere && superblock.journalDevice === 0) return;
    throw fail("it names a journal, but the has_journal feature is off");
  }
  if (isElsewhere) {
    if (number === 0 && volume.inode(JOURNAL_INODE).links === 0) return;
    throw fail("it names a journal on another device, but there is one on this disk");
  }
  // tune2fs makes the journal an ordinary file if the disk is mounted at the time.
  if (number !== JOURNAL_INODE && (number < geometry.firstInode || number > geometry.inodeCount)) {
    throw fail(`it says that the journal is inode ${number}, which cannot be`);
  }
  const inode = volume.inode(number), problem = fileProblem(check, inode) ?? headerProblem(inode);
  if (problem) throw new BeyondRepair(number, `it is the journal, but ${problem}`);
}

function fileProblem(check: Check, inode: Ext4Inode): string | undefined {
  if (inode.type !== "file" || inode.links === 0) return "is not a file";
  const length = Math.floor(inode.size / inode.volume.geometry.blockSize);
  let present = 0, stray: number | undefined;
  checkMapFlag(check, inode);
  if (hasExtents(inode)) {
    const { flaw, extents } = new Survey(check, inode);
    if (flaw) return `its extent tree ${flaw}`;
    for (const { index, count } of extents) present += Math.max(0, Math.min(count, length - index));
  } else {
    walkOwnable(inode, (block, slot) => {
      if (slot.depth === 0 && slot.firstIndex < length) present++;
      return block;
    }, (block) => stray ??= block);
  }
  if (stray !== undefined) return `points at block ${stray}, which it cannot own`;
  if (length < FEWEST_BLOCKS) return "is too short";
  if (present < length) return "lacks some of its blocks";
}

function headerProblem(inode: Ext4Inode): string | undefined {
  const { disk } = inode.volume, bytes = disk.read(blockAt(inode, 0));
  const view = new DataView(bytes.buffer, bytes.byteOffset);
  const word = (name: keyof typeof HEADER): number => view.getUint32(HEADER[name]);
  const isWhole = word("magic") === JOURNAL_MAGIC &&
    [VERSION_1, VERSION_2].includes(word("type")) && word("blockSize") === disk.blockSize &&
    word("blockCount") * disk.blockSize <= inode.size && word("firstBlock") > 0 &&
    word("firstBlock") + FEWEST_BLOCKS <= word("blockCount") + 1;
  if (!isWhole) return "its header is damaged";
  const isForeign = word("incompatibleFeatures") & ~KNOWN_FEATURES || word("readOnlyFeatures") ||
    word("users") > 1;
  if (word("type") === VERSION_2 && isForeign) return "has features that ufs cannot check";
  const sums = CHECKSUMS.filter((bit) => word("incompatibleFeatures") & bit).length;
  if (word("type") === VERSION_2 && sums > 0) {
    const head = crc32cWord(crc32c(~0, bytes, 0, HEADER.checksum), 0);
    const isRight = sums === 1 && !(word("compatibleFeatures") & OLD_CHECKSUM) &&
      bytes[HEADER.checksumType] === CRC32C &&
      word("checksum") === crc32c(head, bytes, HEADER.checksum + 4, HEADER_SIZE);
    if (!isRight) return "its header has a wrong checksum";
  }
  if (word("start") !== 0) return "holds changes that were never played";
  if (word("error") !== 0) return "records an error";
}
