/** `inspect --inode` and `inspect --block`, judged by debugfs and dumpe2fs. */

import assert from "node:assert/strict";
import { blockOf, debugfs, mke2fs } from "../../support/e2fs.ts";
import { EXT4_KINDS, makeExt4 } from "../../support/ext4.ts";
import { assertFailure, onLinux, runSync, scratch, testWith } from "../../support/host.ts";

const TOOLS = ["mke2fs", "debugfs", "dumpe2fs"];

/** What `inspect` says of each number, from one run of the shell. */
async function inspectAll(place, flag, numbers) {
  const input = numbers.map((number) => `inspect --${flag} ${number}\n`).join("");
  const { out, err, code } = await place.ufs(["shell"], { input });
  assert.equal(code, 0, err);
  return out.split(/^(?=(?:Block|Inode) \d+[,:])/m);
}

testWith(TOOLS, "inspect decodes each kind of block of ext2", async () => {
  using place = scratch();
  mke2fs(place.disk, "20M", "-t", "ext2", "-b", "1024");
  await place.sh("ufs create f 15K");
  const stat = debugfs(place.disk, "stat f").out;
  const at = (index) => blockOf(place.disk, "f", index);
  const [, table] = debugfs(place.disk, "imap f").out.match(/at block (\d+)/);
  const [, bitmap, inodes, free] = runSync("dumpe2fs", [place.disk]).out
    .match(/Block bitmap at (\d+)[^]*?Inode bitmap at (\d+)[^]*?Free blocks: (.*)/);
  const expected = [
    [0, /boot block/],
    [1, /the superblock\n +Magic number +: 0xef53/],
    [2, new RegExp(`: group descriptors\n[^]* 0 +${bitmap} +${inodes} `)],
    [8193, /backup of the superblock[^]*Kept in group +: 1\n/],
    [8194, new RegExp(`backup of group descriptors\n[^]* 0 +${bitmap} +${inodes} `)],
    [bitmap, new RegExp(`block bitmap of group 0[^]*Free \\(0\\) +: ${free}\n`)],
    [inodes, /In use \(1\) +: 1-12\n[^]* 1 {2}11111111 11110000 0/],
    [table, /inode table[^]* 12 +\d+ +file +1 +15360 +16\n/],
    [blockOf(place.disk, "/"), /entries of inode 2 [^]* 12 +file +f\n/],
    [
      stat.match(/\(IND\):(\d+)/)[1],
      new RegExp(`pointers of inode 12 [^]* 0-2 +${at(12)}-${at(14)}\n +3-255 +none`),
    ],
    [at(0), /data of inode 12 \(file\)\n +0 {2}41 42 43 .* \|ABCDEFGHIJKLMNOP\|\n/],
    [20000, /: free\n {2}All zeros/],
  ];
  const shown = await inspectAll(place, "block", expected.map(([block]) => block));
  expected.forEach(([, pattern], i) => assert.match(shown[i], pattern));
});

onLinux.test("inspect finds an inode with a name, without one, or free", async () => {
  using place = scratch();
  await place.sh(`
    ufs mkfs --size 64K --inodes 16
    ufs create f 3000
  `);
  assert.equal(await place.sh("ufs inspect --inode 12"), await place.sh("ufs inspect f"));
  const input = "open g 3\nunlink g\nopen f 1\nunlink f\n" +
    "inspect --inode 12\ninspect --block 9\nclose 1\ninspect --inode 12\n";
  assert.match(
    (await place.ufs(["shell"], { input })).out,
    /Links +: 0 \(an orphan.*\n +Next orphan +: inode 13\n[^]*blocks 8-10\n.*of inode 12 \(orphan\)[^]*Type +: free\n$/,
  );
  const inspect = (...words) => place.ufs(["inspect", ...words]);
  assertFailure(await inspect("--inode", "0"), /no inode 0: the inodes are 1 to 16/);
  assertFailure(await inspect("--inode", "17"), /no inode 17/);
  assertFailure(await inspect("--block", "64"), /no block 64: the blocks are 0 to 63/);
  assertFailure(await inspect("--block", "x"), /not a whole number/, 2);
  assertFailure(await inspect("--block", "1", "f"), /only one of/, 2);
});

for (const [kind, flags] of Object.entries({ ...EXT4_KINDS, "clusters": "-O bigalloc" })) {
  testWith(TOOLS, `inspect knows the blocks and inodes of ext4 with ${kind}`, async () => {
    using place = scratch();
    makeExt4(place.disk, flags);
    if (!flags.includes("bigalloc")) {
      await place.sh(`
        for i in 0 1 2 3 4 20; do
          ufs write holes x --offset $((i * 8192))
        done
      `);
      const [, node] = debugfs(place.disk, "stat holes").out.match(/\((?:ETB0|IND)\):(\d+)/);
      const [shown] = await inspectAll(place, "block", [node]);
      assert.match(shown, /(extent tree|pointers) of inode \d+ \(file\)/);
      assert.match(
        shown,
        flags.includes("^extent")
          ? /Pointers/
          : new RegExp(` 0 +${blockOf(place.disk, "holes")}\n`),
      );
    }
    const dump = runSync("dumpe2fs", [place.disk]).out;
    const structures = [
      ...dump.matchAll(/(superblock|descriptors?|Block bitmap|Inode bitmap|Inode table) at (\d+)/g),
    ];
    const shown = await inspectAll(place, "block", structures.map(([, , block]) => block));
    structures.forEach(([, what], i) =>
      assert.match(shown[i].split("\n")[0], new RegExp(what, "i"))
    );

    const last = dump.match(/Inode count: +(\d+)/)[1];
    const inodes = await inspectAll(place, "inode", [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, last]);
    assert.match(
      inodes[7],
      flags.includes("^has_journal") ? /Type +: reserved/ : /Type +: journal/,
    );
    assert.match(inodes[11], /Type +: free/);
  });
}
