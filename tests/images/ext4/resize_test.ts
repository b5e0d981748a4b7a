/** Growing and shrinking, with e2fsck as the judge. */

import assert from "node:assert/strict";
import { setU32 } from "../../../lib/core/base/bytes.ts";
import { crc32c, crc32cWord } from "../../../lib/images/ext4/crc.ts";
import { FileSystem } from "../../../lib/mod.ts";
import { MiB, partitioned, TABLES } from "../../support/disks.ts";
import {
  assertClean,
  blockOf,
  debugfs,
  debugfsWrite,
  e2fsck,
  mke2fs,
  poke,
} from "../../support/e2fs.ts";
import { EXT4_KINDS, makeExt4 } from "../../support/ext4.ts";
import {
  assertFailure,
  assertSameBytes,
  onLinux,
  runSync,
  scratch,
  testWith,
  text,
} from "../../support/host.ts";
import { seeded } from "../../support/random.ts";
import { contentsOf } from "../../support/sample.ts";

const TOOLS = ["mke2fs", "e2fsck", "debugfs"];
const ext4 = (flags) => (path) => makeExt4(path, `${flags} -N 512`);

const DISKS = {
  "the course's disk": (path) => FileSystem.format(path, { inodes: 64 }).unmount(),
  "ext3": (path) => mke2fs(path, "12M", "-text3", "-b1024", "-g1024", "-N512"),
  "ext2 with a backup in every group": (path) =>
    mke2fs(path, "4M", "-text2", "-b1024", "-g1024", "-O^sparse_super,^resize_inode"),
  "ext4 with no room for more descriptors": ext4("-b 1024 -g 1024 -O ^resize_inode"),
  "ext4 with sparse_super2": ext4("-b 1024 -g 2048 -O sparse_super2,orphan_file"),
  ...Object.fromEntries(
    Object.entries(EXT4_KINDS).map(([kind, flags]) => [`ext4 with ${kind}`, ext4(flags)]),
  ),
};

/** Fills the disk, so that files lie everywhere, and then thins them out. */
function scatter(fs, random, top) {
  const made = [];
  fs.mkdir(top);
  assert.throws(() => {
    for (let i = 0;; i++) {
      const path = `${top}/${i}`.padEnd(90, "n");
      const size = Math.ceil(fs.df().blocks / 150) * 1024;
      if (i % 9 === 0) fs.mkdir(path);
      else if (i % 9 === 1) fs.symlink("t".repeat(100), path);
      else fs.writeFile(path, random.bytes(random.below(size)), { offset: (i % 4) * 50_000 });
      made.push(path);
      if (i % 9 === 2) fs.setAttribute(path, "user.shared", "v".repeat(300));
    }
  }, { code: "ENOSPC" });
  return (fs) => made.forEach((path, i) => i % 5 !== 0 && fs.remove(path, { recursive: true }));
}

for (const [name, make] of Object.entries(DISKS)) {
  testWith(TOOLS, `${name} grows when full, and shrinks to its minimum`, () => {
    using place = scratch();
    make(place.disk);
    const identity = () =>
      debugfs(place.disk, "stats -h").out.match(/^Filesystem (UUID|features).*/gm);
    const random = seeded(5);
    const step = (work) => {
      const before = [contentsOf(place.disk), identity()];
      {
        using fs = FileSystem.mount(place.disk);
        work(fs);
      }
      assertClean(place.disk);
      assert.deepEqual([contentsOf(place.disk), identity()], before);
    };
    const change = (work) => {
      using fs = FileSystem.mount(place.disk);
      fs.transaction(() => work(fs));
    };
    let thinOut;
    change((fs) => {
      thinOut = scatter(fs, random, "old");
    });
    step((fs) => fs.resize(Deno.statSync(place.disk).size + 9 * MiB));
    change((fs) => thinOut(fs));
    change((fs) => scatter(fs, random, "new")(fs));
    step((fs) => fs.resize(400 * MiB));
    assert.equal(Deno.statSync(place.disk).size, 400 * MiB);
    change((fs) => fs.remove("old", { recursive: true }));
    step((fs) => {
      let smallest;
      assert.throws(
        () => fs.resize(9000),
        ({ message }) => {
          smallest = message.match(/works is (\d+)K/)[1] * 1024;
          return smallest > 0;
        },
      );
      assert.throws(() => fs.resize(smallest - 1024), { code: "ENOSPC" });
      fs.resize("min");
      assert.equal(Deno.statSync(place.disk).size, smallest);
      assert.ok(smallest < 20 * MiB);
    });
    step((fs) => fs.resize(30 * MiB));
  });
}

