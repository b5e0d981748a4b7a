/** fsck on ext4. e2fsprogs makes the images, plants the damage and judges the repairs. */

import assert from "node:assert/strict";
import { check, repair } from "../../../lib/images/check/fsck.ts";
import { FileSystem } from "../../../lib/mod.ts";
import { assertClean, blockOf, debugfs, debugfsWrite, mke2fs, poke } from "../../support/e2fs.ts";
import { EXT4_KINDS } from "../../support/ext4.ts";
import { assertSameBytes, runSync, scratch, testWith } from "../../support/host.ts";
import { contentsOf, fsck } from "../../support/sample.ts";
import { makeExt4Sample } from "./ext4_sample.ts";

const TOOLS = ["mke2fs", "debugfs", "e2fsck"];

for (const [kind, flags] of Object.entries(EXT4_KINDS)) {
  testWith(TOOLS, `ext4 with ${kind} is clean, and a repair changes no byte`, () => {
    using place = scratch();
    makeExt4Sample(place.disk, flags, 16);
    const before = Deno.readFileSync(place.disk);
    for (const work of [check, repair]) assert.deepEqual(fsck(place.disk, work).findings, []);
    assertSameBytes(Deno.readFileSync(place.disk), before);
  });
}

const SMALL = "-b 1024 -g 1024 -N 256";
const ask = (...requests) => (image) => debugfsWrite(image, ...requests);
const numberIn = (image, request, pattern) => Number(pattern.exec(debugfs(image, request).out)[1]);
const nodeOf = (image) => numberIn(image, "stat sparse", /ETB0\):(\d+)/);
const inBlock = (find, offset, bytes) => (image) => poke(image, find(image) * 1024 + offset, bytes);
const inInode = (file, offset, bytes) => (image) => {
  const [, block, at] = /block (\d+), offset (\w+)/.exec(debugfs(image, `imap ${file}`).out);
  poke(image, block * 1024 + Number(at) + offset, bytes);
};
const inFile = (file, index, ...rest) => inBlock((image) => blockOf(image, file, index), ...rest);
const inGroup = (group, offset, bytes) => inBlock(() => 2, 64 * group + offset, bytes);
const setGroup = (group, change) =>
  ask(`set_bg ${group} ${change}`, `set_bg ${group} checksum calc`);

/** Zeroes the superblock and the descriptors, but gives one of those the checksum of zeros. */
function wipeAllButSum(group) {
  const places = ["block_bitmap", "inode_bitmap", "inode_table"];
  const counts = ["free_blocks_count", "free_inodes_count", "itable_unused"];
  const others = ["flags", "block_bitmap_csum", "inode_bitmap_csum"];
  const changes = [...places, ...counts, ...others].map((field) => `set_bg ${group} ${field} 0`);
  return (image) => {
    debugfsWrite(image, ...changes, `set_bg ${group} checksum calc`);
    const at = 2048 + 64 * group + 0x1e;
    const checksum = Deno.readFileSync(image).subarray(at, at + 2);
    poke(image, 1024, new Uint8Array(2048));
    poke(image, at, checksum);
  };
}

/** Name: how to plant it, what fsck must say, and more flags. No file may lose a byte. */
const HARMLESS = {
  "the superblock's checksum": [inBlock(() => 1, 0x3fc, [1, 2, 3]), /superblock/],
  "the checksum of the only superblock": [
    inBlock(() => 1, 0x3fc, [1, 2, 3]),
    /checksum/,
    "-g 8192",
  ],
  "a lost superblock and descriptors": [inBlock(() => 1, 0, new Uint8Array(2048)), /backup/],
  "the same, with unused groups and uninit_bg": [
    inBlock(() => 1, 0, new Uint8Array(2048)),
    /backup/,
    "-O ^metadata_csum,uninit_bg",
  ],
  "a lost superblock with meta_bg": [
    inBlock(() => 1, 0, new Uint8Array(1024)),
    /backup/,
    "-g 256 -O meta_bg,^resize_inode,^has_journal",
  ],
  "a descriptor's checksum": [inGroup(1, 0x1e, [1, 2]), /group 1 .*checksum/],
  "wiped descriptors, of which one has a right checksum by chance": [wipeAllButSum(3), /backup/],
  "a descriptor that points at a file": [inGroup(0, 8, [0, 9]), /wrong places/],
  "a descriptor that makes junk part of a table": [inGroup(5, 0x12, [0, 0]), /checksum/],
  "a table that is said to be unused": [setGroup(1, "itable_unused 32"), /unused inodes/],
  "a used group marked as unwritten": [setGroup(1, "flags 3"), /flags/],
  "the same, with uninit_bg": [setGroup(1, "flags 3"), /flags/, "-O ^metadata_csum,uninit_bg"],
  "a bitmap's checksum": [setGroup(0, "block_bitmap_csum 7"), /bitmap.*checksum/],
  "an inode's checksum": [inInode("sparse", 0x7c, [1, 2]), /checksum/],
  "the checksum of the journal's inode": [inInode("<8>", 0x7c, [1, 2]), /inode 8 .*checksum/],
  "the journal's extents": [ask("sif <8> block[5] 1"), /restore it from the superblock/],
  "an extent block's checksum": [inBlock(nodeOf, 1020, [1, 2]), /extent tree .*checksum/],
  "an extent block's magic number": [inBlock(nodeOf, 0, [0, 0]), /extent tree/],
  "an extent tree's depth": [inInode("sparse", 0x2e, [3]), /broken header/],
  "an extent that overlaps the next": [inBlock(nodeOf, 16, [5]), /overlap/],
  "an extent that is far too long": [inInode("a/b/large", 0x39, [0x70]), /cannot own/],
  "a lost flag for extents": [ask("sif a/b/large flags 0"), /flags/],
  "a directory block's checksum": [inFile("a", 0, 1020, [1, 2]), /checksum/],
  "a directory block's tail": [inFile("a", 0, 1012, new Uint8Array(12)), /no checksum/],
  "an index's checksum": [inFile("many", 0, 1020, [1, 2]), /checksum/],
  "an index's hashes": [inFile("many", 0, 40, [2, 0, 0, 0]), /hash index/],
  "an index on ext3": [
    inFile("many", 0, 36, [2]),
    /hash index/,
    "-O none,has_journal,dir_index,filetype,ext_attr,^extent",
  ],
  "an attribute block's checksum": [
    inBlock((image) => numberIn(image, "stat a", /File ACL: (\d+)/), 0x10, [1, 2]),
    /attribute block.*checksum/,
  ],
  "the orphan file": [inFile("<12>", 1, 1016, [0]), /orphan file/, "-O orphan_file"],
  "a directory whose mode says file": [ask("sif a/b mode 0100755"), /holds a directory/],
};

