/** The features that ufs reads but does not write, on trees that mke2fs and debugfs wrote. */

import assert from "node:assert/strict";
import { folded } from "../../../lib/images/ext4/directories/casefolded.ts";
import { FileSystem } from "../../../lib/mod.ts";
import {
  assertClean,
  blockOf,
  debugfs,
  debugfsWrite,
  e2fsck,
  mke2fs,
  poke,
} from "../../support/e2fs.ts";
import { assertSameBytes, runSync, scratch, testWith, text } from "../../support/host.ts";
import { seeded } from "../../support/random.ts";

const TOOLS = ["mke2fs", "e2fsck", "debugfs", "dumpe2fs"];
/** By what the refusal says. */
const KINDS = {
  "inline_data": "-O inline_data -I 512",
  "bigalloc": "-O bigalloc -b 1024 -C 8192",
  "ea_inode, casefold, quota, project, verity": "-O ea_inode,casefold,quota,project,verity",
  "mmp": "-O mmp",
  "blocks of 64 KiB": "-b 65536 -O ^metadata_csum,^has_journal",
  "blocks of 16 KiB": "-b 16384",
};

function makeTree(top) {
  Deno.mkdirSync(`${top}/small/empty`, { recursive: true });
  Deno.mkdirSync(`${top}/many`);
  for (const size of [0, 1, 59, 60, 61, 200, 5000, 200_000]) {
    Deno.writeFileSync(`${top}/f${size}`, seeded(size + 1).bytes(size));
  }
  for (const size of [1, 59, 60, 100, 900]) Deno.symlinkSync("t".repeat(size), `${top}/l${size}`);
  for (let i = 0; i < 60; i++) {
    Deno.writeTextFileSync(`${top}/many/Straße-É${i}`.padEnd(150, "x"), `${i}`);
  }
  Deno.writeTextFileSync(`${top}/small/a`, "a");
}

function make(place, flags) {
  const top = `${place.disk}.tree`;
  makeTree(top);
  mke2fs(place.disk, "32M", "-t", "ext4", "-d", top, ...flags.split(" "));
  return top;
}

for (const [names, flags] of Object.entries(KINDS)) {
  testWith(TOOLS, `ext4 with ${names} is read, and a write is refused`, async () => {
    using place = scratch();
    const top = make(place, flags);
    const before = Deno.readFileSync(place.disk);
    await place.sh(`
      ufs get / got
      diff -r --no-dereference -x lost+found ${top} got
    `);
    assert.doesNotMatch(await place.sh("ufs export / | cat -v"), /system\.data/);
    const refusal = await place.sh("exits 1 ufs write f1 x 2>&1");
    for (const name of names.split(", ")) {
      assert.match(refusal, new RegExp(`cannot write: .*${name}`));
    }
    using fs = FileSystem.mount(place.disk, { readOnly: true });
    const free = runSync("dumpe2fs", ["-h", place.disk]).out.match(/Free blocks: +(\d+)/)[1];
    assert.equal(fs.df().freeBlocks, Number(free));
    assert.equal(text(fs.readFile("small/empty/../a")), "a");
    assertSameBytes(Deno.readFileSync(place.disk), before);
  });
}

testWith(TOOLS, "a value in an inode of its own is read, and its sum is checked", () => {
  using place = scratch();
  const value = seeded(2).bytes(4096);
  make(place, "-O ea_inode -b 4096");
  Deno.writeFileSync(`${place.disk}.value`, value);
  debugfsWrite(place.disk, `ea_set -f ${place.disk}.value f1 user.large`);
  const read = () => {
    using fs = FileSystem.mount(place.disk, { readOnly: true });
    return fs.getAttribute("f1", "user.large");
  };
  assertSameBytes(read(), value);
  const image = Deno.readFileSync(place.disk);
  let at = 0;
  while (!value.subarray(0, 16).every((byte, i) => image[at + i] === byte)) at += 4096;
  poke(place.disk, at, [~value[0]]);
  assert.throws(read, /damaged attribute in inode/);
});

testWith(
  TOOLS,
  "a casefolded directory ignores case, and finds a name through its index",
  async () => {
    using place = scratch();
    const top = make(place, "-O casefold -b 1024");
    debugfsWrite(place.disk, "sif many flags 0x40080000", "sif small flags 0x40080000");
    e2fsck(place.disk, "-fyD");
    assertClean(place.disk);
    assert.match(debugfs(place.disk, "stat many").out, /Flags: 0x40081000/);
    const other = (name) => `many/${name.toUpperCase().normalize("NFD")}`;
    const names = [...Deno.readDirSync(`${top}/many`)].map(({ name }) => name);
    const trace = await place.sh(`ufs --trace cat ${other(names[0])} 2>&1`);
    assert.equal(trace.match(/: +(hash index of )?directory \/many$/gm).length, 2, trace);
    using fs = FileSystem.mount(place.disk, { readOnly: true });
    for (const name of names) assert.equal(text(fs.readFile(other(name))), name.match(/\d+/)[0]);
    assert.equal(text(fs.readFile("small/A")), "a");
    for (const path of ["many/none", "F1"]) assert.throws(() => fs.stat(path), { code: "ENOENT" });
    assert.deepEqual(["ẞ", "ς", "ı", "İ"].map(folded), ["ss", "σ", "ı", "i\u0307"]);
  },
);

testWith(TOOLS, "with shared_blocks, a file may be larger than its disk", async () => {
  using place = scratch();
  mke2fs(place.disk, "256K", "-t", "ext2", "-b", "1024", "-O", "extent,^resize_inode");
  Deno.writeFileSync(`${place.disk}.part`, seeded(3).bytes(100 * 1024));
  debugfsWrite(place.disk, `write ${place.disk}.part f`);
  const start = blockOf(place.disk, "f");
  const extents = [1, 2, 3].flatMap((n) =>
    [100 * n, 100, start].map((word, i) => `sif f block[${3 + 3 * n + i}] ${word}`)
  );
  debugfsWrite(
    place.disk,
    ...extents.map((line) =>
      line.replace("[12]", "[IND]").replace("[13]", "[DIND]").replace("[14]", "[TIND]")
    ),
    "sif f block[0] 0x4f30a",
    "sif f size 409600",
    "sif f blocks 800",
    "feature shared_blocks",
  );
  await place.sh(`
    ufs get f got
    cat ${`${place.disk}.part `.repeat(4)} | cmp - got
  `);
});

testWith(TOOLS, "names that only a newer Unicode folds alike are two files in an index", () => {
  using place = scratch();
  const seed = "hash_seed=01234567-89ab-cdef-0123-456789abcdef";
  const names = ["d/\u2c2f", "d/\u2c5f"];
  mke2fs(place.disk, "1M", "-t", "ext4", "-b", "1024", "-O", "casefold,^has_journal", "-E", seed);
  const others = Array.from({ length: 40 }, (_, i) => `d/${i}`.padEnd(250, "n"));
  const writes = [...names, ...others].map((name) => `write /dev/null ${name}`);
  debugfsWrite(place.disk, "mkdir d", "sif d flags 0x40080000", ...writes);
  e2fsck(place.disk, "-fyD");
  assertClean(place.disk);
  using fs = FileSystem.mount(place.disk, { readOnly: true });
  assert.deepEqual(names.map((name) => fs.stat(name).inode), [13, 14]);
});
