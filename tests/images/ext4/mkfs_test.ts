/** mkfs --type. */

import assert from "node:assert/strict";
import { FileSystem } from "../../../lib/mod.ts";
import { MiB, partitioned } from "../../support/disks.ts";
import { assertClean, debugfs, e2fsck, mke2fs } from "../../support/e2fs.ts";
import { assertFailure, assertSameBytes, onLinux, scratch, testWith } from "../../support/host.ts";
import { MAKE_TREE } from "../../support/trees.ts";

const TYPES = ["ext2", "ext3", "ext4"];
const UUID = "01234567-89ab-cdef-0123-456789abcdef";
const field = (image, name) => debugfs(image, "stats -h").out.match(`${name}:\\s+(.*)`)?.[1];

function make(path, options) {
  using fs = FileSystem.format(path, options);
  return fs.df();
}

/** e2fsck may change its own times and counters, which are all in the first superblock. */
function assertLeftAlone(image) {
  assertClean(image);
  const [before, copy] = [Deno.readFileSync(image), `${image}.copy`];
  Deno.writeFileSync(copy, before);
  assert.equal(e2fsck(copy, "-fp").code, 0);
  const after = Deno.readFileSync(copy);
  for (const [at, length] of [[0x30, 4], [0x40, 4], [0x178, 8], [0x3fc, 4]]) {
    for (const bytes of [before, after]) bytes.fill(0, 1024 + at, 1024 + at + length);
  }
  assertSameBytes(after, before);
}

for (const type of TYPES) {
  testWith(["mke2fs"], `${type} is as mke2fs makes it, and e2fsck leaves it alone`, () => {
    using place = scratch();
    const theirs = place.path("theirs");
    const disk = make(place.disk, { type, size: 20 * MiB });
    mke2fs(theirs, "20M", "-t", type);
    const names = ["Filesystem features", "Reserved GDT blocks", "Reserved block count"];
    for (const name of [...names, "Default mount options"]) {
      assert.equal(field(place.disk, name), field(theirs, name), name);
    }
    assert.deepEqual(disk.features, field(theirs, "Filesystem features").split(" "));
    assert.deepEqual([disk.type, disk.uuid], [type, field(place.disk, "Filesystem UUID")]);
    assert.match(debugfs(place.disk, "stat lost+found").out, /Inode: 11 .*directory.*0700/);
    assertLeftAlone(place.disk);
  });

  Deno.test(`${type} is clean in awkward shapes`, () => {
    using place = scratch();
    const optionSets = [
      { size: 64 * 1024 },
      { size: 2 * MiB },
      { size: 8 * MiB + 9000, inodeSize: 128 },
      { size: 137 * MiB, blockSize: 1024, inodeSize: 1024, inodes: 90000 },
      { size: 40 * MiB, blockSize: 2048, inodes: 120000 },
      { size: 30 * MiB, inodes: 100000 },
      { size: 3000 * MiB },
    ];
    for (const options of optionSets) {
      make(place.disk, { type, ...options });
      assertClean(place.disk);
    }
  });

  testWith(["sfdisk", "e2fsck", "debugfs"], `${type} is made over junk in a partition`, () => {
    using place = scratch();
    Deno.writeFileSync(place.disk, new Uint8Array(24 * MiB).fill(0xa5));
    partitioned(place.disk, "label: dos\nstart=2048, size=40960\n", 24 * MiB);
    const before = Deno.readFileSync(place.disk).fill(0xa5, MiB);
    const part = place.path("part");
    Deno.writeFileSync(place.disk, before);
    {
      using fs = FileSystem.format(place.disk, { type, partition: 1, force: true });
      for (let i = 0; i < 40; i++) fs.writeFile(`f${i}`, "x");
    }
    const after = Deno.readFileSync(place.disk);
    Deno.writeFileSync(part, after.subarray(MiB, 21 * MiB));
    assertSameBytes(after.fill(0xa5, MiB, 21 * MiB), before);
    assertLeftAlone(part);
    if (type === "ext2") return;
    debugfs(part, `dump <8> ${place.path("journal")}`);
    const log = Deno.readFileSync(place.path("journal")).subarray(1024);
    assertSameBytes(log, new Uint8Array(1023 * 1024));
  });

  onLinux.test(`${type} fits an awkward tree, reproducibly`, async () => {
    using place = scratch();
    await place.sh(`
      ${MAKE_TREE}
      mkdir tree/names tree/lost+found
      echo kept > tree/lost+found/old
      (
        cd tree/names
        seq -f %0255g 600 | xargs touch
      )
      for i in $(seq 12); do
        printf x | dd of=tree/marks bs=30K seek=$i conv=notrunc status=none
      done
      find tree -print0 | sort -rz | tar --null --no-recursion -T - --transform 's,^tree,.,' -cf a.tar
      tar -C tree -cf b.tar .
    `);
    const build = (name, from, more) =>
      make(place.path(name), { type, from: place.path(from), epoch: 1400000000, free: 0, ...more });
    const first = build("1", "a.tar");
    build("2", "b.tar");
    assertSameBytes(Deno.readFileSync(place.path("1")), Deno.readFileSync(place.path("2")));
    assertLeftAlone(place.path("1"));
    assert.equal(debugfs(place.path("1"), "cat lost+found/old").out.trim(), "kept");
    assert.equal(first.type, type);
    const roomy = build("3", "tree", { uuid: UUID, free: 20 * MiB });
    assert.equal(roomy.uuid, UUID);
    const free = roomy.freeBlocks * roomy.blockSize;
    assert.ok(free >= 20 * MiB && free < 24 * MiB, `${free}`);
    assertClean(place.path("3"));
  });
}