testWith(TOOLS, "the stored directory, links and attributes follow their inodes", async () => {
  using place = scratch();
  makeExt4(place.disk, "-b 1024 -g 1024 -N 256 -O ^has_journal");
  const out = await place.sh(`
    ufs mkdir $(seq 200) d
    ufs write d/f text
    ufs link d/f g
    ufs xattr set g user.a b
    ufs rmdir $(seq 200)
    ufs cd d
    ufs resize min
    ufs pwd
    ufs cat /g
    ufs xattr get f user.a
    printf 'resize +1M\\npwd\\n' | ufs shell
  `);
  assert.equal(out, "/d\ntextb/d\n");
  assert.match(debugfs(place.disk, "stat g").out, /Inode: \d\d [^]*Links: 2/);
  assertClean(place.disk);
});

testWith([...TOOLS, "sfdisk"], "in a partition, resize changes no byte outside it", () => {
  using place = scratch();
  partitioned(place.disk, TABLES.mbr);
  poke(place.disk, 3 * MiB, seeded(1).bytes(2 * MiB));
  mke2fs(place.disk, "1M", "-text2", "-b1024", "-g256", "-O^resize_inode", `-Eoffset=${2 * MiB}`);
  const before = Deno.readFileSync(place.disk);
  using fs = FileSystem.mount(place.disk);
  assert.throws(() => fs.resize(3 * MiB), /the partition has 2 MiB/);
  for (const size of ["max", "min", "max"]) {
    fs.resize(size);
    assertClean(`${place.disk}?offset=2097152`);
  }
  assert.equal(fs.df().blocks, 2048);
  assertSameBytes(Deno.readFileSync(place.disk).subarray(4 * MiB), before.subarray(4 * MiB));
});

onLinux.test("resize keeps other data after the file system, unless forced", async () => {
  using place = scratch();
  await place.sh(`
    ufs mkfs
    ufs write f text
    truncate -s 3M disk
    echo signature >> disk
  `);
  const before = Deno.readFileSync(place.disk);
  for (const size of ["max", "min", "2M"]) {
    assertFailure(await place.ufs(["resize", size]), /other data/);
  }
  assertSameBytes(Deno.readFileSync(place.disk), before);
  assert.equal(
    await place.sh(`
      ufs resize 2M --force
      ufs cat f
      stat -c %s disk
    `),
    "text2097152\n",
  );
});

testWith(TOOLS, "an unwritten extent moves without becoming data", () => {
  using place = scratch();
  makeExt4(place.disk, "-b 1024 -O ^has_journal");
  debugfsWrite(place.disk, "write /dev/null a", "fallocate a 0 9000", "write /dev/null f");
  debugfsWrite(place.disk, "fallocate f 0 99", "sif f size 9", "rm a");
  using fs = FileSystem.mount(place.disk);
  fs.resize("min");
  assert.deepEqual([text(fs.readFile("f")), fs.stat("f").blocks], ["\0".repeat(9), 100]);
  assertClean(place.disk);
});

