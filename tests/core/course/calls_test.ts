/** The course's rules for its thirteen calls. */

import assert from "node:assert/strict";
import * as ufs from "../../../lib/mod.ts";
import { assertClean } from "../../support/e2fs.ts";
import { bytes, onLinux, run, scratch, text } from "../../support/host.ts";

const { fs_init, fs_mkfs, fs_open, fs_close, fs_read, fs_write, fs_lseek } = ufs;
const { fs_mkdir, fs_rmdir, fs_cd, fs_link, fs_unlink, fs_stat } = ufs;
const { equal, deepEqual } = assert;

const write = (fd, data) => fs_write(fd, bytes(data), data.length);
const fillDisk = (fd) => fs_write(fd, new Uint8Array(2 ** 20), 2 ** 20);
const touch = (name) => equal(fs_close(fs_open(name, 2)), 0);

function read(fd, count) {
  const buffer = new Uint8Array(count);
  const got = fs_read(fd, buffer, count);
  return got < 0 ? got : text(buffer.subarray(0, got));
}

function stat(name) {
  const buffer = {};
  return fs_stat(name, buffer) === 0 ? buffer : undefined;
}

/** Read from the file itself, since an open descriptor keeps the image locked. */
function freeCounts(disk) {
  return [...new Uint32Array(Deno.readFileSync(disk).buffer, 1024 + 12, 2)];
}

function rule(name, check) {
  Deno.test(name, async () => {
    using place = scratch();
    deepEqual([fs_init(place.disk), fs_mkfs()], [0, 0]);
    await check(place);
    equal(fs_init(place.disk), 0);
    equal(Deno.statSync(place.disk).size, ufs.FS_SIZE * 512);
    assertClean(place.disk);
  });
}

Deno.test("the constants have the course's values", () => {
  const { FS_SIZE, FS_O_RDONLY, FS_O_WRONLY, FS_O_RDWR, DIRECTORY, FILE_TYPE } = ufs;
  deepEqual([FS_SIZE, FS_O_RDONLY, FS_O_WRONLY, FS_O_RDWR, DIRECTORY, FILE_TYPE], [
    2048,
    1,
    2,
    3,
    1,
    2,
  ]);
});

Deno.test("fs_init accepts a missing or raw disk, on which only fs_mkfs works", () => {
  using place = scratch();
  deepEqual([fs_init(place.disk), fs_mkdir("d"), fs_open("f", 3), place.names()], [0, -1, -1, []]);
  Deno.writeFileSync(place.disk, new Uint8Array(2 ** 20).fill(7));
  deepEqual([fs_init(place.disk), fs_mkdir("d"), fs_mkfs(), fs_mkdir("d")], [0, -1, 0, 0]);
  assertClean(place.disk);
});

rule("fs_init mounts at the root, whatever directory is stored", async (place) => {
  fs_mkdir("d");
  fs_cd("d");
  equal((await place.ufs(["cd", "d"])).code, 0);
  equal(fs_init(place.disk), 0);
  equal(stat(".").inodeNo, 2);
});

rule("fs_mkfs drops old files, descriptors and the current directory", () => {
  fs_mkdir("d");
  fs_cd("d");
  const fd = fs_open("/f", 3);
  equal(fs_mkfs(), 0);
  deepEqual([stat("f"), write(fd, "x"), fs_close(fd), stat(".").inodeNo], [undefined, -1, -1, 2]);
});

rule("fs_open refuses other flags, and a failed open creates nothing", () => {
  for (const flag of [0, 4, -1, 7, 1.5, NaN, 1]) equal(fs_open("f", flag), -1);
  equal(stat("f"), undefined);
});

rule("fs_open gives the lowest free descriptor, and 256 of them", () => {
  for (let fd = 0; fd < 256; fd++) equal(fs_open("f", 3), fd);
  deepEqual([fs_open("new", 3), stat("new")], [-1, undefined]);
  deepEqual([fs_close(9), fs_close(3), fs_open("f", 1), fs_open("f", 1)], [0, 0, 3, 9]);
});

rule("fs_open starts at offset 0 and never truncates", () => {
  write(fs_open("f", 2), "abcdef");
  write(fs_open("f", 2), "X");
  write(fs_open("f", 3), "");
  equal(read(fs_open("f", 1), 10), "Xbcdef");
});

rule("a directory opens for reading only, and reads as its entries", () => {
  deepEqual([fs_open(".", 2), fs_open(".", 3), fs_open(".", 1), read(0, 1)], [-1, -1, 0, "\x02"]);
});

rule("fs_close fails on a descriptor that is not open", () => {
  touch("f");
  for (const fd of [0, -1, 256, 0.5, "length"]) equal(fs_close(fd), -1);
});

