/** fsck on other tools' images: it accepts what e2fsck accepts, and promises no more than is true. */

import assert from "node:assert/strict";
import { check, repair } from "../../../lib/images/check/fsck.ts";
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
import { assertSameBytes, runSync, scratch, testWith } from "../../support/host.ts";
import { seeded } from "../../support/random.ts";
import { contentsOf, fsck } from "../../support/sample.ts";

const TOOLS = ["mke2fs", "debugfs", "e2fsck"];
const EXT3 = ["3M", "-t", "ext3", "-b", "1024", "-g", "1024", "-E", "resize=50000"];
const ask = (...requests) => (image) => debugfsWrite(image, ...requests);
const inJournal = (at, data) => (image) => poke(image, blockOf(image, "<8>") * 1024 + at, data);
const listAsBad = (pattern) => (image) =>
  debugfsWrite(image, `sif <1> block[0] ${pattern.exec(debugfs(image, "stats").out)[1]}`);

function make(image, flags = EXT3) {
  mke2fs(image, ...flags);
  using fs = FileSystem.mount(image);
  fs.mkdir("d");
  fs.writeFile("d/f", seeded(1).bytes(20_000));
}

const HARMLESS = {
  "inode tables that are marked as zeroed": [ask("set_bg 0 flags 4"), ["64M", "-t", "ext2"]],
  "a file deleted in 1970": [
    (image) => runSync("E2FSPROGS_FAKE_TIME=1", ["debugfs", "-w", "-R", "rm d/f", image]),
  ],
  "a sparse file of 3 TiB": [ask(`sif d/f size ${3 * 2 ** 40}`), [
    "2M",
    "-t",
    "ext2",
    "-b",
    "4096",
  ]],
  "stale totals": [ask("ssv free_blocks_count 0", "ssv free_inodes_count 0")],
  "an entry of unknown type": [(image) => poke(image, blockOf(image, "d") * 1024 + 31, [0])],
  "a bad block in a backup": [ask("sif <1> block[0] 1025")],
  "a removed journal": [(image) => runSync("tune2fs", ["-O", "^has_journal", image])],
  "a disk that was grown": [(image) => runSync("resize2fs", [image, "11M"])],
  "two backups only": [() => {}, ["40M", "-t", "ext3", "-O", "sparse_super2"]],
  "revision 0": [() => {}, ["9M", "-r", "0"]],
};

for (const [name, [plant, flags]] of Object.entries(HARMLESS)) {
  testWith(TOOLS, `fsck, like e2fsck, accepts ${name}`, () => {
    using place = scratch();
    make(place.disk, flags);
    plant(place.disk);
    assert.equal(e2fsck(place.disk).code, 0);
    assert.deepEqual(fsck(place.disk, check).findings, []);
    assert.equal(fsck(place.disk, repair).status, "clean");
    assertClean(place.disk);
  });
}

const MENDED = {
  "an impossible size of a descriptor": [
    (image) => poke(image, 1024 + 0xfe, [255, 255]),
    /size of a descriptor/,
  ],
  "a file taken for the orphan file": [(image) => poke(image, 1024 + 0x280, [13]), /orphan file/],
  "the flag of a hash index that is not there": [ask("sif d flags 0x1000"), /hash index/],
  "a cleared resize inode": [ask("clri <7>"), /spare descriptor/],
  "a stray pointer in the resize inode": [ask("sif <7> block[0] 900"), /spare descriptor/],
  "the journal's count of blocks": [ask("sif <8> blocks 2"), /count of blocks/],
  "blocks in an unused reserved inode": [ask("sif <6> blocks 2"), /not blank/],
  "a bad block past the end": [ask("sif <1> block[0] 99999"), /cannot own/],
  "a bad block in a file": [
    (image) => debugfsWrite(image, `sif <1> block[0] ${blockOf(image, "d/f")}`),
    /another pointer/,
  ],
  "a directory with a socket's mode": [ask("sif d mode 0140755"), /holds a directory/],
  "a directory with a symlink's mode": [ask("sif d mode 0120755"), /holds a directory/],
  "a root with a file's mode": [ask("sif <2> mode 0100755"), /holds a directory/],
  "a file with a device's mode": [ask("sif d/f mode 020644"), /holds a file/],
  "a lost superblock": [(image) => poke(image, 1024, new Uint8Array(2048)), /lost or damaged/],
  "a cleared journal inode": [ask("clri <8>"), /journal, but is not a file/],
  "a bad pointer in the journal's inode": [ask("sif <8> block[3] 999999"), /block 999999/],
  "a journal without its header": [inJournal(0, [0]), /header is damaged/],
};

