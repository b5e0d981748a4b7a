/** Damaged input gets an error, never a crash or a hang. */

import assert from "node:assert/strict";
import { FileSystem } from "../../lib/mod.ts";
import { blockOf, debugfsWrite, poke } from "../support/e2fs.ts";
import { assertFailure, assertSameBytes, RUNS_ALL, scratch, testWith } from "../support/host.ts";
import { makeSample } from "../support/sample.ts";
import { fuzz, TARGETS } from "./targets.ts";

/** CI runs every seed. A few are enough to keep a change in check until then. */
const SHARE = RUNS_ALL ? 1 : 1 / 4;

for (const [name, [, seeds]] of Object.entries(TARGETS)) {
  Deno.test(`fuzz: ${name}`, async () => {
    for (let seed = 0; seed < seeds * SHARE; seed++) await fuzz(name, seed);
  });
}

const ask = (...requests) => (image) => debugfsWrite(image, ...requests);

/** Name: how to plant it, a command that meets it, and the structure that the error must name. */
const MET = {
  "an entry of length zero": [(image) => poke(image, blockOf(image, "many") * 1024 + 4, [0, 0]), [
    "ls",
    "many",
  ], /directory inode/],
  "absurd geometry": [ask("ssv blocks_count 4000000000"), ["ls"], /superblock/],
  "no blocks per group": [ask("ssv blocks_per_group 0"), ["ls"], /superblock/],
  "a cut-off file": [(image) => Deno.truncateSync(image, 500_000), ["ls"], /cut off/],
  "a bitmap that offers a used block": [
    ask("freeb 270"),
    ["create", "f", "9K"],
    /block bitmap of group 0/,
  ],
  "a pointer at the descriptors": [ask("sif other block[0] 2"), [
    "write",
    "other",
    "x",
    "--offset",
    "0",
  ], /points at block 2/],
};

for (const [name, [plant, args, pattern]] of Object.entries(MET)) {
  testWith(["debugfs"], `${name} gets an error that points to fsck, and no write`, async () => {
    using place = scratch();
    makeSample(place.disk);
    plant(place.disk);
    const before = Deno.readFileSync(place.disk);
    const result = await place.ufs(args);
    assertFailure(result, pattern);
    assert.match(result.err, /run `ufs fsck`/);
    assertSameBytes(Deno.readFileSync(place.disk), before);
  });
}

testWith(["debugfs"], "a circle of '..' ends pwd with an error", () => {
  using place = scratch();
  makeSample(place.disk);
  debugfsWrite(place.disk, "unlink a/..", "link a/b a/..");
  using fs = FileSystem.mount(place.disk);
  fs.cd("a/b");
  assert.throws(() => fs.pwd(), { code: "EUCLEAN" });
});
