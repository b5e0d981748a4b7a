/**
 * The fast path of pass 6. It reads a directory's bytes without turning most names into strings.
 * It accepts only a directory in which the full pass would find nothing, and leaves others to that.
 */

import { MiB } from "../../core/base/bytes.ts";
import type { Steps } from "../../core/base/steps.ts";
import { HOLE } from "../../core/ext2/block_map.ts";
import {
  endOfChain,
  type Entry,
  FIELD,
  inodeAt,
  lengthAt,
  recordAt,
} from "../../core/ext2/directory_block.ts";
import { FILE_TYPES } from "../../core/ext2/inode.ts";
import type { Ext4Inode } from "../ext4/inode.ts";
import type { Check } from "./check.ts";
import { isEncrypted, mapOf } from "./maps.ts";

const SLASH = 0x2f;
const DOT = 0x2e;
const LARGEST_DIRECTORY = 128 * MiB;

export class PlainEntries {
  /** The inodes that it names, other than directories. */
  readonly files: number[] = [];
  /** Its `.`, its `..` and its subdirectories. */
  readonly directories: Entry[] = [];
  /** A hash table of the names' hashes. Two that are equal may be one name twice. */
  readonly #seen: Float64Array;
  readonly #hasTypes: boolean;

  private constructor(readonly check: Check, readonly directory: Ext4Inode) {
    this.#seen = new Float64Array(2 ** Math.ceil(Math.log2(directory.size / 8)));
    this.#hasTypes = check.volume.superblock.has("filetype");
  }

  /** Skips `indexBlocks`. Returns undefined if the directory needs the full pass. */
  static *of(
    check: Check,
    directory: Ext4Inode,
    indexBlocks?: Set<number>,
  ): Steps<PlainEntries | undefined> {
    const { size, volume: { disk, checksums } } = directory;
    if (check.rules.isCareful || !check.soundFiles) return;
    if (size === 0 || size > LARGEST_DIRECTORY || isEncrypted(directory)) return;
    const plain = new PlainEntries(check, directory);
    const map = mapOf(directory);
    const blocks = checksums.entryBlocks(directory);
    for (let index = 0; index * disk.blockSize < size; index++) {
      if (indexBlocks?.has(index)) continue;
      const block = map.runAt(index, 1).start;
      if (block === HOLE) return;
      const bytes = disk.read(block);
      if (blocks.isRight?.(bytes, block) === false) return;
      if (!plain.#addBlock(bytes.subarray(0, blocks.blockSize), index === 0)) return;
      yield;
    }
    return plain;
  }

  #addBlock(bytes: Uint8Array, isFirst: boolean): boolean {
    if (endOfChain(bytes) !== bytes.length) return false;
    let at = 0;
    for (const name of isFirst ? [".", ".."] : []) {
      if (at === bytes.length || !this.#addDots(bytes, at, name)) return false;
      at += lengthAt(bytes, at);
    }
    for (; at < bytes.length; at += lengthAt(bytes, at)) {
      const inode = inodeAt(bytes, at);
      if (inode === 0) continue;
      const type = this.check.typeCodes[inode];
      if (!type || !this.#isRightType(bytes, at, type) || !this.#isNewName(bytes, at)) return false;
      if (type === FILE_TYPES.directory.code) this.directories.push(recordAt(bytes, at));
      else this.files.push(inode);
    }
    return true;
  }

  #addDots(bytes: Uint8Array, at: number, name: string): boolean {
    const entry = recordAt(bytes, at);
    this.directories.push(entry);
    return entry.name === name && bytes[at + FIELD.name + name.length] === 0 &&
      (name === "." ? entry.inode === this.directory.number : entry.inode !== 0) &&
      this.#isRightType(bytes, at, FILE_TYPES.directory.code);
  }

  #isRightType(bytes: Uint8Array, at: number, type: number): boolean {
    return bytes[at + FIELD.typeCode] === (this.#hasTypes ? type : 0);
  }

  /** Whether the name is a possible one, and has not been seen in this directory. */
  #isNewName(bytes: Uint8Array, at: number): boolean {
    const start = at + FIELD.name;
    const end = start + bytes[at + FIELD.nameLength];
    const isDots = end - start <= 2 && bytes[start] === DOT && bytes[end - 1] === DOT;
    if (end === start || isDots) return false;
    // One hash of 32 bits would often be equal by chance in a large directory, so there are two.
    let low = 0;
    let high = 0;
    for (let i = start; i < end; i++) {
      if (bytes[i] === 0 || bytes[i] === SLASH) return false;
      low = Math.imul(low ^ bytes[i], 0x01000193);
      high = Math.imul(high + bytes[i], 0x2c1b3c6d) ^ (high >>> 15);
    }
    // A key fits in the 53 bits of a float, and is never 0, which marks an empty slot.
    const key = 1 + (low >>> 0) + (high >>> 12) * 2 ** 32;
    const seen = this.#seen;
    const mask = seen.length - 1;
    let slot = (high ^ (high >>> 16)) & mask;
    for (; seen[slot] !== 0; slot = (slot + 1) & mask) {
      if (seen[slot] === key) return false;
    }
    seen[slot] = key;
    return true;
  }
}
