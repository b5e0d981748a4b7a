/** Journals that need recovery. debugfs writes them, and e2fsck's replay says what they mean. */

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { readBytes } from "../../../lib/core/base/device.ts";
import { MemoryDevice } from "../../../lib/core/base/memory_device.ts";
import { finish } from "../../../lib/core/base/steps.ts";
import { repair } from "../../../lib/images/check/fsck.ts";
import { ALL_FORMATS } from "../../../lib/images/session/formats.ts";
import { Image } from "../../../lib/images/session/image.ts";
import { replayOf } from "../../../lib/images/session/open.ts";
import { takeImage } from "../../../lib/images/session/recovery.ts";
import { FileSystem } from "../../../lib/mod.ts";
import { assertClean, debugfs, debugfsWrite, poke } from "../../support/e2fs.ts";
import {
  assertFailure,
  assertSameBytes,
  runSync,
  scratch,
  testWith,
  text,
} from "../../support/host.ts";
import { BLOCK, blockIn, JOURNAL_KINDS, JOURNAL_MAGIC, Journaled } from "../../support/journals.ts";
import { seeded } from "../../support/random.ts";
import { inSession } from "../../support/sample.ts";
import { fates, SimulatedFolder } from "../../support/simulator.ts";

const TOOLS = ["mke2fs", "debugfs", "e2fsck"];
const EXT3 = JOURNAL_KINDS["ext3"];
const V3 = JOURNAL_KINDS["checksums v3 and 64-bit tags"];
const DESCRIPTOR = 1;
const COMMIT = 2;
const range = (from, to) => Array.from({ length: to - from }, (_, i) => from + i);

function deviceOf(path) {
  const device = new MemoryDevice();
  device.write(0, Deno.readFileSync(path));
  return device;
}

/** The first letter of each of the first blocks of /f. */
function letters(path, count) {
  using fs = FileSystem.mount(path, { readOnly: true, onWarning() {} });
  const bytes = fs.readFile("f");
  return text(Uint8Array.from(range(0, count), (index) => bytes[index * BLOCK + 4]));
}

/** e2fsck also notes times and totals in the superblock, so that one block may differ. */
function assertPlaysAsE2fsck({ path, journal }) {
  const copy = `${path}.e2fsck`;
  const replay = replayOf(deviceOf(path), ALL_FORMATS);
  Deno.copyFileSync(path, copy);
  runSync("e2fsck", ["-y", "-E", "journal_only", copy]);
  const ours = readBytes(replay, 0, replay.size());
  const theirs = Deno.readFileSync(copy);
  // Any number past those in the log will do for the next transaction.
  const next = (bytes) => Buffer.from(blockIn(bytes, journal[0])).readUInt32BE(0x18);
  assert.ok(next(ours) >= next(theirs));
  for (const bytes of [ours, theirs]) {
    blockIn(bytes, 1).fill(0);
    blockIn(bytes, journal[0]).fill(0, 0x18, 0x1c).fill(0, 0xfc, 0x100);
  }
  assertSameBytes(ours, theirs);
}

function assertRepairs(path) {
  const before = Deno.readFileSync(path);
  const report = FileSystem.check(path);
  assert.equal(report.status, "damaged");
  assert.deepEqual(report.findings.map(({ where }) => where), ["journal"]);
  assertSameBytes(Deno.readFileSync(path), before);
  assert.deepEqual(FileSystem.check(path, { repair: true }), { ...report, status: "repaired" });
  assert.doesNotMatch(debugfs(path, "features").out, /needs_recovery|orphan_present/);
  assertClean(path);
  assert.equal(FileSystem.check(path).status, "clean");
}

for (const [name, kind] of Object.entries(JOURNAL_KINDS)) {
  testWith(TOOLS, `a journal is played as e2fsck plays it: ${name}`, () => {
    using place = scratch();
    const image = new Journaled(place.disk, kind);
    image.logRequests("mkdir d", "ssv volume_name logged");
    // More tags than one descriptor holds.
    image.write(range(0, 150), "a");
    image.write([1, 2], "b");
    const escaped = new Uint8Array(BLOCK).fill("e".charCodeAt(0));
    escaped.set(JOURNAL_MAGIC);
    image.log([image.file[4]], escaped);
    // debugfs counts revoke blocks into version 1's sum, which e2fsck and Linux do not.
    const revokes = !name.includes("v1");
    if (revokes) image.revoke([2, 3]);
    image.write([3], "c");
    image.write([0, 5], "x", "-c");
    const expected = revokes ? "ab.cea" : "abbcea";
    assertPlaysAsE2fsck(image);
    assert.equal(letters(place.disk, 6), expected);
    assertRepairs(place.disk);
    assert.equal(letters(place.disk, 6), expected);
    assert.match(debugfs(place.disk, "stats").out, /volume name: +logged/);
    assertSameBytes(blockIn(debugfs(place.disk, "cat f").data, 4), escaped);
  });
}

