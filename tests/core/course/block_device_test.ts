/** The course's calls on the caller's own block_read and block_write. */

import assert from "node:assert/strict";
import { concat } from "../../../lib/core/base/bytes.ts";
import * as ufs from "../../../lib/mod.ts";
import { assertClean } from "../../support/e2fs.ts";
import { assertSameBytes, bytes, scratch, text } from "../../support/host.ts";

/** It keeps the very arrays that it is given, as a simple one would. */
class Blocks {
  blocks = Array.from({ length: ufs.FS_SIZE }, () => new Uint8Array(512).fill(0xa5));
  writesLeft = Infinity;

  block_read(n, buf) {
    buf.set(this.blocks[n]);
  }

  block_write(n, buf) {
    assert.ok(n < ufs.FS_SIZE && buf.length === 512);
    if (this.writesLeft-- === 0) throw new Error("a bad sector");
    this.blocks[n] = buf;
  }
}

Deno.test("each call has written its blocks when it returns", () => {
  using place = scratch();
  const disk = new Blocks();
  assert.deepEqual([ufs.fs_init(disk), ufs.fs_mkdir("d"), ufs.fs_mkfs()], [0, -1, 0]);
  assert.equal(ufs.fs_write(ufs.fs_open("f", ufs.FS_O_RDWR), bytes("hello"), 5), 5);
  Deno.writeFileSync(place.disk, concat(disk.blocks));
  assertClean(place.disk);
  assert.equal(ufs.FileSystem.fromBytes(concat(disk.blocks)).readFile("f", "utf8"), "hello");
  const buf = new Uint8Array(9);
  assert.deepEqual([ufs.fs_init(disk), ufs.fs_read(ufs.fs_open("f", 1), buf, 9)], [0, 5]);
  assert.equal(text(buf.subarray(0, 5)), "hello");
});

Deno.test("a write that throws gives -1, and the disk is as it was", () => {
  const disk = new Blocks();
  ufs.fs_init(disk);
  ufs.fs_mkfs();
  const before = concat(disk.blocks).subarray(0, 262 * 1024);
  for (let good = 0; good < 12; good++) {
    disk.writesLeft = good;
    assert.equal(ufs.fs_mkdir("d"), -1);
    assertSameBytes(concat(disk.blocks).subarray(0, 262 * 1024), before);
  }
  assert.equal(ufs.fs_mkdir("d"), 0);
});

Deno.test("an object of the wrong shape, or one whose reads fail, gives -1", () => {
  const block_write = () => {};
  const reading = (block_read) => ({ block_read, block_write });
  const throwing = reading(() => JSON.parse("{"));
  const wrongDisks = [
    null,
    7,
    {},
    reading(1),
    throwing,
    reading(() => -1),
    reading(async () => {}),
  ];
  for (const disk of wrongDisks) {
    assert.deepEqual([ufs.fs_init(disk), ufs.fs_mkfs(), ufs.fs_open("f", 3)], [-1, -1, -1]);
  }
});

Deno.test("a count of 0 gives 0 on any open descriptor, and a directory reads as its entries", () => {
  ufs.fs_init(new Blocks());
  ufs.fs_mkfs();
  const buf = new Uint8Array(2000);
  const fds = [ufs.fs_open("f", 2), ufs.fs_open("f", 1), ufs.fs_open(".", 1)];
  for (const fd of fds) {
    assert.deepEqual([ufs.fs_read(fd, buf, 0), ufs.fs_write(fd, null, 0)], [0, 0]);
  }
  assert.deepEqual([ufs.fs_read(9, buf, 0), ufs.fs_write(9, buf, 0)], [-1, -1]);
  assert.deepEqual([ufs.fs_read(fds[2], buf, 2000), ufs.fs_read(fds[2], buf, 1)], [1024, 0]);
  assert.deepEqual([...buf.subarray(0, 9)], [2, 0, 0, 0, 12, 0, 1, 2, ".".charCodeAt(0)]);
});
