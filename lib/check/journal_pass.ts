/**
 * ext3's journal, which is not ufs's own. ufs never writes in it, but Linux mounts nothing whose
 * journal it cannot load. A damaged one may hold changes that are nowhere else, so it is left alone.
 */

import { isZero } from "../base/bytes.ts";
import { type Ext4Inode, JOURNAL_INODE } from "../ext4/inode.ts";
import { walkOwnable } from "./block_pass.ts";
import { BeyondRepair, type Check } from "./check.ts";

const JOURNAL_MAGIC = 0xc03b3998;
const FEWEST_BLOCKS = 1024;
/** The types of header: the first version has no features and no users. */
const VERSION_1 = 3, VERSION_2 = 4;
/** Revoke records, 64-bit block numbers and asynchronous commits. The others come with ext4. */
const KNOWN_FEATURES = 0x7;

/** Where the journal's header keeps its words, which are big-endian. */
const HEADER = {
  magic: 0x00,
  type: 0x04,
  blockSize: 0x0c,
  blockCount: 0x10,
  firstBlock: 0x14,
  start: 0x1c,
  error: 0x20,
  incompatibleFeatures: 0x28,
  readOnlyFeatures: 0x2c,
  users: 0x40,
};

export function checkJournal({ volume }: Check): void {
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
  const inode = volume.inode(number), problem = fileProblem(inode) ?? headerProblem(inode);
  if (problem) throw new BeyondRepair(number, `it is the journal, but ${problem}`);
}

function fileProblem(inode: Ext4Inode): string | undefined {
  if (inode.type !== "file" || inode.links === 0) return "is not a file";
  const length = Math.floor(inode.size / inode.volume.geometry.blockSize);
  let present = 0, stray: number | undefined;
  walkOwnable(inode, (block, slot) => {
    if (slot.depth === 0 && slot.firstIndex < length) present++;
    return block;
  }, (block) => stray ??= block);
  if (stray !== undefined) return `points at block ${stray}, which it cannot own`;
  if (length < FEWEST_BLOCKS) return "is too short";
  if (present < length) return "lacks some of its blocks";
}

function headerProblem(inode: Ext4Inode): string | undefined {
  const { disk } = inode.volume, bytes = disk.read(inode.blockMap.runAt(0, 1).start);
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
  if (word("start") !== 0) return "holds changes that were never played";
  if (word("error") !== 0) return "records an error";
}