testWith(TOOLS, "a log wraps, at any of its blocks", () => {
  using place = scratch();
  const image = new Journaled(place.disk, EXT3);
  image.write([0, 1, 2], "a");
  image.revoke([1]);
  image.write([2], "b");
  const straight = Deno.readFileSync(place.disk);
  for (let start = 1014; start < 1024; start++) {
    Deno.writeFileSync(place.disk, straight);
    image.rotate(start);
    assertPlaysAsE2fsck(image);
    assert.equal(letters(place.disk, 4), "a.b.");
  }
});

const TORN = {
  "its commit block is missing": [EXT3, (image) => [image.indexesOf(COMMIT)[1], 0]],
  "its commit block is half written": [V3, (image) => [image.indexesOf(COMMIT)[1], 600]],
  "a copy is missing, by version 1's sum": [
    JOURNAL_KINDS["ext3 with checksums v1"],
    (image) => [image.indexesOf(COMMIT)[1] - 1, 600],
  ],
};

for (const [name, [kind, placeIn]] of Object.entries(TORN)) {
  testWith(TOOLS, `the last transaction is dropped if ${name}`, () => {
    using place = scratch();
    const image = new Journaled(place.disk, kind);
    image.write([0, 1], "a");
    image.write([1, 2], "b");
    image.poke(...placeIn(image), [7]);
    assert.equal(letters(place.disk, 3), "aa.");
    assertPlaysAsE2fsck(image);
    assertRepairs(place.disk);
  });
}

function withFastCommit(image, sequence) {
  image.poke(0, 0x2b, [0x20]);
  image.poke(0, 0x54, [0, 0, 0, 16]);
  image.poke(1024 - 16 + 1, 0, [9, 0, 8, 0, 0, 0, 0, 0, sequence, 0, 0, 0]);
}

const REFUSED = {
  "a damaged copy": [
    V3,
    (image) => image.poke(2, 9, [7]),
    /copy of block \d+ has a wrong checksum/,
  ],
  "a damaged descriptor": [
    V3,
    (image) => image.poke(image.indexesOf(DESCRIPTOR)[0], 900, [7]),
    /transaction 1 is damaged/,
  ],
  "a damaged commit before a whole one": [
    V3,
    (image) => image.poke(image.indexesOf(COMMIT)[0], 900, [7]),
    /transaction 1 is damaged/,
  ],
  "a damaged superblock": [
    V3,
    (image) => image.poke(0, 900, [7]),
    /superblock has a wrong checksum/,
  ],
  "a block beyond the disk": [EXT3, (image) => image.poke(1, 12, [1]), /would write block/],
  "a block of the journal itself": [
    EXT3,
    (image) => image.log([image.journal[2]], new Uint8Array(BLOCK)),
    /would write block/,
  ],
  "junk for the superblock": [
    EXT3,
    (image) => image.log([1], new Uint8Array(BLOCK)),
    /copy of the superblock is damaged/,
  ],
  "an unknown feature": [EXT3, (image) => image.poke(0, 0x28, [1]), /features that ufs does not/],
  "fast commits": [EXT3, (image) => withFastCommit(image, 3), /holds fast commits/],
  "another device": [EXT3, ({ path }) => poke(path, 1024 + 0xe0, [0]), /is on another device/],
};

for (const [name, [kind, spoil, pattern]] of Object.entries(REFUSED)) {
  testWith(
    TOOLS,
    `a journal is not played, and only a repair replaces a damaged one, for ${name}`,
    () => {
      using place = scratch();
      const image = new Journaled(place.disk, kind);
      image.write([0, 1], "a");
      image.write([2], "b");
      spoil(image);
      const before = Deno.readFileSync(place.disk);
      assert.throws(() => letters(place.disk, 1), pattern);
      const mend = () => FileSystem.check(place.disk, { repair: true });
      if (/unknown|fast|device/.test(name)) {
        assert.throws(mend, pattern);
        return assertSameBytes(Deno.readFileSync(place.disk), before);
      }
      assert.equal(FileSystem.check(place.disk).status, "damaged");
      assertSameBytes(Deno.readFileSync(place.disk), before);
      const { status, findings } = mend();
      assert.equal(status, "repaired");
      assert.match(findings[0].problem, pattern);
      assert.match(findings[0].repair, /what the old one held is lost/);
      assertClean(place.disk);
      assert.equal(letters(place.disk, 3), "...");
    },
  );
}

