/** ext4 images to spoil. Half have no checksums, so that mutations reach the parsers behind them. */

import { inArray } from "../../lib/core/disk/struct.ts";
import { Ext4Superblock, sumSuperblock } from "../../lib/images/ext4/superblock.ts";
import { makeExt4Sample } from "../images/check/ext4_sample.ts";
import { blockOf, debugfs } from "../support/e2fs.ts";
import { scratch } from "../support/host.ts";

const KINDS = [
  "-b 1024 -g 512 -O metadata_csum_seed,orphan_file,large_dir",
  "-b 1024 -g 512 -O ^metadata_csum,^has_journal",
  "-b 4096 -O ^has_journal,encrypt",
  "-b 1024 -O ^metadata_csum,^huge_file,^dir_nlink",
  "-b 1024 -g 256 -O meta_bg,^resize_inode,^flex_bg,^has_journal",
  "-b 2048 -g 256 -O ^metadata_csum,^64bit,uninit_bg,^has_journal",
];
const FILES = ["/", "a", "many", "sparse", "other", "a/b/large", "short", "long", "fifo"];

/** The stretches worth spoiling, each as a position and a length. */
function structuresOf(image) {
  const ask = (request) => debugfs(image, request).out;
  const stats = ask("stats");
  const number = (pattern, text = stats) => Number(pattern.exec(text)?.[1]);
  const blockSize = number(/Block size:\s+(\d+)/);
  const orphans = number(/Orphan file inode:\s+(\d+)/);
  const inBlock = (block, length) => block ? [[block * blockSize, length]] : [];
  const tailOf = (block) => block ? [[(block + 1) * blockSize - 12, 12]] : [];
  const nameless = ["<7>", "<8>", ...orphans ? [`<${orphans}>`] : []];
  const inodes = [...FILES, ...nameless].flatMap((file) => {
    const [, block, offset] = /block (\d+), offset (\w+)/.exec(ask(`imap ${file}`));
    const start = block * blockSize + Number(offset);
    return [[start, 160], [start + 0x20, 48]];
  });
  const node = inBlock(number(/ETB0\):(\d+)/, ask("stat sparse")), 120);
  const blocks = [
    ["/"],
    ["a"],
    ["many"],
    ["many"],
    ["many"],
    ["many", 1],
    ...nameless.slice(1).map((file) => [file]),
  ]
    .map(([file, index]) => blockOf(image, file, index));
  const descriptors = blockSize === 1024 ? 2 : 1;
  return [
    ...inodes,
    ...Array(6).fill(node).flat(),
    ...blocks.flatMap((block) => [...inBlock(block, 72), ...tailOf(block)]),
    ...inBlock(number(/File ACL: (\d+)/, ask("stat a")), 64),
    ...[128, 256, 400, 1024].map((length) => [1024, length]),
    ...[32, 64, 128, 256, 384].flatMap((length) => inBlock(descriptors, length)),
    ...[/block bitmap at (\d+)/, /inode bitmap at (\d+)/].flatMap((at) => inBlock(number(at), 64)),
  ];
}

const samples = [];

export function ext4Sample(seed) {
  const index = seed % KINDS.length;
  if (samples[index]) return samples[index];
  using place = scratch();
  const fixed = "-N 256 -U 11111111-2222-4333-8444-555555555555";
  makeExt4Sample(place.disk, `${fixed} ${KINDS[index]}`, 3);
  samples[index] = { bytes: Deno.readFileSync(place.disk), spots: structuresOf(place.disk) };
  return samples[index];
}

/** So that mutations get past its checksum. */
export function resumSuperblock(bytes) {
  if (bytes.length >= 2048) sumSuperblock(new Ext4Superblock(inArray(bytes.subarray(1024, 2048))));
}
