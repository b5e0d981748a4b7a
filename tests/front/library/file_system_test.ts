/** The library's exports, and its FileSystem class. */

import assert from "node:assert/strict";
import * as library from "../../../lib/mod.ts";
import { assertClean } from "../../support/e2fs.ts";
import { assertSameBytes, scratch, text } from "../../support/host.ts";
import { seeded } from "../../support/random.ts";

const { FileSystem, FsError } = library;

Deno.test("the library exports exactly what it has promised", () => {
  const calls = "init mkfs open close read write lseek mkdir rmdir cd link unlink stat".split(" ");
  const constants = "DIRECTORY FILE_TYPE FS_O_RDONLY FS_O_RDWR FS_O_WRONLY FS_SIZE".split(" ");
  const others = ["FileSystem", "FsError", "FREE_INODE", "MAX_FILE_NAME", "shell_ls"];
  const promised = [...others, ...constants, ...calls.map((call) => `fs_${call}`)];
  assert.deepEqual(Object.keys(library).sort(), promised.sort());
});

Deno.test("FileSystem throws an FsError with the code and the path", () => {
  using fs = FileSystem.inMemory();
  fs.writeFile("f", "");
  assert.throws(() => fs.stat("a/b"), FsError);
  assert.throws(() => fs.stat("a/b"), { code: "ENOENT", path: "a/b" });
  assert.throws(() => fs.stat("f/"), { code: "ENOTDIR" });
  assert.throws(() => fs.writeFile("new/", ""), { code: "EISDIR" });
  assert.throws(() => fs.mkdir("f/x", { parents: true }), { code: "ENOTDIR" });
  assert.throws(() => fs.stat("./".repeat(2048)), { code: "ENAMETOOLONG" });
  fs.unmount();
  assert.throws(() => fs.stat("f"), { code: "EBADF" });
});

Deno.test("a transaction that throws is undone, with its descriptors and its cd", () => {
  using fs = FileSystem.inMemory();
  const before = fs.df();
  assert.throws(() =>
    fs.transaction(() => {
      fs.mkdir("d");
      fs.cd("d");
      fs.write(fs.open("f", 3), "text");
      throw new RangeError();
    }), RangeError);
  assert.deepEqual([fs.df(), fs.list(), fs.pwd()], [before, [], "/"]);
  assert.throws(() => fs.close(0), { code: "EBADF" });
  assert.throws(() => fs.transaction(() => Promise.resolve(fs.mkdir("d"))), /synchronous/);
});

Deno.test("an inner transaction larger than the cache is undone alone", () => {
  using place = scratch();
  using fs = FileSystem.format(place.disk, { size: 120 * 2 ** 20 });
  const kept = seeded(1).bytes(40 * 2 ** 20);
  const other = seeded(2).bytes(45 * 2 ** 20);
  fs.transaction(() => {
    fs.writeFile("f", kept);
    assert.throws(() =>
      fs.transaction(() => {
        fs.writeFile("f", other);
        fs.writeFile("g", other);
        fs.writeFile("h", other);
      }), { code: "ENOSPC" });
    fs.writeFile("after", "text");
  });
  assertSameBytes(fs.readFile("f"), kept);
  assert.deepEqual(fs.list().map(({ name }) => name), ["f", "after"]);
  assertClean(place.disk);
});

Deno.test("a read-only mount shares the image and refuses changes", () => {
  using place = scratch();
  using writer = FileSystem.format(place.disk);
  writer.writeFile("f", "text");
  assert.throws(() => FileSystem.mount(place.disk, { readOnly: true, wait: 0 }), { code: "EBUSY" });
  writer.unmount();
  using one = FileSystem.mount(place.disk, { readOnly: true });
  using two = FileSystem.mount(place.disk, { readOnly: true, wait: 0 });
  assert.equal(text(one.readFile("f")), "text");
  assert.throws(() => two.unlink("f"), { code: "EROFS" });
});

Deno.test("every inode can be used, and then the error says that none is left", () => {
  using fs = FileSystem.inMemory({ inodes: 32 });
  for (let left = fs.df().freeInodes; left > 0; left--) fs.writeFile(`${left}`, "");
  assert.throws(() => fs.mkdir("d"), { code: "ENOSPC", message: /^d: .*no inodes left/ });
});

Deno.test("a file takes 32,000 links and no more", () => {
  using fs = FileSystem.inMemory();
  fs.writeFile("1", "");
  fs.transaction(() => {
    for (let n = 2; n <= 32_000; n++) fs.link("1", `${n}`);
  });
  assert.throws(() => fs.link("1", "more"), { code: "EMLINK" });
});

Deno.test("FileSystem refuses data that is neither bytes nor text, and keeps the file", () => {
  using fs = FileSystem.inMemory();
  fs.writeFile("f", "old");
  const fd = fs.open("f", 3);
  for (const data of [new ArrayBuffer(4), new Uint16Array(2), 5, [1], undefined]) {
    const calls = [
      () => fs.writeFile("f", data),
      () => fs.write(fd, data),
      () => fs.read(fd, data),
    ];
    for (const call of calls) {
      assert.throws(call, { code: "EINVAL" });
    }
  }
  assert.equal(new TextDecoder().decode(fs.readFile("f")), "old");
});

Deno.test("an owner or a type of the wrong form is refused, not passed over", () => {
  using place = scratch();
  using fs = FileSystem.inMemory();
  const calls = [
    () => fs.chown("/", 1000, 1000),
    () => fs.put(place.dir, "/", { owner: 0 }),
    () => FileSystem.inMemory({ from: place.dir, owner: 0 }),
    () => fs.find("/", { type: "d" }),
  ];
  for (const call of calls) assert.throws(call, { code: "EINVAL", message: /must be/ });
});

Deno.test("when both names of a link are wrong, the error is about the old one", () => {
  using fs = FileSystem.inMemory();
  fs.writeFile("f", "");
  assert.throws(() => fs.link("missing", "f/new"), { code: "ENOENT", path: "missing" });
});
