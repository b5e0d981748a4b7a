/** `fromBytes` and `toBytes`: an image as an array of bytes. */

import assert from "node:assert/strict";
import { FileSystem, FS_O_RDWR } from "../../../lib/mod.ts";
import { MiB, partitioned, TABLES } from "../../support/disks.ts";
import { assertClean, debugfs, mke2fs } from "../../support/e2fs.ts";
import { assertSameBytes, scratch, testWith, text } from "../../support/host.ts";

function judge(place, bytes, path) {
  const image = place.path("judged");
  Deno.writeFileSync(image, bytes);
  assertClean(image);
  return debugfs(image, `cat ${path}`).out;
}

function openNameless(fs) {
  const fd = fs.open("nameless", FS_O_RDWR);
  fs.write(fd, "x".repeat(20_000));
  fs.unlink("nameless");
  return fd;
}

testWith(["mke2fs", "debugfs"], "fromBytes and toBytes share no memory with the caller", () => {
  using place = scratch();
  mke2fs(place.path("disk"), "2M", "-t", "ext2");
  const original = Deno.readFileSync(place.path("disk"));
  const given = Buffer.concat([Buffer.alloc(1), original]).subarray(1);
  using fs = FileSystem.fromBytes(given);
  fs.writeFile("f", "one");
  assertSameBytes(given, original);
  given.fill(0);
  fs.toBytes().fill(0);
  const bytes = fs.toBytes();
  fs.writeFile("f", "two");
  assert.equal(judge(place, bytes, "f"), "one");

  using reader = FileSystem.fromBytes(bytes, { readOnly: true });
  assert.throws(() => reader.mkdir("d"), { code: "EROFS" });
  assertSameBytes(reader.toBytes(), bytes);
});

testWith(
  ["debugfs"],
  "toBytes leaves out a file that only a descriptor keeps, which stays usable",
  () => {
    using place = scratch();
    using inMemory = FileSystem.inMemory();
    using onHost = FileSystem.format(place.path("disk"));
    for (const fs of [inMemory, onHost]) {
      const fd = openNameless(fs);
      const into = new Uint8Array(2);
      fs.write(fs.open("f", FS_O_RDWR), "text");
      assert.equal(judge(place, fs.toBytes(), "f"), "text");
      fs.lseek(fd, 0);
      fs.read(fd, into);
      assert.equal(text(into), "xx");
    }
  },
);

testWith(
  ["sfdisk", "debugfs"],
  "a partitioned disk comes back whole, and changed only in its partition",
  () => {
    using place = scratch();
    partitioned(place.path("disk"), TABLES.gpt);
    for (const partition of [1, 2]) FileSystem.format(place.path("disk"), { partition }).unmount();
    const before = Deno.readFileSync(place.path("disk"));
    assert.throws(() => FileSystem.fromBytes(before), /more than one ext file system/);
    for (const partition of [2, "system"]) {
      using fs = FileSystem.fromBytes(before, { partition });
      fs.writeFile("f", "text");
      openNameless(fs);
      const after = fs.toBytes();
      assert.equal(judge(place, after.subarray(2 * MiB, 4 * MiB), "f"), "text");
      assertSameBytes(after.subarray(0, 2 * MiB), before.subarray(0, 2 * MiB));
      assertSameBytes(after.subarray(4 * MiB), before.subarray(4 * MiB));
    }
  },
);

Deno.test("fromBytes and toBytes say why they refuse", () => {
  assert.throws(() => FileSystem.fromBytes("disk"), { code: "EINVAL" });
  assert.throws(() => FileSystem.fromBytes(new Uint8Array()), /Not formatted; FileSystem.inMemory/);
  const fs = FileSystem.inMemory();
  assert.throws(() => FileSystem.fromBytes(fs.toBytes().subarray(0, 9000)), /cut off/);
  assert.throws(() => fs.transaction(() => fs.toBytes()), /inside a transaction/);
  fs.unmount();
  assert.throws(() => fs.toBytes(), { code: "EBADF" });
  using huge = FileSystem.inMemory({ size: 2049 * MiB, inodes: 1000 });
  assert.throws(() => huge.toBytes(), { code: "EFBIG" });
});

Deno.test("in memory, undoing a large change needs no permission", { permissions: "none" }, () => {
  using fs = FileSystem.inMemory({ size: 48 * MiB, blockSize: 4096 });
  const old = new Uint8Array(40 * MiB).fill(1);
  fs.writeFile("f", old);
  const failing = () => {
    fs.writeFile("f", new Uint8Array(old.length).fill(2), { offset: 0 });
    fs.stat("missing");
  };
  fs.transaction(() => assert.throws(() => fs.transaction(failing), { code: "ENOENT" }));
  assertSameBytes(fs.readFile("f"), old);
});
