/** The options that the library's methods accept and refuse. */

import assert from "node:assert/strict";
import { FileSystem } from "../../../lib/mod.ts";

Deno.test("Node's spellings of options work as in Node", () => {
  using fs = FileSystem.inMemory();
  fs.mkdir("a/b", { recursive: true });
  fs.mkdir("private", 0o700);
  fs.writeFile("f", "one", "utf8");
  fs.writeFile("f", "é", { flag: "a" });
  fs.writeFile("f", "O", { flag: "r+", encoding: "utf-8" });
  assert.equal(fs.readFile("f", "utf8"), "Oneé");
  assert.equal(fs.readFile("f", { encoding: "utf8" }), "Oneé");
  assert.deepEqual([fs.stat("a/b").type, fs.stat("private").mode], ["directory", 0o700]);
  assert.throws(() => fs.writeFile("f", "", { flag: "wx" }), { code: "EEXIST" });
  assert.throws(() => fs.writeFile("g", "", { flag: "r+" }), { code: "ENOENT" });
  fs.mkdir("p/q", { recursive: true, mode: 0o700 });
  fs.mkdir("r/s", { parents: true, mode: 0o700 });
  for (const path of ["f", "new"]) fs.writeFile(path, "", { flag: "a", mode: 0o600 });
  const modes = ["p", "p/q", "r", "r/s", "f", "new"].map((path) => fs.stat(path).mode);
  assert.deepEqual(modes, [0o700, 0o700, 0o755, 0o700, 0o644, 0o600]);
  // What `map` adds, and keys that mean nothing to any file system, do no harm.
  assert.equal(["f"].map(fs.stat, fs)[0].size + ["f"].map(fs.readFile, fs)[0].length, 10);
  fs.remove("a", { recursive: true, maxRetries: 3, note: "mine" });
});

Deno.test("an option that would ask for another result is refused, and nothing changes", () => {
  using fs = FileSystem.inMemory({ epoch: 1 });
  fs.writeFile("f", "text");
  fs.mkdir("d");
  const fd = fs.open("f", 3);
  const before = fs.toBytes();
  const calls = [
    () => fs.writeFile("f", "eA==", "base64"),
    () => fs.writeFile("f", "x", { createNew: true }),
    () => fs.writeFile("g", "x", { create: false }),
    () => fs.writeFile("f", "x", { flag: "r" }),
    () => fs.readFile("f", "hex"),
    () => fs.readFile("g", { flag: "a+" }),
    () => fs.touch("f", new Date(5000)),
    () => fs.write(fd, new Uint8Array(9), 2, 3),
    () => fs.read(fd, new Uint8Array(9), 0, 2, 1),
    () => fs.lseek(fd, 0, 2),
    () => fs.list("/", { recursive: true }),
    () => fs.rmdir("d", { recursive: true }),
    () => fs.copy("f", "g", { force: false }),
    () => fs.copy("f", "g", { filter: () => false }),
    () => fs.touch("f", { mtime: 5 }),
    () => fs.chown("f", { uid: 1 }, { "no-dereference": true }),
    () => FileSystem.fromBytes(before, { readonly: true }),
    () => FileSystem.inMemory({ block_size: 4096 }),
  ];
  for (const call of calls) assert.throws(call, { code: "EINVAL" }, `${call}`);
  assert.deepEqual(fs.toBytes(), before);
});

Deno.test("data that is given for a path gets a short error", () => {
  using fs = FileSystem.inMemory();
  const data = new Uint8Array(100_000).fill(65);
  for (const wrong of [data, new TextDecoder().decode(data)]) {
    assert.throws(() => fs.importTar(wrong), ({ name, message }) => {
      return name === "FsError" && message.length < 200;
    });
  }
});
