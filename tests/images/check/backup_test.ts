/** A backup superblock is used only if the rest of the disk bears it out. */

import assert from "node:assert/strict";
import { check, repair } from "../../../lib/images/check/fsck.ts";
import { FileSystem } from "../../../lib/mod.ts";
import { assertClean, blockOf, debugfsWrite, mke2fs, poke } from "../../support/e2fs.ts";
import { assertSameBytes, scratch, testWith } from "../../support/host.ts";
import { contentsOf, fsck } from "../../support/sample.ts";

const TOOLS = ["mke2fs", "debugfs", "e2fsck"];
const MiB = 2 ** 20;

/** Leaves what was in the file, wherever the new file system does not write. */
const format = (image, size, { offset = 0, blockSize = 1024, inodes = 64 } = {}) =>
  mke2fs(
    image,
    size,
    ...`-t ext2 -O ^resize_inode -b ${blockSize} -N ${inodes} -E nodiscard,offset=${offset}`.split(
      " ",
    ),
  );
const lose = (image, length = 1024) => poke(image, 1024, new Uint8Array(length));

const MISLEADING = {
  "the superblock of a partition": (image) => format(image, "12M", { offset: 8 * MiB }),
  "a backup from before the block size changed": (image) => {
    format(image, "20M");
    format(image, "20M", { blockSize: 4096 });
    lose(image);
  },
  "a backup from a larger file system": (image) => {
    format(image, "16M", { inodes: 128 });
    format(image, "4M");
    lose(image);
  },
  "a backup from a larger file system, with the descriptors lost too": (image) => {
    format(image, "16M", { inodes: 128 });
    format(image, "4M");
    lose(image, 2048);
  },
  "a backup from before the disk was partitioned": (image) => {
    format(image, "20M");
    format(image, "4M", { offset: MiB });
    lose(image);
  },
  "a backup that leads to no root": (image) => {
    format(image, "20M");
    poke(image, blockOf(image, "/") * 1024, new Uint8Array(1024));
    lose(image);
  },
};

for (const [name, plant] of Object.entries(MISLEADING)) {
  testWith(TOOLS, `fsck is not misled by ${name}`, () => {
    using place = scratch();
    Deno.writeFileSync(place.disk, new Uint8Array());
    Deno.truncateSync(place.disk, 20 * MiB);
    plant(place.disk);
    const before = Deno.readFileSync(place.disk);
    for (const work of [check, repair]) {
      let said;
      try {
        said = fsck(place.disk, work).findings.at(-1).problem;
      } catch (error) {
        said = error.message;
      }
      assert.match(said, /no backup superblock|another size than the backup/);
    }
    assertSameBytes(Deno.readFileSync(place.disk), before);
  });
}

testWith(TOOLS, "an image that is stored as a file does not speak against the backup", () => {
  using place = scratch();
  format(place.disk, "20M");
  format(place.path("inner"), "200K");
  {
    using fs = FileSystem.mount(place.disk);
    fs.writeFile("inner", Deno.readFileSync(place.path("inner")));
  }
  const before = contentsOf(place.disk);
  lose(place.disk);
  assert.equal(fsck(place.disk, repair).status, "repaired");
  assertClean(place.disk);
  assert.deepEqual(contentsOf(place.disk), before);
});

testWith(TOOLS, "a backup that Linux wrote while mounted will do, if the journal is empty", () => {
  for (const isEmpty of [true, false]) {
    using place = scratch();
    mke2fs(place.disk, "3M", ..."-t ext3 -O ^resize_inode -b 1024 -g 2048 -N 32".split(" "));
    if (!isEmpty) debugfsWrite(place.disk, "jo", "jw -b 3000 /dev/zero", "jc");
    // The incompatible features: filetype and needs_recovery.
    poke(place.disk, 2049 * 1024 + 0x60, [0x2 | 0x4]);
    lose(place.disk);
    const { status, findings } = fsck(place.disk, repair);
    assert.equal(status, isEmpty ? "repaired" : "damaged");
    if (isEmpty) assertClean(place.disk);
    else assert.match(findings.at(-1).problem, /never played/);
  }
});