rule("fs_read advances, stops at the end, and checks its descriptor and count", () => {
  write(fs_open("f", 2), "abcde");
  const fd = fs_open("f", 1);
  deepEqual([read(fd, 0), read(fd, 2), read(fd, 9), read(fd, 9)], ["", "ab", "cde", ""]);
  deepEqual([read(0, 1), fs_read(fd, new Uint8Array(1), -1), fs_read(fd, new Uint8Array(1), 2)], [
    -1,
    -1,
    -1,
  ]);
});

rule("fs_write is short when the disk fills, and then fails", (place) => {
  const fd = fs_open("f", 3);
  const [free] = freeCounts(place.disk);
  // All free blocks but one single, one double and two second-level pointer blocks.
  deepEqual([fillDisk(fd), write(fd, "x"), write(fd, "")], [(free - 4) * 1024, -1, 0]);
  equal(stat("f").numBlocks, free);
});

rule("fs_write fails past the largest size, and on a read-only descriptor", () => {
  const fd = fs_open("f", 3);
  const largest = (12 + 256 + 256 ** 2 + 256 ** 3) * 1024;
  fs_lseek(fd, largest - 1);
  deepEqual([write(fd, "ab"), write(fd, "c"), stat("f").size], [1, -1, largest]);
  equal(write(fs_open("f", 1), "x"), -1);
});

rule("a write of nothing changes nothing, and an empty file holds no block", (place) => {
  const fd = fs_open("f", 3);
  const before = Deno.readFileSync(place.disk);
  fs_lseek(fd, 5000);
  deepEqual([write(fd, ""), stat("f").size, stat("f").numBlocks], [0, 0, 0]);
  deepEqual(Deno.readFileSync(place.disk), before);
});

rule("fs_lseek is absolute, may pass the end, and leaves a gap of zeros", () => {
  const junk = fs_open("junk", 3);
  write(junk, "#".repeat(9000));
  fs_unlink("junk");
  fs_close(junk);
  const fd = fs_open("f", 3);
  write(fd, "ab");
  deepEqual([fs_lseek(fd, 3000), stat("f").size, fs_lseek(fd, -1), write(fd, "z")], [
    3000,
    2,
    -1,
    1,
  ]);
  equal(fs_lseek(fd, 1), 1);
  equal(read(fd, 4000), `b${"\0".repeat(2998)}z`);
});

rule("fs_mkdir makes . and .., and fails on a name that exists", () => {
  touch("f");
  deepEqual([fs_mkdir("d"), fs_mkdir("d"), fs_mkdir("f"), fs_mkdir(".")], [0, -1, -1, -1]);
  deepEqual([stat("d/.").inodeNo, stat("d/..").inodeNo], [stat("d").inodeNo, 2]);
  deepEqual([stat("d").links, stat(".").links], [2, 3]);
});

rule("fs_mkdir on a full disk creates nothing", (place) => {
  fillDisk(fs_open("f", 3));
  const before = Deno.readFileSync(place.disk);
  deepEqual([fs_mkdir("d"), stat("d")], [-1, undefined]);
  deepEqual(Deno.readFileSync(place.disk), before);
});

rule("fs_rmdir takes only empty directories", () => {
  fs_mkdir("d");
  touch("d/f");
  for (const name of ["d", "d/f", ".", "..", "/", "missing"]) equal(fs_rmdir(name), -1);
  fs_unlink("d/f");
  deepEqual([fs_rmdir("d/."), fs_rmdir("d"), stat("d"), stat(".").links], [-1, 0, undefined, 2]);
});

rule("a directory that is open can be removed, and goes at its close", (place) => {
  const before = freeCounts(place.disk);
  fs_mkdir("d");
  deepEqual([fs_open("d", 1), fs_rmdir("d"), fs_close(0), freeCounts(place.disk)], [
    0,
    0,
    0,
    before,
  ]);
});

rule("fs_cd takes only directories, and .. of the root is the root", () => {
  touch("f");
  fs_mkdir("d");
  deepEqual([fs_cd("f"), fs_cd("missing"), fs_cd(".."), stat(".").inodeNo], [-1, -1, 0, 2]);
  deepEqual([fs_cd("d"), stat("f"), stat("../f").size, fs_rmdir("../d")], [0, undefined, 0, -1]);
});

rule("fs_link shares the inode, never replaces, and refuses directories", () => {
  write(fs_open("a", 2), "one");
  touch("b");
  fs_mkdir("d");
  deepEqual([fs_link("a", "b"), fs_link("d", "e"), fs_link("x", "y"), fs_link("a", "d/c")], [
    -1,
    -1,
    -1,
    0,
  ]);
  deepEqual([stat("d/c"), stat("a").links, stat("b").size], [stat("a"), 2, 0]);
});

