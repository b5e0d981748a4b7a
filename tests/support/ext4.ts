/** The kinds of ext4 that the tests run on, as flags of mke2fs. */

import { mke2fs } from "./e2fs.ts";

export const EXT4_KINDS = {
  "today's defaults": "-b 4096",
  "1 KiB blocks and small groups": "-b 1024 -g 1024",
  "a checksum seed, an orphan file and large_dir": "-O metadata_csum_seed,orphan_file,large_dir",
  "2015's defaults": "-b 2048 -g 2048 -O ^metadata_csum,^64bit,uninit_bg",
  "meta_bg, without flex_bg": "-b 1024 -g 256 -O meta_bg,^resize_inode,^flex_bg,^has_journal",
  "pointers and small inodes": "-I 128 -O ^extent,^64bit,encrypt",
  "no checksums": "-O ^metadata_csum,^huge_file,^dir_nlink",
};

/** The file is full of junk first, as a used disk is, so what is uninitialised is not zeros. */
export function makeExt4(path, flags = "", mebibytes = 16) {
  Deno.writeFileSync(path, new Uint8Array(mebibytes << 20).fill(0xa5));
  const lazy = ["-E", "nodiscard,lazy_itable_init=1"];
  const words = flags.split(" ").filter(Boolean);
  mke2fs(path, `${mebibytes}M`, "-t", "ext4", ...lazy, ...words);
}
