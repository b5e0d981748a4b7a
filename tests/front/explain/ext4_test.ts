/** map, inspect and --trace on ext4, judged by debugfs and dumpe2fs. */

import assert from "node:assert/strict";
import { FileSystem } from "../../../lib/mod.ts";
import { blockOf, debugfs, debugfsWrite, mke2fs } from "../../support/e2fs.ts";
import { EXT4_KINDS, makeExt4 } from "../../support/ext4.ts";
import { runSync, scratch, testWith } from "../../support/host.ts";

const TOOLS = ["mke2fs", "debugfs", "dumpe2fs"];
const countIn = (map, use) => Number(map.match(new RegExp(`\\S ${use} \\((\\d+)\\)`))?.[1] ?? 0);
const freeIn = (map) => countIn(map, "free") + countIn(map, "uninitialised");
const freeOf = (image) =>
  Number(runSync("dumpe2fs", ["-h", image]).out.match(/Free blocks: +(\d+)/)[1]);

function fill(image) {
  using fs = FileSystem.mount(image);
  fs.transaction(() => {
    fs.mkdir("d");
    fs.mkdir("secret");
    fs.writeFile("secret/f", "x");
    for (let i = 0; i < 60; i++) fs.writeFile(`d/${i}`.padEnd(200, "n"), "");
    for (let i = 0; i < 20; i++) fs.writeFile("holes", "x", { offset: i * 8192 });
    fs.setAttribute("holes", "user.long", "v".repeat(500));
  });
}

for (const [kind, flags] of Object.entries(EXT4_KINDS)) {
  testWith(TOOLS, `map and inspect account for every block of ext4 with ${kind}`, async () => {
    using place = scratch();
    makeExt4(place.disk, flags);
    fill(place.disk);
    if (flags.includes("encrypt")) {
      debugfsWrite(
        place.disk,
        "sif secret flags 0x800",
        "symlink l ciphertext",
        "sif l flags 0x800",
      );
      assert.match(await place.sh("ufs inspect l"), /Pointers: none[^]*are encrypted/);
      assert.match(await place.sh("ufs inspect secret"), /direct, file block 0[^]*are encrypted/);
    }
    const map = await place.sh("ufs map secret");
    assert.equal(freeIn(map), freeOf(place.disk));
    assert.ok(countIn(map, "other") <= 1, map);
    assert.deepEqual(["hash index", "attributes"].map((use) => countIn(map, use)), [1, 1]);
    const journal = debugfs(place.disk, "blocks <8>").out.match(/\d+/g) ?? [];
    assert.equal(countIn(map, "journal"), journal.length);

    const [whole, directory] = (await place.sh(`
      ufs inspect
      echo =
      ufs inspect d
    `)).split(
      "\n=\n",
    );
    const groups = runSync("dumpe2fs", [place.disk]).out;
    assert.equal(whole.match(/ block bitmap/g)?.length, groups.match(/BLOCK_UNINIT/g)?.length);
    for (const [, sum] of groups.matchAll(/^Group .* csum (0x\w+)/gm)) {
      assert.ok(whole.includes(sum));
    }
    const index = debugfs(place.disk, "htree d").out;
    for (const [, hash] of [...index.matchAll(/^Entry #[1-9]\d*: Hash (0x\w+)/gm)]) {
      assert.ok(directory.includes(hash), directory);
    }
    assert.match(directory, new RegExp(`Hash index in block ${blockOf(place.disk, "d")}: root`));
  });
}

testWith(TOOLS, "inspect and --trace name the parts of an ext4 file", async () => {
  using place = scratch();
  makeExt4(place.disk, "-b 1024 -g 1024");
  fill(place.disk);
  debugfsWrite(place.disk, "fallocate holes 500 509");
  const stat = debugfs(place.disk, "stat holes").out;
  const shown = await place.sh("ufs inspect holes");
  const leaf = stat.match(/\(ETB0\):(\d+)/)[1];
  const attributes = stat.match(/File ACL: (\d+)/)[1];
  assert.ok(shown.includes(`leaf, from file block 0: block ${leaf}\n`), shown);
  assert.ok(shown.includes(`file block 8: block ${blockOf(place.disk, "holes", 8)}\n`), shown);
  assert.ok(shown.includes(stat.match(/Inode checksum: (\w+)/)[1]), shown);
  assert.match(shown, /file blocks 500-509, unwritten/);
  assert.equal(countIn(await place.sh("ufs map"), "unwritten"), 10);
  const trace = await place.sh(`
    ufs inspect holes --trace 2>&1
    ufs create d/new 1K --trace 2>&1
  `);
  assert.match(trace, new RegExp(`block ${leaf}: +extent tree of file /holes`));
  assert.match(trace, new RegExp(`block ${attributes}: +attributes of file /holes`));
  assert.match(trace, new RegExp(`block ${blockOf(place.disk, "d")}: +hash index of directory /d`));
  assert.match(trace, /: +inode 2\n/);
  assert.match(trace, /block bitmap of group \d+, in group 0/);
});

testWith(TOOLS, "inline data and clusters are explained", async () => {
  using place = scratch();
  mke2fs(place.disk, "32M", "-t", "ext4", "-O", "inline_data,bigalloc,quota", "-C", "16384");
  Deno.writeTextFileSync(`${place.disk}.f`, "x".repeat(100));
  debugfsWrite(place.disk, "mkdir d", `write ${place.disk}.f f`);
  assert.match(await place.sh("ufs inspect f"), /Inline data: 60 bytes .* and 40 among/);
  assert.match(await place.sh("ufs inspect d"), /Entries in the inode, 56 bytes free/);
  assert.match(await place.sh("ufs inspect"), /3 +user quotas/);
  assert.equal(freeIn(await place.sh("ufs map f")), freeOf(place.disk));
});
