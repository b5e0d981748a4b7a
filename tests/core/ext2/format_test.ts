/** Making an ext2 file system, judged by e2fsck and mke2fs. */

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { FileSystem } from "../../../lib/mod.ts";
import { assertClean, debugfs, mke2fs, poke } from "../../support/e2fs.ts";
import { assertSameBytes, runSync, scratch, testWith } from "../../support/host.ts";

const KiB = 1024;
const MiB = 1024 * KiB;

Deno.test("the default disk is the course's, and its root is empty", () => {
  using fs = FileSystem.inMemory();
  const { blockSize, blocks, inodes } = fs.df();
  assert.deepEqual([blockSize, blocks, inodes, fs.list()], [1024, 1024, 2048, []]);
});

testWith(["e2fsck"], "e2fsck accepts every geometry, around the edges of groups too", () => {
  using place = scratch();
  for (const blockSize of [1024, 2048, 4096]) {
    const group = 8 * blockSize * blockSize;
    const diskSizes = [
      64 * KiB,
      MiB + 1,
      group,
      group + 2 * blockSize,
      group + 600 * blockSize,
      10 * group,
    ];
    for (const size of diskSizes) {
      FileSystem.format(place.disk, { size, blockSize }).unmount();
      assert.equal(Deno.statSync(place.disk).size, size);
      assertClean(place.disk);
    }
  }
});

Deno.test("mkfs gives at least the inodes asked for, or says that they do not fit", () => {
  using place = scratch();
  for (const [size, inodes] of [[MiB, 1], [MiB, 7000], [8 * MiB, 20_000], [100 * MiB, 300_000]]) {
    using fs = FileSystem.format(place.disk, { size, inodes });
    assert.ok(fs.df().inodes >= inodes);
    assertClean(place.disk);
  }
  assert.throws(() => FileSystem.inMemory({ inodes: 9000 }), /cannot hold .* 9000 inodes/);
});

Deno.test("a large image is a sparse file", () => {
  using place = scratch();
  using fs = FileSystem.format(place.disk, { size: 100 * 1024 * MiB });
  assert.equal(fs.df().blockSize, 4096);
  assert.ok(Deno.statSync(place.disk).blocks * 512 < 20 * MiB);
});

testWith(["e2fsck", "debugfs"], "e2fsck can rebuild the image from each backup superblock", () => {
  using place = scratch();
  for (const group of [1, 3, 5, 7]) {
    using fs = FileSystem.format(place.disk, { size: 63 * MiB });
    fs.writeFile("f", "kept");
    assert.ok(
      runSync("e2fsck", ["-fy", "-B", "1024", "-b", `${group * 8192 + 1}`, place.disk]).code <= 1,
    );
    assert.equal(debugfs(place.disk, "cat f").out, "kept");
  }
});

testWith(["debugfs"], "a new file in a large inode is born now", () => {
  using place = scratch();
  using fs = FileSystem.format(place.disk, { size: 64 * MiB, epoch: 0x60000000 });
  fs.writeFile("f", "");
  for (const path of ["/", "f"]) {
    assert.match(debugfs(place.disk, `stat ${path}`).out, /crtime: 0x60000000:00000000/);
  }
});

testWith(["mke2fs"], "mkfs in place wipes old backup superblocks, in its own range only", () => {
  const size = 20 * MiB;
  const flagSets = [["-b1024"], ["-b1024", "-g3000"], ["-b1024", "-O^sparse_super,^resize_inode"]];
  for (const flags of flagSets) {
    // Without the old superblock, only the usual places are known.
    for (const isLost of flags.includes("-g3000") ? [false] : [false, true]) {
      using place = scratch();
      mke2fs(place.disk, "36M", "-text2", "-Lformer", ...flags);
      if (isLost) poke(place.disk, KiB, new Uint8Array(KiB));
      const before = Buffer.from(Deno.readFileSync(place.disk).buffer);
      assert.ok(before.subarray(2 * KiB, size).includes("former"));
      FileSystem.format(`${place.disk}?offset=0`, { size, blockSize: 4096, force: true }).unmount();
      const after = Buffer.from(Deno.readFileSync(place.disk).buffer);
      assert.ok(!after.subarray(0, size).includes("former"), `${flags}`);
      assertSameBytes(after.subarray(size), before.subarray(size));
      assertClean(place.disk);
    }
  }
});

Deno.test("resize is advised only once there is a file system to resize", () => {
  using place = scratch();
  const from = place.path("tree");
  const size = 256 * 1024;
  const data = new Uint8Array(size).fill(1);
  Deno.mkdirSync(from);
  Deno.writeFileSync(`${from}/f`, data);
  // A file system at an offset is made in place, not in a draft.
  Deno.writeFileSync(place.disk, new Uint8Array(2 * size));
  const image = `${place.disk}?offset=4096`;
  for (const type of [undefined, "ext4"]) {
    assert.throws(() => FileSystem.format(image, { type, size, from }), {
      advice: "give mkfs a larger --size",
    });
  }
  using fs = FileSystem.format(image, { size });
  assert.throws(() => fs.writeFile("f", data), { advice: /ufs resize/ });
});
