/** The types of the options that `FileSystem` takes. */

import type { Owner } from "../../images/edit/ownership.ts";
import type { FileSystemType } from "../../images/ext4/format/feature_list.ts";

/** For every way of getting a `FileSystem`. */
export interface MountOptions {
  /** The partition of a disk: its number, name or label. */
  partition?: number | string;
  /** Seconds to wait for an image that is in use. The default is 30. */
  wait?: number;
  /** A fixed time, in seconds since 1970, to use for "now". It makes images reproducible. */
  epoch?: number;
  /** Hears of what is no failure but should be known, such as what a copy could not keep. */
  onWarning?: (text: string) => void;
}

/** For `FileSystem.mount` and `FileSystem.fromBytes`. */
export interface OpenOptions extends MountOptions {
  /** Shares the image with other readers, and refuses every change. */
  readOnly?: boolean;
}

/** For `FileSystem.format` and `FileSystem.inMemory`. They mean what the flags of `ufs mkfs` do. */
export interface FormatOptions extends MountOptions {
  /** A file system for Linux. Without it, the course's plain ext2. */
  type?: FileSystemType;
  /** Changes to the type's features, as in "^metadata_csum,^64bit". */
  features?: string;
  /** In bytes. By default 1 MiB, the size that the image has, or enough for `from`. */
  size?: number;
  /** 1024, 2048 or 4096 bytes. */
  blockSize?: number;
  /** At least this many inodes. */
  inodes?: number;
  /** 128, 256, 512 or 1024 bytes. */
  inodeSize?: number;
  /** In the usual form, or "random". */
  uuid?: string;
  /** The percentage of the blocks that Linux lets only root use. */
  reserved?: number;
  /** The bytes to leave free beyond the contents of `from`. */
  free?: number;
  /** A name of up to 16 bytes. */
  label?: string;
  /** Overwrites a file that holds other data. */
  force?: boolean;
  /** A directory or tar file of the host. */
  from?: string;
  /** Gives every file this owner in place of its own. */
  owner?: Owner | string;
  /** Patterns for what to leave out of `from`, as GNU tar reads them. */
  exclude?: string[];
  /** `from` is a container image. `tag` and `platform` choose, where it holds several. */
  container?: boolean;
  /** Which of the container's images. */
  tag?: string;
  /** Which of its platforms, such as "linux/arm64". */
  platform?: string;
}

/** For `writeFile`. With `append` or `offset`, the file keeps what it holds. */
export interface WriteFileOptions {
  /** Adds to the end of the file. */
  append?: boolean;
  /** Writes at this position. */
  offset?: number;
  /** The permissions, by number or as in "go-w". With `flag`, only a new file gets them. */
  mode?: number | string;
  /** As in Node: "w", "a", "wx", "ax" or "r+". */
  flag?: string;
  /** Text is always stored as UTF-8. */
  encoding?: "utf8" | "utf-8";
}