rule("fs_unlink frees a file with its last link, and refuses directories", (place) => {
  fs_mkdir("d");
  const before = freeCounts(place.disk);
  write(fs_open("a", 2), "one");
  fs_close(0);
  fs_link("a", "b");
  deepEqual([fs_unlink("d"), fs_unlink("a"), fs_unlink("a"), stat("b").links], [-1, 0, -1, 1]);
  deepEqual([fs_unlink("b"), freeCounts(place.disk)], [0, before]);
});

rule("an unlinked file stays usable until its last close", (place) => {
  const before = freeCounts(place.disk);
  const [a, b] = [fs_open("f", 3), fs_open("f", 1)];
  deepEqual([fs_unlink("f"), write(a, "still here"), fs_close(a), read(b, 20)], [
    0,
    10,
    0,
    "still here",
  ]);
  deepEqual(freeCounts(place.disk), [before[0] - 1, before[1] - 1]);
  deepEqual([fs_close(b), freeCounts(place.disk)], [0, before]);
});

rule("fs_stat fills the course's five fields", () => {
  write(fs_open("f1", 3), "0123456789");
  deepEqual(stat("f1"), { inodeNo: 12, type: 2, links: 1, size: 10, numBlocks: 1 });
  deepEqual(stat("."), { inodeNo: 2, type: 1, links: 2, size: 1024, numBlocks: 1 });
});

rule("a name has up to 255 bytes, and a longer one is refused, never cut", () => {
  touch("n".repeat(255));
  touch("é".repeat(127));
  for (const name of ["n".repeat(256), "é".repeat(128), "", "a\0b"]) {
    deepEqual([fs_open(name, 3), fs_mkdir(name), fs_unlink(name), stat(name)], [
      -1,
      -1,
      -1,
      undefined,
    ]);
  }
});

rule("the course's example: of eleven entries in three blocks, any three less take two", () => {
  // Four such entries fill a block, with room for . and .. beside them.
  const names = Array.from({ length: 11 }, (_, i) => `d/${i}`.padEnd(242, "n"));
  fs_mkdir("d");
  for (const removed of [[0, 1, 2], [0, 4, 8], [8, 9, 10], [3, 5, 6], [10, 7, 1]]) {
    names.forEach(touch);
    deepEqual(removed.map((i) => fs_unlink(names[i]) + stat("d").numBlocks), [3, 3, 2]);
  }
});

Deno.test("fs_mkfs and the classic mkfs raise a small disk to FS_SIZE, and keep a large one", async () => {
  using place = scratch();
  for (const [before, after] of [[30720, 2 ** 20], [2 ** 21, 2 ** 21]]) {
    Deno.writeFileSync(place.disk, new Uint8Array(before));
    deepEqual([fs_init(place.disk), fs_mkfs(), Deno.statSync(place.disk).size], [0, 0, after]);
    Deno.writeFileSync(place.disk, new Uint8Array(before));
    const input = "mkfs\ncreate f 70656\nstat f\n";
    assert.match((await place.ufs(["shell", "--classic"], { input })).out, /Size +: 72422\n/);
    equal(Deno.statSync(place.disk).size, after);
  }
});

onLinux.test("shell_ls prints the shell's table for the current directory", async () => {
  using place = scratch();
  const input = `import * as ufs from "${import.meta.resolve("../../../lib/mod.ts")}";
    ufs.fs_init();
    const before = ufs.shell_ls();
    ufs.fs_mkfs();
    ufs.fs_mkdir("d");
    ufs.fs_cd("d");
    ufs.fs_close(ufs.fs_open("f", 2));
    console.log(before, ufs.shell_ls(), ufs.MAX_FILE_NAME, ufs.FREE_INODE);`;
  const flags = ["--allow-read", "--allow-write", "--allow-sys=uid"];
  const options = { input, cwd: place.dir, env: { NO_COLOR: "1" } };
  const { out, err } = await run(Deno.execPath(), ["run", ...flags, "-"], options);
  const table = await place.sh("echo ls d | ufs shell");
  assert.match(table, /^f {32}F {4}13 {5}0$/m);
  equal(out, `${table}-1 0 32 0\n`, err);
});

rule("a missing name or buffer gives -1, as any other error does", () => {
  touch("f");
  for (const wrong of [null, undefined, 5]) {
    const results = [
      ...[fs_mkdir, fs_rmdir, fs_cd, fs_unlink].map((call) => call(wrong)),
      fs_open(wrong, 3),
      fs_link(wrong, "g"),
      fs_link("f", wrong),
      fs_stat(wrong, {}),
      fs_stat("f", wrong),
    ];
    deepEqual(results, results.map(() => -1));
  }
});