for (const [name, [plant, pattern]] of Object.entries(MENDED)) {
  testWith(TOOLS, `fsck mends ${name} on ext3, and keeps every file`, () => {
    using place = scratch();
    make(place.disk);
    const before = contentsOf(place.disk);
    plant(place.disk);
    assert.notEqual(e2fsck(place.disk).code, 0);
    const { status, findings } = fsck(place.disk, repair);
    assert.match(findings.map(({ problem }) => problem).join("\n"), pattern);
    assert.equal(status, "repaired");
    assertClean(place.disk);
    assert.deepEqual(contentsOf(place.disk), before);
  });
}

const LEFT = {
  "a journal that was never played": [inJournal(0x1f, [1]), /never played/],
  "a journal without its feature": [ask("feature -has_journal"), /has_journal feature is off/],
  "spare descriptor blocks without their feature": [ask("feature -resize_inode"), /resize_inode/],
  "a bad block in a bitmap": [listAsBad(/block bitmap at (\d+)/), /in the block bitmap/],
  "a bad block in an inode table": [listAsBad(/inode table at (\d+)/), /in the inode table/],
  "files among the reserved inodes": [ask("ssv first_ino 20"), /reserved, but that is in use/],
};

for (const [name, [plant, pattern]] of Object.entries(LEFT)) {
  testWith(TOOLS, `fsck reports ${name}, and changes nothing`, () => {
    using place = scratch();
    make(place.disk);
    debugfsWrite(place.disk, "sif d/f dtime 1700000000");
    plant(place.disk);
    const before = Deno.readFileSync(place.disk);
    for (const work of [check, repair]) {
      const { status, findings } = fsck(place.disk, work);
      assert.equal(status, "damaged");
      assert.match(findings.at(-1).problem, pattern);
    }
    assertSameBytes(Deno.readFileSync(place.disk), before);
  });
}

testWith(TOOLS, "what ufs cannot mend gets exit 4, and no advice to repair", async () => {
  using place = scratch();
  make(place.disk);
  debugfsWrite(place.disk, "feature -has_journal");
  for (const args of [["fsck"], ["fsck", "--repair"]]) {
    const { code, out } = await place.ufs(args);
    assert.equal(code, 4);
    assert.match(out, /Nothing was changed: ufs cannot mend this/);
  }
});

testWith(TOOLS, "the groups' counts decide what is free", () => {
  using place = scratch();
  make(place.disk);
  const usage = () => {
    using fs = FileSystem.mount(place.disk);
    return fs.df();
  };
  const before = usage();
  debugfsWrite(place.disk, "ssv free_blocks_count 0", "ssv free_inodes_count 0");
  assert.deepEqual(usage(), before);
  using fs = FileSystem.mount(place.disk);
  fs.writeFile("new", new Uint8Array(2 ** 20).fill(1));
  fs.unmount();
  assertClean(place.disk);
});

testWith(
  TOOLS,
  "on the Hurd's disk, a translator's block is its file's own, and goes with it",
  () => {
    using place = scratch();
    make(place.disk, ["1M", "-t", "ext2", "-o", "hurd"]);
    debugfsWrite(
      place.disk,
      "write /dev/null t",
      "sif t translator 200",
      "sif t blocks 8",
      "sif t file_acl_hi 1",
    );
    e2fsck(place.disk, "-fy");
    assert.deepEqual(fsck(place.disk, check).findings, []);
    for (const block of [blockOf(place.disk, "d/f"), 99999]) {
      debugfsWrite(place.disk, `sif d translator ${block}`);
      assert.equal(fsck(place.disk, repair).status, "repaired");
      assertClean(place.disk);
    }
    {
      using fs = FileSystem.mount(place.disk);
      fs.unlink("t");
    }
    assertClean(place.disk);
  },
);
