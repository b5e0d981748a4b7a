import assert from "node:assert/strict";
import { FileSystem } from "../../lib/mod.ts";
import { assertClean, debugfs } from "../support/e2fs.ts";
import { runSync, scratch, testWith } from "../support/host.ts";

const KiB = 1024, MiB = 1024 * KiB;

Deno.test("the default disk is the course's, and its root is empty", () => {
  using fs = FileSystem.inMemory();
  const { blockSize, blocks, inodes } = fs.df();
  assert.deepEqual([blockSize, blocks, inodes, fs.list()], [1024, 1024, 2048, []]);
});

testWith(["e2fsck"], "e2fsck accepts every geometry, around the edges of groups too", () => {
  using place = scratch();
  for (const blockSize of [1024, 2048, 4096]) {
    const group = 8 * blockSize * blockSize;
    for (
      const size of [
        64 * KiB,
        MiB + 1,
        group,
        group + 2 * blockSize,
        group + 600 * blockSize,
        10 * group,
      ]
    ) {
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
