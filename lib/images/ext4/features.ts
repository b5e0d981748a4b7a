/**
 * The superblock lists the features in use, in three words. A program that does not know a feature
 * may ignore a "compatible" one, must not write with a "read-only" one, and must not even read with
 * an "incompatible" one. The names are those of e2fsprogs.
 */

import { FILETYPE, LARGE_FILE, SPARSE_SUPER, type Superblock } from "../../core/ext2/superblock.ts";

const WORDS = {
  compatibleFeatures: {
    dir_prealloc: 0x1,
    imagic_inodes: 0x2,
    has_journal: 0x4,
    ext_attr: 0x8,
    resize_inode: 0x10,
    dir_index: 0x20,
    sparse_super2: 0x200,
    fast_commit: 0x400,
    stable_inodes: 0x800,
    orphan_file: 0x1000,
  },
  incompatibleFeatures: {
    compression: 0x1,
    filetype: FILETYPE,
    needs_recovery: 0x4,
    journal_dev: 0x8,
    meta_bg: 0x10,
    extent: 0x40,
    "64bit": 0x80,
    mmp: 0x100,
    flex_bg: 0x200,
    ea_inode: 0x400,
    dirdata: 0x1000,
    metadata_csum_seed: 0x2000,
    large_dir: 0x4000,
    inline_data: 0x8000,
    encrypt: 0x10000,
    casefold: 0x20000,
  },
  readOnlyFeatures: {
    sparse_super: SPARSE_SUPER,
    large_file: LARGE_FILE,
    huge_file: 0x8,
    uninit_bg: 0x10,
    dir_nlink: 0x20,
    extra_isize: 0x40,
    quota: 0x100,
    bigalloc: 0x200,
    metadata_csum: 0x400,
    "read-only": 0x1000,
    project: 0x2000,
    shared_blocks: 0x4000,
    verity: 0x8000,
    orphan_present: 0x10000,
  },
};

export type FeatureWord = keyof typeof WORDS;
export type Feature = { [Word in FeatureWord]: keyof typeof WORDS[Word] }[FeatureWord];

export const FEATURE_WORDS = Object.keys(WORDS) as FeatureWord[];

/** Each feature's word and bit. */
export const FEATURES = Object.fromEntries(
  FEATURE_WORDS.flatMap((word) =>
    Object.entries(WORDS[word]).map(([name, bit]) => [name, { word, bit }])
  ),
) as Record<Feature, { word: FeatureWord; bit: number }>;

const BITS = Array.from({ length: 32 }, (_, place) => 2 ** place);

export function featureNames(superblock: Superblock, words = FEATURE_WORDS): string[] {
  return words.flatMap((word) =>
    BITS.filter((bit) => superblock[word] & bit).map((bit) => nameOf(word, bit))
  );
}

function nameOf(word: FeatureWord, bit: number): string {
  const known = Object.entries(WORDS[word]).find(([, value]) => value === bit);
  return known?.[0] ?? `unknown 0x${bit.toString(16)}`;
}
