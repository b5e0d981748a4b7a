/** With ea_inode, a large value is the contents of an inode that has no name. */

import { KiB } from "../../../core/base/bytes.ts";
import { damaged } from "../../../core/base/error.ts";
import { readData } from "../../../core/ext2/file_data.ts";
import type { Inode } from "../../../core/ext2/inode.ts";
import { crc32c } from "../crc.ts";
import { INODE_FLAGS } from "../inode_flags.ts";
import type { Ext4Volume } from "../volume.ts";
import type { Entry } from "./entry.ts";

/** Linux's limit. */
const LARGEST_VALUE = 64 * KiB;

/** The entry with its value, wherever that lies. */
export function withValue(owner: Inode, entry: Entry): Entry {
  if (!entry.elsewhere) return entry;
  const { inode: number, size } = entry.elsewhere;
  const volume = owner.volume as Ext4Volume;
  const fail = () => damaged(`inode ${owner.number} has a damaged attribute in inode ${number}`);
  if (!volume.features?.has("ea_inode") || size > LARGEST_VALUE) throw fail();
  const holder = volume.inode(number);
  if (!(holder.flags & INODE_FLAGS.holdsAttribute) || holder.size !== size) throw fail();
  const value = new Uint8Array(size);
  readData(holder, 0, value);
  // The holder's atime is a checksum of the value. In the oldest form, its mtime names the owner.
  const isValid = holder.atimeLow === crc32c(volume.checksums.seed, value) ||
    (holder.mtimeLow === owner.number && holder.generation === owner.generation);
  if (!isValid) throw fail();
  return { prefix: entry.prefix, name: entry.name, value };
}
