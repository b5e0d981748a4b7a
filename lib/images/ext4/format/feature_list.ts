/** The features of a new file system: its type's, changed by a list such as `^64bit,meta_bg`. */

import { invalid } from "../../../core/base/error.ts";
import { type Feature, FEATURES } from "../features.ts";

/** The members of the family. */
export type FileSystemType = "ext2" | "ext3" | "ext4";

const EXT2: Feature[] = [
  "sparse_super",
  "large_file",
  "filetype",
  "resize_inode",
  "dir_index",
  "ext_attr",
];
const EXT3: Feature[] = [...EXT2, "has_journal"];

/** What Debian 12's mke2fs gives each type. */
const TYPE_FEATURES: Record<FileSystemType, Feature[]> = {
  ext2: EXT2,
  ext3: EXT3,
  ext4: [
    ...EXT3,
    "extent",
    "huge_file",
    "flex_bg",
    "metadata_csum",
    "64bit",
    "dir_nlink",
    "extra_isize",
  ],
};

const CAN_BE_ON: Feature[] = [
  ...TYPE_FEATURES.ext4,
  "sparse_super2",
  "meta_bg",
  "large_dir",
  "uninit_bg",
  "metadata_csum_seed",
  "orphan_file",
  "encrypt",
];

/** Other names that mke2fs takes. */
const ALIASES = new Map([
  ["extents", "extent"],
  ["uninit_groups", "uninit_bg"],
  ["gdt_csum", "uninit_bg"],
]);

/** A feature, and one that it cannot do without. */
const NEEDS: [Feature, Feature][] = [
  ["64bit", "extent"],
  ["orphan_file", "has_journal"],
  ["resize_inode", "sparse_super"],
  ["metadata_csum_seed", "metadata_csum"],
];

/** Empty for the course's file system. */
export function featuresFor(
  { type, features: list = "" }: { type?: FileSystemType; features?: string },
): Feature[] {
  if (type === undefined) return [];
  if (!Object.hasOwn(TYPE_FEATURES, type)) {
    throw invalid(`The type must be ext2, ext3 or ext4, not '${type}'`);
  }
  if (typeof list !== "string") {
    throw invalid("The features must be one text, as in '^64bit,meta_bg'");
  }
  const features = new Set(TYPE_FEATURES[type]);
  const words = list.toLowerCase().match(/[^\s,]+/g) ?? [];
  for (const word of words) apply(word, features);
  // As in mke2fs, metadata_csum silently replaces uninit_bg.
  if (features.has("metadata_csum")) features.delete("uninit_bg");
  requireCompatible(features);
  return [...features];
}

function requireCompatible(features: Set<Feature>): void {
  for (const [feature, needed] of NEEDS) {
    if (features.has(feature) && !features.has(needed)) {
      throw invalid(
        `The feature ${feature} needs ${needed}; add ${needed} or ^${feature} to the list`,
      );
    }
  }
  if (features.has("meta_bg") && features.has("resize_inode")) {
    throw invalid(
      "The features meta_bg and resize_inode rule each other out; add ^resize_inode to the list",
    );
  }
}

/** An e2fsck that is too old to know a feature gives its word's first letter and its bit, as in FEATURE_C12. */
function featureByNumber(spelled: string): string | undefined {
  const [, letter, number] = /^feature_([cir])(\d+)$/.exec(spelled) ?? [];
  if (!letter) return undefined;
  const found = Object.entries(FEATURES).find(([, { word, bit }]) =>
    word.startsWith(letter) && bit === 2 ** Number(number)
  );
  return found?.[0];
}

/** Applies one word of the list, such as `meta_bg` or `^64bit`. */
function apply(word: string, features: Set<Feature>): void {
  if (word === "none" || word === "clear") return features.clear();
  const spelled = word.replace(/^[-+^]/, "");
  const name = (ALIASES.get(spelled) ?? featureByNumber(spelled) ?? spelled) as Feature;
  if (!Object.hasOwn(FEATURES, name)) throw invalid(`There is no feature '${spelled}'`);
  if (/^[-^]/.test(word)) features.delete(name);
  else if (CAN_BE_ON.includes(name)) features.add(name);
  else throw invalid(`ufs cannot make a file system with the feature ${name}`);
}
