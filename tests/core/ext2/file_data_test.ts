/** A file's data, through every level of block pointers. */

import assert from "node:assert/strict";
import { FileSystem } from "../../../lib/mod.ts";
import { assertClean, debugfs } from "../../support/e2fs.ts";
import { assertSameBytes, scratch, testWith, text } from "../../support/host.ts";
import { seeded } from "../../support/random.ts";

function readAt(fs, path, offset, length) {
  const fd = fs.open(path, 1);
  const buffer = new Uint8Array(length);
  fs.lseek(fd, offset);
  const count = fs.read(fd, buffer);
  fs.close(fd);
  return text(buffer.subarray(0, count));
}

for (const blockSize of [1024, 2048, 4096]) {
  Deno.test(`marks across every level of pointers read back, on blocks of ${blockSize}`, () => {
    using place = scratch();
    using fs = FileSystem.format(place.disk, { blockSize });
    const perBlock = blockSize / 4;
    const fresh = fs.df();
    const edges = [12, 12 + perBlock, 12 + perBlock + perBlock ** 2].map((block) =>
      block * blockSize
    );
    const offsets = [...edges, 2 ** 31, 2 ** 32, 5 * 2 ** 30].map((edge) => edge - 2);
    for (const offset of offsets) fs.writeFile("f", "mark", { offset });
    for (const offset of offsets) assert.equal(readAt(fs, "f", offset - 2, 6), "\0\0mark");
    assert.ok(fs.stat("f").blocks < 40);
    assertClean(place.disk);
    fs.unlink("f");
    assert.deepEqual(fs.df(), fresh);
  });

  Deno.test(`the largest file on blocks of ${blockSize} is the limit that Linux has`, () => {
    using place = scratch();
    using fs = FileSystem.format(place.disk, { blockSize });
    const largest = { 1024: 17247252480, 2048: 275415851008, 4096: 2196873666560 }[blockSize];
    fs.writeFile("f", "x", { offset: largest - 1 });
    assert.throws(() => fs.writeFile("f", "xy", { offset: largest - 1 }), {
      code: "EFBIG",
      path: "f",
    });
    assertClean(place.disk);
  });
}

testWith(["debugfs"], "debugfs reads a file that spans groups and outgrows the cache", () => {
  using place = scratch();
  using fs = FileSystem.format(place.disk, { size: 80 * 2 ** 20, blockSize: 1024 });
  const data = seeded(1).bytes(70_000_001);
  fs.writeFile("f", data);
  assertSameBytes(fs.readFile("f"), data);
  assertSameBytes(debugfs(place.disk, "cat f").data, data);
  assertClean(place.disk);
});

Deno.test("a write that has no room for data takes no pointer block", () => {
  using fs = FileSystem.inMemory({ size: 64 * 1024 });
  fs.writeFile("one block", "x");
  fs.writeFile("f", new Uint8Array(11 * 1024));
  fs.write(fs.open("filler", 2), new Uint8Array(64 * 1024));
  fs.unlink("one block");
  const fd = fs.open("f", 2);
  fs.lseek(fd, 12 * 1024);
  assert.throws(() => fs.write(fd, "x"), { code: "ENOSPC" });
  assert.deepEqual([fs.df().freeBlocks, fs.stat("f").blocks], [1, 11]);
});
