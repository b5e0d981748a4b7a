/** Each kind of damage is planted with debugfs. Both checkers must object, and accept the repair. */

import assert from "node:assert/strict";
import { check, repair } from "../../../lib/images/check/fsck.ts";
import { FileSystem } from "../../../lib/mod.ts";
import { assertClean, blockOf, debugfs, debugfsWrite, e2fsck, poke } from "../../support/e2fs.ts";
import { assertFailure, assertSameBytes, scratch, testWith } from "../../support/host.ts";
import { contentsOf, fsck, makeSample } from "../../support/sample.ts";

const ask = (...requests) => (image) => debugfsWrite(image, ...requests);
const inDirectory = (path, at, data) => (image) =>
  poke(image, blockOf(image, path) * 1024 + at, data);
const pointAt = (field, victim) => (image) =>
  debugfsWrite(image, `sif a/small block[${field}] ${blockOf(image, victim)}`);
const pointerBlockOf = (image, path) =>
  debugfs(image, `stat ${path}`).out.match(/\(IND\):(\d+)/)[1];
const TWO_GROUPS = { size: 12 * 2 ** 20 };

/** Name: how to plant it, what ufs must say, the paths that it hurts, and mkfs options. */
const DAMAGE = {
  "the superblock's free blocks": [
    ask("ssv free_blocks_count 5000"),
    /count of free blocks is 5000/,
  ],
  "the superblock's free inodes": [
    ask("ssv free_inodes_count 5000"),
    /count of free inodes is 5000/,
  ],
  "the superblock's inode count": [ask("ssv inodes_count 99"), /count of inodes is 99/],
  "a group's free blocks": [ask("set_bg 0 free_blocks_count 7"), /group 0: .*free blocks/],
  "a group's free inodes": [ask("set_bg 0 free_inodes_count 7"), /group 0: .*free inodes/],
  "a group's directories": [ask("set_bg 0 used_dirs_count 70"), /count of directories/],
  "a descriptor out of range": [ask("set_bg 0 inode_table 99999"), /descriptor/],
  "a descriptor that points at free blocks": [ask("set_bg 0 inode_table 600"), /descriptor/],
  "a used block marked free": [
    (image) => debugfsWrite(image, `freeb ${blockOf(image, "other")}`),
    /as free, but in use/,
  ],
  "free blocks marked used": [ask("setb 900 5"), /owned by nothing: blocks 900-904/],
  "a used inode marked free": [ask("freei other"), /inode bitmap/],
  "a free inode marked used": [ask("seti <500>"), /inode 500/],
  "a pointer out of range": [
    ask("sif other block[2] 9999999"),
    /\(\/other\): it points at block 9999999/,
    /other/,
  ],
  "a pointer into the inode table": [ask("sif other block[IND] 9"), /block 9,/, /other/],
  "a block claimed twice": [pointAt(0, "other"), /another pointer/, /small|second/],
  "another file's data taken for pointers": [
    pointAt("IND", "other"),
    /another pointer/,
    /small|second/,
  ],
  "a directory's block claimed by a file": [pointAt(0, "many"), /another pointer/, /small|second/],
  "a pointer block claimed twice": [
    (image) => debugfsWrite(image, `sif other block[IND] ${pointerBlockOf(image, "a/b/large")}`),
    /another pointer/,
    /other/,
  ],
  "a file's size": [ask("sif other size 10"), /size is 10/, /other/],
  "an absurd size": [ask("sif other size 0x7000000000000000"), /size is/, /other/],
  "a directory's size": [ask("sif many size 1000"), /size is 1000/],
  "a block count": [
    ask("sif other blocks 2", "sif long blocks 0", "sif short blocks 2"),
    /count of blocks/,
  ],
  "a hole in a directory": [ask("sif many block[1] 0"), /lacks 1 block/, /many\//],
  "a mode that is no type": [ask("sif other mode 0170644"), /no type of file/, /other/],
  "an extents flag": [ask("sif other flags 0x80000"), /flags/],
  "a symlink's size": [ask("sif short size 70"), /symlink/, /short/],
  "a short file whose mode says symlink": [ask("sif a/small mode 0120644"), /holds a file/],
  "a bad attribute block": [ask("sif other file_acl 800"), /attributes/],
  "a deletion time on a live file": [ask("sif other dtime 1700000000"), /time of deletion/],
  "an entry for a cleared inode": [
    ask("clri other"),
    /'other' names inode \d+, which is not in use/,
    /other/,
  ],
  "an entry of length zero": [inDirectory("many", 28, [0, 0]), /broken entry/],
  "a wrong type in an entry": [inDirectory("many", 31, [2]), /wrong type/],
  "a slash in a name": [inDirectory("many", 32, [47]), /no possible name/, /many\/0/],
  "two entries of one name": [inDirectory("many", 32, [49]), /twice/, /many\/[01]n/],
  "a wrong '.'": [inDirectory("a/b", 0, [2]), /'\.' is wrong/],
  "a missing '.'": [ask("unlink a/b/."), /'\.' is missing/],
  "a wrong '..'": [inDirectory("a/b", 12, [2]), /'\.\.' is inode 2/],
  "a missing '..'": [ask("unlink a/b/.."), /'\.\.' is missing/],
  "a zeroed directory": [inDirectory("a/b", 0, new Uint8Array(1024)), /broken entry/, /a\/b\//],
  "link counts": [
    ask("sif other links_count 5", "sif second links_count 1", "sif a links_count 9"),
    /link count is 5/,
  ],
  "a link count of zero": [ask("sif other links_count 0"), /link count is 0/],
  "an unreachable file": [
    ask("unlink other"),
    /\(\/lost\+found\/#\d+\): .*cannot be reached/,
    /other/,
  ],
  "an unreachable tree": [ask("unlink a/b"), /cannot be reached/, /a\/b/],
  "a second name for a directory": [ask("link a a/b/c/loop"), /second name/],
  "a circle of directories": [ask("link a a/b/c/loop", "unlink a"), /circle/, /^\/a/],
  "a lost root": [ask("clri <2>"), /root directory is missing/, /./],
  "a broken list of orphans": [ask("ssv last_orphan 999999"), /list of deleted files/],
  "a lost superblock": [
    (image) => poke(image, 1024, new Uint8Array(1024)),
    /backup in group 1/,
    undefined,
    TWO_GROUPS,
  ],
  "a lost superblock and descriptors": [
    (image) => poke(image, 0, new Uint8Array(8192)),
    /backup in group 1/,
    undefined,
    { size: 140 * 2 ** 20, inodes: 128 },
  ],
  "absurd geometry": [ask("ssv blocks_per_group 3"), /backup in group 1/, undefined, TWO_GROUPS],
  "a cut-off file": [(image) => Deno.truncateSync(image, 700_000), /cut off/],
};

for (const [name, [plant, pattern, hurt, options]] of Object.entries(DAMAGE)) {
  testWith(["debugfs", "e2fsck"], `fsck finds and repairs ${name}`, () => {
    using place = scratch();
    makeSample(place.disk, options);
    const before = contentsOf(place.disk);
    plant(place.disk);
    const judged = e2fsck(place.disk);
    // e2fsck looks at the list of orphans only when it may write.
    const isUnseen = name.includes("orphans");
    assert.ok(
      !judged.isClean || /backup blocks/.test(judged.report) || isUnseen,
      "e2fsck must object",
    );

    const damaged = Deno.readFileSync(place.disk);
    const { status, findings } = fsck(place.disk, check);
    assert.equal(status, "damaged");
    assert.match(
      findings.map((f) => `${f.where}${f.path ? ` (${f.path})` : ""}: ${f.problem} ${f.repair}`)
        .join("\n"),
      pattern,
    );
    assertSameBytes(Deno.readFileSync(place.disk), damaged, "a check changes nothing");

    assert.equal(fsck(place.disk, repair).status, "repaired");
    assertClean(place.disk);
    assert.equal(fsck(place.disk, check).status, "clean");
    const after = contentsOf(place.disk);
    const isMoved = /unreachable|root|circle|zeroed|hole|slash|two/.test(name);
    for (const [path, held] of Object.entries(before)) {
      if (!hurt?.test(path)) assert.equal(after[path], held, path);
      else if (isMoved) assert.ok(Object.values(after).includes(held), `${path} is in lost+found`);
    }
  });
}

testWith(["debugfs"], "fsck's exit statuses are fsck(8)'s", async () => {
  using place = scratch();
  assertFailure(await place.ufs(["fsck"]), /No such image/, 8);
  makeSample(place.disk);
  assert.equal(
    await place.sh(`
      ufs fsck
      ufs fsck --repair
    `),
    "",
  );
  debugfsWrite(place.disk, "sif other links_count 5");
  const checked = await place.ufs(["fsck", "--json"]);
  const repaired = await place.ufs(["fsck", "--repair"]);
  assert.deepEqual([checked.code, JSON.parse(checked.out).findings[0].path, repaired.code], [
    4,
    "/other",
    1,
  ]);
  assert.match(
    repaired.out,
    /^inode \d+ \(\/other\): its link count is 5, but should be 1\. Repair: correct it\.\n1 problem/,
  );
  poke(place.disk, 1024, new Uint8Array(1024));
  assertFailure(await place.ufs(["fsck", "--repair"]), /no backup superblock/, 8);
});

testWith(["debugfs"], "on a full disk, a repair throws nothing away and says what is left", () => {
  using place = scratch();
  makeSample(place.disk);
  using fs = FileSystem.mount(place.disk);
  fs.write(fs.open("filler", 2), new Uint8Array(2 ** 20));
  fs.unmount();
  debugfsWrite(
    place.disk,
    "unlink other",
    `sif a/small block[1] ${blockOf(place.disk, "a/b/large")}`,
  );
  assert.equal(fsck(place.disk, repair).status, "damaged");
  using again = FileSystem.mount(place.disk);
  assert.equal(again.list().find(({ name }) => name.startsWith("#")).size, 15_000);
  again.unlink("filler");
  again.unmount();
  assert.equal(fsck(place.disk, repair).status, "repaired");
  assertClean(place.disk);
});

Deno.test("fsck in a shell sees uncommitted lines, and takes an open unlinked file for no damage", async () => {
  using place = scratch();
  const input = "mkfs\nopen f 3\nwrite 0 text\nunlink f\nfsck --json\nlseek 0 0\nread 0 4\n";
  for (const args of [["shell"], ["shell", "--atomic"]]) {
    assert.match(
      (await place.ufs(args, { input })).out,
      /"status":"clean"[^]*Data read in : text\n$/,
    );
  }
});

testWith(
  ["debugfs"],
  "fsck does not judge an image with a feature that it does not know",
  async () => {
    using place = scratch();
    await place.sh(`
      ufs mkfs
      debugfs -w -R 'ssv feature_compat 0x100000' disk
    `);
    const { code, err } = await place.ufs(["fsck", "--repair"]);
    assert.deepEqual([code, /cannot check: unknown/.test(err)], [8, true]);
  },
);

testWith(["e2fsck"], "an unused directory record of 8 bytes is found and mended", async () => {
  using place = scratch();
  await place.sh(`
    ufs mkfs
    ufs write f kept
  `);
  // The entry of f gives up its last 8 bytes.
  poke(place.disk, 261 * 1024 + 28, [992 & 255, 992 >> 8]);
  poke(place.disk, 261 * 1024 + 1020, [8]);
  assert.ok(!e2fsck(place.disk).isClean);
  assert.equal((await place.ufs(["fsck"])).code, 4);
  assert.equal((await place.ufs(["fsck", "--repair"])).code, 1);
  assertClean(place.disk);
  assert.equal(await place.sh("ufs cat f"), "kept");
});
