/** A user's program on Node. `.ci/installed` compiles and runs it, and has e2fsck judge its images. */

import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import * as ufs from "ufs";
import { FileSystem, FS_O_RDWR, FsError, type Stat } from "ufs";

const MiB = 1024 * 1024;
const textOf = (fs: FileSystem, path: string) => Buffer.from(fs.readFile(path)).toString();

function exercise(fs: FileSystem): void {
  fs.mkdir("a/b", { parents: true });
  fs.writeFile("a/b/é\udcff", Buffer.from("text"));
  fs.link("a/b/é\udcff", "a/hard");
  fs.symlink("hard", "a/soft");
  fs.transaction(() => {
    for (let i = 0; i < 500; i++) fs.writeFile(`a/b/file-${i}`, `${i}`);
  });
  fs.copy("a", "c", { archive: true });
  fs.chmod("c", 0o700, { recursive: true });
  fs.chown("c", { uid: 7, gid: 8 }, { recursive: true });
  fs.rename("c", "d");
  fs.remove("a", { recursive: true });
  fs.cd("d");
  fs.truncate("hard", 3);
  // @ts-expect-error: without real types, this line would be accepted.
  const size: Stat["name"] = fs.stat("hard").size;
  assert.deepEqual([size, fs.pwd(), fs.list("b").length], [3, "/d", 501]);
  assert.ok(fs.df());
  assert.throws(() => fs.rmdir("b"), { code: "ENOTEMPTY" });
  const fd = fs.open("nameless", FS_O_RDWR);
  const into = Buffer.alloc(2);
  fs.write(fd, "open");
  fs.unlink("nameless");
  fs.lseek(fd, 2);
  assert.deepEqual([fs.read(fd, into), `${into}`], [2, "en"]);
}

using fresh = FileSystem.inMemory({ size: 48 * MiB, epoch: 1e9 });
exercise(fresh);
// To undo this takes more than an image on the host would keep in memory.
const large = Buffer.alloc(40 * MiB, 1);
fresh.writeFile("large", large);
assert.throws(() =>
  fresh.transaction(() => {
    fresh.writeFile("large", Buffer.alloc(large.length, 2), { offset: 0 });
    fresh.stat("missing");
  }), { code: "ENOENT" });
assert.ok(large.equals(fresh.readFile("large")));
writeFileSync("fresh.img", fresh.toBytes());

using foreign = FileSystem.fromBytes(readFileSync("mke2fs.img"));
exercise(foreign);
writeFileSync("foreign.img", foreign.toBytes());
using again = FileSystem.fromBytes(readFileSync("foreign.img"), { readOnly: true });
assert.equal(textOf(again, "d/soft"), "tex");

// Node 20 lacks many of the newer built-in functions, so each kind of work must really run here.
using shipped = FileSystem.inMemory({ type: "ext4", size: 48 * MiB });
assert.ok(shipped.resize(64 * MiB) > 48 * MiB);
assert.ok(shipped.resize("min") < 48 * MiB);
shipped.resize(48 * MiB);
shipped.trim();
shipped.tune({ label: "root", uuid: "random" });
exercise(shipped);
writeFileSync("shipped.img", shipped.toBytes());

const courseCalls = Object.entries(ufs).filter(([name]) => /^(fs|shell)_/.test(name));
assert.equal(courseCalls.length, 14);
const refusedCalls = [
  () => FileSystem.mount("fresh.img"),
  () => FileSystem.format("new.img"),
  () => FileSystem.check("fresh.img"),
  () => FileSystem.partitions("fresh.img"),
  () => FileSystem.inMemory({ from: "." }),
  () => fresh.put("fresh.img", "x"),
  () => fresh.get("hard", "x"),
  () => fresh.importTar("x.tar"),
  () => fresh.exportTar(".", "x.tar"),
  ...courseCalls.map(([, call]) => call as () => number),
];

for (const call of refusedCalls) {
  assert.throws(call, FsError);
  assert.throws(call, { code: "ENOTSUP", message: /needs Deno/ });
}

const sectors = new Uint8Array(ufs.FS_SIZE * 512);
const ownDisk: ufs.BlockLayer = {
  block_read: (n, buf) => buf.set(sectors.subarray(n * 512, (n + 1) * 512)),
  block_write: (n, buf) => sectors.set(buf, n * 512),
};
assert.deepEqual([ufs.fs_init(ownDisk), ufs.fs_mkfs(), ufs.fs_mkdir("d"), ufs.shell_ls()], [
  0,
  0,
  0,
  0,
]);
assert.equal(FileSystem.fromBytes(sectors).stat("d").type, "directory");