const samples = new Map();

function sampleIn(place, flags = "") {
  if (samples.has(flags)) return Deno.writeFileSync(place.disk, samples.get(flags));
  makeExt4Sample(place.disk, `${SMALL} ${flags}`);
  samples.set(flags, Deno.readFileSync(place.disk));
}

function assertRepairs(image, pattern) {
  const { status, findings } = fsck(image, repair);
  const said = findings.map(({ where, problem, repair }) => `${where} ${problem} ${repair}`).join(
    "\n",
  );
  assert.equal(status, "repaired", said);
  assert.match(said, pattern);
  assertClean(image);
}

for (const [name, [plant, pattern, flags]] of Object.entries(HARMLESS)) {
  testWith(TOOLS, `fsck mends ${name} on ext4, and loses nothing`, () => {
    using place = scratch();
    sampleIn(place, flags);
    const before = contentsOf(place.disk);
    plant(place.disk);
    assertRepairs(place.disk, pattern);
    assert.deepEqual(contentsOf(place.disk), before);
  });
}

testWith(TOOLS, "an old copy of the descriptors hides no file that was made since", () => {
  for (const flags of ["", "-O ^metadata_csum,uninit_bg"]) {
    using place = scratch();
    sampleIn(place, flags);
    const old = Deno.readFileSync(place.disk).subarray(2048, 3072);
    // Each directory lies a group further on, and is seen only once the one before it is.
    const files = Array.from({ length: 32 }, (_, i) => `write /dev/null ${i}`);
    debugfsWrite(place.disk, ...[1, 2, 3].flatMap(() => ["mkdir new", "cd new", ...files]));
    const before = contentsOf(place.disk);
    poke(place.disk, 2048, old);
    const { findings } = fsck(place.disk, check);
    assert.deepEqual(findings.filter(({ problem }) => /not in use/.test(problem)), []);
    assertRepairs(place.disk, /unused inodes/);
    assert.deepEqual(contentsOf(place.disk), before);
  }
});

function read(image, path) {
  using fs = FileSystem.mount(image);
  return fs.readFile(path);
}

testWith(
  TOOLS,
  "files that share an extent get copies, unless a checksum says which is wrong",
  () => {
    for (const isSummed of [true, false]) {
      using place = scratch();
      sampleIn(place);
      const large = read(place.disk, "a/b/large");
      const block = blockOf(place.disk, "a/b/large");
      if (isSummed) debugfsWrite(place.disk, `sif other block[5] ${block}`);
      else inInode("other", 0x3c, [block & 0xff, block >> 8])(place.disk);
      assertRepairs(place.disk, isSummed ? /own copy/ : /not its own/);
      assertSameBytes(read(place.disk, "a/b/large"), large);
      assertSameBytes(read(place.disk, "other"), isSummed ? large.slice(0, 5) : new Uint8Array(5));
    }
  },
);

testWith([...TOOLS, "resize2fs"], "a backup stands in after the file system was shrunk", () => {
  for (const type of ["ext2", "ext4"]) {
    using place = scratch();
    mke2fs(place.disk, "8M", "-t", type, "-O", "^has_journal", ...SMALL.split(" "));
    assert.equal(runSync("resize2fs", [place.disk, "3M"]).code, 0);
    poke(place.disk, 1024, new Uint8Array(1024));
    assertRepairs(place.disk, /backup/);
  }
});