/** Linux makes an index's root from a block of entries, and leaves the tail that that one had. */
function leaveEntryTail(image, path) {
  const bytes = Deno.readFileSync(image);
  const at = blockOf(image, path) * 1024;
  const root = bytes.subarray(at, at + 1024);
  const uuid = bytes.subarray(1024 + 0x68, 1024 + 0x78);
  const [, number, generation] = /Inode: (\d+)[^]*Generation: (\d+)/
    .exec(debugfs(image, `stat ${path}`).out);
  root.set([0, 0, 0, 0, 12, 0, 0, 0xde, 0, 0, 0, 0], 1012);
  const seed = crc32cWord(crc32cWord(crc32c(~0, uuid), +number), +generation);
  setU32(root, 1020, crc32c(crc32c(seed, root, 0, 32 + 8 * root[34]), root, 1016));
  poke(image, at, root);
}

testWith(TOOLS, "an index that Linux made takes a new UUID, and a new inode", () => {
  using place = scratch();
  mke2fs(place.disk, "4M", "-text4", "-b1024", "-g1024", "-N64", "-O^has_journal");
  {
    using fs = FileSystem.mount(place.disk);
    fs.transaction(() => {
      for (let i = 0; i < 20; i++) fs.writeFile(`${i}`, "");
      fs.mkdir("d");
      // Enough names for a second level of the index.
      for (let i = 0; i < 500; i++) fs.link("0", `d/${i}`.padEnd(250, "n"));
      for (let i = 1; i < 20; i++) fs.unlink(`${i}`);
    });
  }
  leaveEntryTail(place.disk, "d");
  assertClean(place.disk);
  using fs = FileSystem.mount(place.disk);
  fs.tune({ uuid: "random" });
  fs.resize("min");
  assert.match(debugfs(place.disk, "stat d").out, /Inode: 13 /);
  assert.match(debugfs(place.disk, "htree d").out, /Indirect levels: 1/);
  assertClean(place.disk);
});

testWith(TOOLS, "the target of a short encrypted symlink is not taken for pointers", () => {
  using place = scratch();
  mke2fs(place.disk, "4M", "-text4", "-b1024", "-N64", "-Oencrypt,^has_journal");
  const target = () => debugfs(place.disk, "inode_dump -b l").out;
  // Its first two bytes are the length of the rest.
  debugfsWrite(place.disk, `symlink l ${"x".repeat(18)}`, "sif l block[0] 0x78780010");
  debugfsWrite(place.disk, "sif l flags 0x800");
  const before = target();
  using fs = FileSystem.mount(place.disk);
  fs.resize("min");
  assert.equal(target(), before);
  assert.match(before, /1000 7878/);
});

testWith(
  ["mke2fs", "resize2fs"],
  "the byte that resize2fs pads a file with is nobody's data",
  () => {
    const resize = (image) => {
      using fs = FileSystem.mount(image);
      fs.resize(20 * 2 ** 20);
    };
    const changes = [resize, (image) => FileSystem.format(image, { type: "ext4" }).unmount()];
    for (const change of changes) {
      using place = scratch();
      mke2fs(place.disk, "8M", "-t", "ext4", "-b", "1024");
      assert.equal(runSync("resize2fs", [place.disk, "16400K"]).code, 0);
      change(place.disk);
      assertClean(place.disk);
    }
  },
);

testWith(TOOLS, "shrinking the Hurd's disk moves a translator's block", () => {
  using place = scratch();
  mke2fs(place.disk, "8M", "-t", "ext2", "-o", "hurd");
  debugfsWrite(place.disk, "write /dev/null t", "sif t translator 2000", "sif t blocks 8");
  e2fsck(place.disk, "-fy");
  poke(place.disk, 2000 * 4096, [7]);
  using fs = FileSystem.mount(place.disk);
  fs.resize(4 * MiB);
  assertClean(place.disk);
  const block = Number(/Translator: (\d+)/.exec(debugfs(place.disk, "stat t").out)[1]);
  assert.equal(Deno.readFileSync(place.disk)[block * 4096], 7);
});
