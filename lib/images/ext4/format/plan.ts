/** Chooses the geometry, the features and the journal of a new file system. */

import { KiB } from "../../../core/base/bytes.ts";
import { invalid } from "../../../core/base/error.ts";
import { formatSize } from "../../../core/base/size.ts";
import { Geometry, type Shape } from "../../../core/ext2/geometry.ts";
import {
  type GeometryOptions,
  tryGeometry,
  usualBlockSize,
  usualInodeCount,
} from "../../../core/ext2/plan.ts";
import { POINTER_SIZE, pointerBlocksFor } from "../../../core/ext2/pointer_tree.ts";
import type { Feature } from "../features.ts";
import { Ext4Geometry, type Ext4Shape } from "../geometry.ts";
import { ORPHAN_FILE_BLOCKS } from "../orphan_file.ts";
import { featuresFor } from "./feature_list.ts";
import { usualJournalBlocks } from "./journal.ts";
import { type FormatOptions, requireSensible } from "./options.ts";

export const LINUX_INODE_SIZE = 256;
const LINUX_RESERVED = 5;
const WIDE_DESCRIPTOR_SIZE = 64;
/** There is room for the descriptors of a file system that is this many times larger. */
const GROWTH = 1024;
/** The root, lost+found, and the top of the resize inode. */
const FIRST_BLOCKS = 3;

export interface Plan {
  options: FormatOptions;
  geometry: Geometry;
  /** Empty for the course's file system. */
  features: Feature[];
  journalBlocks: number;
  reservedBlocks: number;
  /** How many blocks are left for files, at least. */
  room: number;
}

export function planFormat(options: FormatOptions & GeometryOptions): Plan {
  const plan = tryPlan(options);
  if (plan) return plan;
  const inodes = options.inodes === undefined ? "" : ` with ${options.inodes} inodes`;
  throw invalid(`${formatSize(options.size)} cannot hold a file system${inodes}`);
}

/** Returns nothing if the size cannot hold the structures and the first directories. */
export function tryPlan(options: FormatOptions & GeometryOptions): Plan | undefined {
  requireSensible(options);
  const { type, reserved = type ? LINUX_RESERVED : 0 } = options;
  const geometry = type ? linuxGeometry(options, featuresFor(options)) : tryGeometry(options);
  if (!geometry) return undefined;
  const reservedBlocks = Math.floor(geometry.blockCount * reserved / 100);
  const plan = { options, geometry, reservedBlocks, features: [], journalBlocks: 0 };
  if (!type) return { ...plan, room: dataBlocksOf(geometry) };

  const free = dataBlocksOf(geometry) - FIRST_BLOCKS;
  const features = new Set(featuresFor(options));
  if (free < 0) return undefined;
  const journalBlocks = features.has("has_journal")
    ? usualJournalBlocks(geometry.blockCount, free)
    : 0;
  if (journalBlocks === 0) features.delete("has_journal");
  if (journalBlocks === 0) features.delete("orphan_file");
  if ((geometry as Ext4Geometry).shape.firstMetaGroup !== undefined) {
    features.add("meta_bg").delete("resize_inode");
  }
  const room = free - journalBlocks - pointerBlocksFor(journalBlocks, geometry.blockSize) -
    (features.has("orphan_file") ? ORPHAN_FILE_BLOCKS + 1 : 0);
  return { ...plan, features: [...features], journalBlocks, room };
}

/** Whether the type should have a journal, and the disk is too small for one. */
export function lacksJournal({ options, journalBlocks }: Plan): boolean {
  return journalBlocks === 0 && featuresFor(options).includes("has_journal");
}

/** A small disk for Linux does without the course's 2,048 inodes, which would fill half of it. */
export function inodesFor({ type }: FormatOptions, size: number, blockSize: number): number {
  return Math.min(usualInodeCount(size, blockSize), type ? Math.floor(size / (4 * KiB)) : Infinity);
}

function linuxGeometry(
  options: FormatOptions & GeometryOptions,
  features: Feature[],
): Geometry | undefined {
  const { size, blockSize = usualBlockSize(size), inodeSize = LINUX_INODE_SIZE } = options;
  const { inodes = inodesFor(options, size, blockSize) } = options;
  return tryGeometry({ size, blockSize, inodeSize, inodes }, (plain) => {
    const descriptorSize = features.includes("64bit") ? WIDE_DESCRIPTOR_SIZE : undefined;
    const shape = {
      ...plain,
      descriptorSize,
      isFlexible: features.includes("flex_bg"),
      backups: backupsFor(features, new Geometry(plain)),
    };
    const { descriptorBlocks } = new Geometry(shape);
    const spare = features.includes("resize_inode") ? spareDescriptorBlocks(shape) : 0;
    // Descriptors that would fill most of a group are spread over the disk instead.
    return features.includes("meta_bg") || descriptorBlocks + spare > shape.blocksPerGroup * 3 / 4
      ? new Ext4Geometry({ ...shape, firstMetaGroup: 0 })
      : new Ext4Geometry({ ...shape, reservedDescriptorBlocks: spare });
  });
}

function backupsFor(features: Feature[], { groupCount }: Geometry): Ext4Shape["backups"] {
  if (!features.includes("sparse_super2")) {
    return features.includes("sparse_super") ? "sparse" : "all";
  }
  return [groupCount > 1 ? 1 : 0, groupCount > 2 ? groupCount - 1 : 0];
}

function spareDescriptorBlocks(shape: Shape): number {
  const grown = new Geometry({
    ...shape,
    blockCount: Math.min(GROWTH * shape.blockCount, 2 ** 32),
  });
  const spare = grown.descriptorBlocks - new Geometry(shape).descriptorBlocks;
  return Math.min(spare, shape.blockSize / POINTER_SIZE);
}

function dataBlocksOf(geometry: Geometry): number {
  let total = 0;
  for (let group = 0; group < geometry.groupCount; group++) total += geometry.dataBlocks(group);
  return total;
}