testWith(TOOLS, "an index of two levels is clean, and is dropped if a lower node is wrong", () => {
  using place = scratch();
  makeExt4Sample(place.disk, SMALL);
  {
    using fs = FileSystem.mount(place.disk);
    fs.transaction(() => {
      for (let i = 0; i < 450; i++) fs.link("other", `many/${i}`.padEnd(255, "m"));
    });
  }
  assert.deepEqual(fsck(place.disk, check).findings, []);
  const dump = debugfs(place.disk, "htree many").out;
  const before = contentsOf(place.disk);
  assert.match(dump, /Indirect levels: 1/);
  inFile("many", Number(/Entry #0: .* block (\d+)/.exec(dump)[1]), 10, [3, 0])(place.disk);
  assertRepairs(place.disk, /leaves out/);
  assert.deepEqual(contentsOf(place.disk), before);
});

testWith(TOOLS, "a name that an indexed directory has twice is found, in one block or two", () => {
  // Only three such entries fit in a block, so the fourth makes the hash run on into the next.
  for (const copies of [2, 4]) {
    using place = scratch();
    sampleIn(place);
    const make = `mknod ${"twin".padEnd(255, "n")} p`;
    debugfsWrite(place.disk, "cd many", ...Array(copies).fill(make));
    const { findings } = fsck(place.disk, check);
    assert.equal(findings.filter(({ problem }) => /twice/.test(problem)).length, copies - 1);
    assertRepairs(place.disk, /twice/);
  }
});

testWith(TOOLS, "a small file's one fault is found on a disk that has no other", () => {
  const faults = {
    "links_count 2": /link count/,
    "blocks 90": /count of blocks/,
    "size 0": /size/,
  };
  for (const flags of ["", "-O ^extent,^64bit"]) {
    for (const [change, pattern] of Object.entries(faults)) {
      using place = scratch();
      sampleIn(place, flags);
      debugfsWrite(place.disk, "punch a/b/large 4", "sif a/b/large size 4096");
      assertClean(place.disk);
      debugfsWrite(place.disk, `sif a/b/large ${change}`);
      assertRepairs(place.disk, pattern);
    }
  }
});

testWith(TOOLS, "encrypted files are clean, whatever bytes their names hold", () => {
  using place = scratch();
  mke2fs(place.disk, "2M", "-t", "ext4", "-b", "1024", "-O", "encrypt,^metadata_csum,^has_journal");
  const context = place.path("context");
  const [file, link] = ["f", "l"].map((name) => `d/${name.repeat(16)}`);
  Deno.writeFileSync(context, Uint8Array.from({ length: 28 }, (_, i) => [1, 1, 4, 0][i] ?? i));
  debugfsWrite(
    place.disk,
    "mkdir d",
    `write ${context} ${file}`,
    `symlink ${link} ${"t".repeat(18)}`,
  );
  for (const [path, flags] of [[file, 0x80800], [link, 0x800], ["d", 0x80800]]) {
    debugfsWrite(place.disk, `ea_set -f ${context} ${path} c`, `sif ${path} flags ${flags}`);
    // debugfs knows no name for the attribute's prefix.
    inInode(path, 165, [9])(place.disk);
  }
  inInode(link, 0x28, [16, 0, 0])(place.disk);
  inFile("d", 0, 32, [0, 0x2f, 0xff, 0xc3])(place.disk);
  assertClean(place.disk);
  assert.deepEqual(fsck(place.disk, check).findings, []);
  debugfsWrite(place.disk, "sif d links_count 7");
  assertRepairs(place.disk, /link count/);
});

testWith(TOOLS, "the resize inode that Linux empties when it turns meta_bg on is no damage", () => {
  using place = scratch();
  mke2fs(place.disk, "2M", "-t", "ext4", "-O", "meta_bg,^resize_inode,^has_journal");
  debugfsWrite(
    place.disk,
    "sif <7> mode 0100600",
    "sif <7> links_count 1",
    "sif <7> size 4299210752",
  );
  assertClean(place.disk);
  assert.deepEqual(fsck(place.disk, check).findings, []);
});

testWith(
  TOOLS,
  "an index whose hashes go down by one does not hide a name that is there twice",
  () => {
    using place = scratch();
    mke2fs(place.disk, "1M", "-t", "ext2", "-b", "1024");
    {
      using fs = FileSystem.mount(place.disk);
      fs.transaction(() => [..."abcd"].forEach((letter) => fs.writeFile(letter.repeat(255), "")));
    }
    debugfsWrite(place.disk, "expand_dir /");
    const [root, first, second] = [0, 1, 2].map((index) => blockOf(place.disk, "/", index) * 1024);
    const image = Deno.readFileSync(place.disk);
    const hash = new DataView(image.buffer).getUint32(root + 40, true);
    // The new, empty leaf goes between the two, so that both may hold the second's lowest hash.
    poke(place.disk, root + 34, [3]);
    poke(place.disk, root + 40, new Uint8Array(Uint32Array.of(hash + 1, 3, hash, 2).buffer));
    poke(place.disk, first, image.subarray(second, second + 264));
    poke(place.disk, first + 4, [0, 4]);
    assertRepairs(place.disk, /twice/);
  },
);