testWith(
  ["debugfs"],
  "reserved inodes have checksums, which Linux wants even of blank ones",
  () => {
    using place = scratch();
    make(place.disk, { type: "ext4", uuid: UUID });
    for (const number of [1, 3, 4, 5, 6, 8, 9, 10]) {
      assert.match(debugfs(place.disk, `stat <${number}>`).out, /Inode checksum: 0x0*[1-9a-f]/);
    }
  },
);

testWith(["debugfs"], "1 TiB of ext4 is sparse, but for its journal of 1 GiB", () => {
  using place = scratch();
  make(place.disk, { type: "ext4", size: 2 ** 40 });
  assert.ok(Deno.statSync(place.disk).blocks * 512 < (1024 + 32) * MiB);
  assert.match(debugfs(place.disk, "ls").out, /lost\+found/);
});

Deno.test("a disk that is too small for a journal says so", () => {
  const warnings = [];
  using fs = FileSystem.inMemory({ type: "ext4", onWarning: (text) => warnings.push(text) });
  assert.ok(!fs.df().features.includes("has_journal"));
  assert.match(warnings.join(), /Too small for a journal/);
});

onLinux.test("mkfs takes mke2fs's flags, and refuses bad values", async () => {
  using place = scratch();
  await place.sh(`
    mkdir tree
    echo a > tree/a
    ufs -i x mkfs -t ext4 -L root -b 2048 -N 500 -I 512 -m 10 -U ${UUID} -d tree -F --size 8M
    ufs -i plain mkfs --size 20M -m 10 -U ${UUID} --inode-size 128
  `);
  const image = place.path("x");
  const plain = place.path("plain");
  const names = ["volume name", "UUID", "Block size", "Inode size", "Reserved block count"];
  assert.deepEqual(names.map((name) => field(image, name).trim()), [
    "root",
    UUID,
    "2048",
    "512",
    "409",
  ]);
  assert.deepEqual(names.slice(1).map((name) => field(plain, name).trim()), [
    UUID,
    "1024",
    "128",
    "2048",
  ]);
  assertClean(plain);
  const mkfs = (...flags) => place.ufs(["-i", "x", "mkfs", ...flags]);
  assertFailure(await mkfs("-t", "xfs"), /must be ext2, ext3 or ext4/, 2);
  assertFailure(await mkfs("-U", "12"), /not a UUID/, 2);
  assertFailure(await mkfs("--free", "1M"), /goes with --from/, 2);
  assertFailure(await mkfs(), /--force/);
  for (const options of [{ reserved: 51 }, { inodeSize: 200 }, { size: 8192 }]) {
    assert.throws(() => make(image, { type: "ext4", ...options }), { code: "EINVAL" });
  }
  const tight = { type: "ext4", from: place.path("tree"), size: 4 * MiB, free: 4 * MiB };
  assert.throws(() => make(image, tight), { code: "ENOSPC" });
  assert.equal(field(image, "UUID"), UUID);
  assert.equal(make(image, { type: "ext3" }).type, "ext3");
});