testWith(TOOLS, "old fast commits are no obstacle, and the ring ends before them", () => {
  using place = scratch();
  const image = new Journaled(place.disk, EXT3);
  image.write([0, 1], "a");
  image.rotate(1006, 1024 - 16);
  withFastCommit(image, 1);
  assert.equal(letters(place.disk, 3), "aa.");
});

testWith(TOOLS, "readers warn, writers refuse, and neither writes", async () => {
  using place = scratch();
  const image = new Journaled(place.disk, V3);
  image.logRequests("mkdir d", "unlink f", "sif <12> links_count 0", "ssv last_orphan 12");
  const before = Deno.readFileSync(place.disk);
  const listing = await place.ufs(["ls"]);
  assert.match(listing.out, /\bd\b/);
  assert.match(listing.err, /^ufs: .*journal needs recovery.*as if it were recovered\n$/);
  assertFailure(await place.ufs(["mkdir", "e"]), /needs recovery.*running machine.*fsck --repair/);
  const shell = await place.ufs(["shell"], { input: "cd d\nmkdir e\n" });
  assert.equal((shell.out + shell.err).match(/fsck --repair/g).length, 1);
  assert.equal((await place.ufs(["mkfs"])).code, 1);
  assert.equal((await place.ufs(["fsck"])).code, 4);
  assertSameBytes(Deno.readFileSync(place.disk), before);
  assertRepairs(place.disk);
  assert.match(debugfs(place.disk, "testi <12>").out, /not in use/);
});

testWith(TOOLS, "the orphan file's orphans are freed, or cut to their size", () => {
  using place = scratch();
  const image = new Journaled(place.disk, ["-text4 -Oorphan_file,^metadata_csum", ""]);
  debugfsWrite(place.disk, `write ${image.data} g`);
  const numberOf = (name) =>
    Number(/Inode: (\d+)/.exec(debugfs(place.disk, `stat ${name}`).out)[1]);
  const [f, g] = ["f", "g"].map(numberOf);
  const orphans = /Orphan file inode: +(\d+)/.exec(debugfs(place.disk, "stats").out)[1];
  image.logRequests(
    "sif f links_count 0",
    "unlink f",
    "sif g size 1500",
    `zap_block -f <${orphans}> -o 8 -l 1 -p ${f} 0`,
    `zap_block -f <${orphans}> -o 40 -l 1 -p ${g} 1`,
    "feature orphan_present",
  );
  assertRepairs(place.disk);
  assert.match(debugfs(place.disk, `testi <${f}>`).out, /not in use/);
  assert.match(debugfs(place.disk, "stat g").out, /Blockcount: 4\n/);
});

testWith(TOOLS, "an orphan file that names no file is cleared", () => {
  using place = scratch();
  new Journaled(place.disk, ["-text4 -Oorphan_file,^metadata_csum", ""]);
  const orphans = /Orphan file inode: +(\d+)/.exec(debugfs(place.disk, "stats").out)[1];
  debugfsWrite(place.disk, `zap_block -f <${orphans}> -l 1 -p 40 0`, "feature orphan_present");
  assert.throws(() => FileSystem.mount(place.disk), /orphan file is in use/);
  assert.equal(FileSystem.check(place.disk, { repair: true }).status, "repaired");
  assertClean(place.disk);
  assert.equal(letters(place.disk, 2), "..");
});

testWith(TOOLS, "a power cut during recovery leaves the journal unplayed, or all done", () => {
  using place = scratch();
  const image = new Journaled(place.disk, V3);
  const random = seeded(1);
  image.logRequests("mkdir d");
  image.write(range(0, 30), "a");
  const folder = new SimulatedFolder(new Map([["disk", deviceOf(place.disk)]]));
  const mend = (session) => finish(repair(session, "write"));
  inSession(new Image(folder, "disk"), mend, { cacheSize: 24 * BLOCK });
  const found = (files) => {
    const file = takeImage(new Image(new SimulatedFolder(files), "disk"), "write", {});
    return readBytes(file, 0, file.size());
  };
  const before = Deno.readFileSync(place.disk);
  const after = found(folder.snapshot());
  assert.notEqual(Buffer.compare(before, after), 0);
  for (let count = 0; count <= folder.log.length; count++) {
    const bytes = found(folder.afterPowerCut(count, random.pick(fates(random))));
    assert.ok(
      [before, after].some((whole) => Buffer.compare(whole, bytes) === 0),
      `event ${count}`,
    );
  }
});
