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
import { Ext4Geometry, type Ext4Shape, totalDataBlocks } from "../geometry.ts";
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
  return options.type ? tryLinuxPlan(options) : tryCoursePlan(options);
}

function tryCoursePlan(options: FormatOptions & GeometryOptions): Plan | undefined {
  const geometry = tryGeometry(options);
  if (!geometry) return undefined;
  return {
    options,
    geometry,
    reservedBlocks: percentOf(geometry, options.reserved ?? 0),
    features: [],
    journalBlocks: 0,
    room: totalDataBlocks(geometry),
  };
}

function tryLinuxPlan(options: FormatOptions & GeometryOptions): Plan | undefined {
  const features = new Set(featuresFor(options));
  const geometry = linuxGeometry(options, features);
  if (!geometry) return undefined;
  const free = totalDataBlocks(geometry) - FIRST_BLOCKS;
  if (free < 0) return undefined;
  const journalBlocks = features.has("has_journal")
    ? usualJournalBlocks(geometry.blockCount, free)
    : 0;
  if (journalBlocks === 0) {
    features.delete("has_journal");
    features.delete("orphan_file");
  }
  if (geometry.shape.firstMetaGroup !== undefined) {
    features.add("meta_bg");
    features.delete("resize_inode");
  }
  const orphanBlocks = features.has("orphan_file") ? ORPHAN_FILE_BLOCKS + 1 : 0;
  const room = free - journalBlocks - pointerBlocksFor(journalBlocks, geometry.blockSize) -
    orphanBlocks;
  const reservedBlocks = percentOf(geometry, options.reserved ?? LINUX_RESERVED);
  return { options, geometry, reservedBlocks, features: [...features], journalBlocks, room };
}

function percentOf({ blockCount }: Geometry, percent: number): number {
  return Math.floor(blockCount * percent / 100);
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
  features: Set<Feature>,
): Ext4Geometry | undefined {
  const { size, blockSize = usualBlockSize(size), inodeSize = LINUX_INODE_SIZE } = options;
  const { inodes = inodesFor(options, size, blockSize) } = options;
  const request = { size, blockSize, inodeSize, inodes };
  return tryGeometry(request, (plain) => geometryWith(features, plain)) as Ext4Geometry | undefined;
}

function geometryWith(features: Set<Feature>, plain: Shape): Ext4Geometry {
  const shape = {
    ...plain,
    descriptorSize: features.has("64bit") ? WIDE_DESCRIPTOR_SIZE : undefined,
    isFlexible: features.has("flex_bg"),
    backups: backupsFor(features, new Geometry(plain)),
  };
  const spare = features.has("resize_inode") ? spareDescriptorBlocks(shape) : 0;
  // Descriptors that would fill most of a group are spread over the disk instead.
  const isCrowded = new Geometry(shape).descriptorBlocks + spare > shape.blocksPerGroup * 3 / 4;
  return features.has("meta_bg") || isCrowded
    ? new Ext4Geometry({ ...shape, firstMetaGroup: 0 })
    : new Ext4Geometry({ ...shape, reservedDescriptorBlocks: spare });
}

function backupsFor(features: Set<Feature>, { groupCount }: Geometry): Ext4Shape["backups"] {
  if (!features.has("sparse_super2")) {
    return features.has("sparse_super") ? "sparse" : "all";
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
