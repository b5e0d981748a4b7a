/** mkfs --from. */

import assert from "node:assert/strict";
import { FileSystem } from "../../../lib/mod.ts";
import { assertClean, debugfs } from "../../support/e2fs.ts";
import { onLinux, runSync, scratch, testScript, testWith } from "../../support/host.ts";
import { MAKE_TREE } from "../../support/trees.ts";

const AWKWARD_TREES = {
  "nothing": ":",
  "many empty files": "seq 20000 | xargs touch",
  "many directories": "seq 3000 | xargs mkdir",
  "long names": "seq -f %0255g 3000 | xargs touch",
  "one-byte files": "head -c 4000 /dev/urandom | split -b 1 -a 3",
  "a deep tree": "mkdir -p $(printf 'd/%.0s' {1..1500})",
  "a symlink too long for 1 KiB blocks": "ln -s $(printf 't%.0s' {1..3000}) link",
  "scattered marks": `
    for i in $(seq 300); do
      printf x | dd of=f bs=300K seek=$i conv=notrunc status=none
    done
  `,
  "a large file": "head -c 70M /dev/urandom > f",
};

for (const [name, script] of Object.entries(AWKWARD_TREES)) {
  onLinux.test(`without a size, it fits ${name}, with room left`, async () => {
    using place = scratch();
    await place.sh(`
      mkdir tree
      cd tree
      ${script}
    `);
    using fs = FileSystem.format(place.disk, { from: place.path("tree") });
    const { blocks, freeBlocks, freeInodes, blockSize } = fs.df();
    assert.ok(freeBlocks * blockSize >= 2 ** 20 && freeInodes >= 50);
    assert.ok(freeBlocks < blocks / 2 || blocks * blockSize < 8e6, "it is not wasteful");
    assertClean(place.disk);
  });
}

onLinux.test("with SOURCE_DATE_EPOCH, the same content gives the same bytes", async () => {
  using place = scratch();
  await place.sh(`
    ${MAKE_TREE}
    export SOURCE_DATE_EPOCH=1400000000
    find tree -print0 | sort -z | tar --null --no-recursion -T - --transform 's,^tree,.,' -cf a.tar
    find tree -print0 | sort -rz | tar --null --no-recursion -T - --transform 's,^tree,.,' -czf b.tar
    cp -a --sparse=never tree copy
    touch copy/plain
    ufs -i 1 mkfs --from tree
    ufs -i 2 mkfs --size 20M
    ufs -i 2 create junk 9M
    TZ=Asia/Tokyo LC_ALL=C.UTF-8 ufs -i 2 mkfs --from copy
    ufs -i 3 mkfs --from a.tar
    ufs -i 4 mkfs --from b.tar
    for i in 1 2 3 4; do
      ufs -i $i write note text
      cmp 1 $i
    done
  `);
  using fs = FileSystem.mount(place.path("1"));
  assert.deepEqual([fs.stat("plain").mtime, fs.stat("large").mtime], [1400000000, 1234567890]);
  assertClean(place.path("1"));
});

testWith(["dumpe2fs", "debugfs"], "a reproducible image's UUID follows its contents", async () => {
  using place = scratch();
  const changes = [
    ":",
    "mv f g",
    "echo 22 > g",
    "echo 33 > g",
    "chmod 600 g",
    "ln -s a l",
    "ln -sf b l",
  ];
  const uuids = new Set();
  const generations = new Set();
  await place.sh(`
    mkdir tree
    echo 1 > tree/f
  `);
  for (const change of changes) {
    await place.sh(`
      cd tree
      ${change}
    `);
    FileSystem.format(place.disk, { from: place.path("tree"), size: 30 << 20, epoch: 9 }).unmount();
    const [uuid, ...backups] = [1, 8193, 24577].map((block) =>
      runSync("dumpe2fs", ["-h", `-osuperblock=${block}`, "-oblocksize=1024", place.disk]).out
        .match(/UUID: +(\S+)/)[1]
    );
    assert.deepEqual(backups, [uuid, uuid]);
    uuids.add(uuid);
    generations.add(debugfs(place.disk, "stat <12>").out.match(/Generation: (\d+)/)[1]);
  }
  assert.deepEqual([uuids.size, generations.size], [changes.length, changes.length]);
  assertClean(place.disk);
});

Deno.test("an image is not taken for an empty archive", () => {
  using place = scratch();
  FileSystem.format(place.disk).unmount();
  assert.throws(() => FileSystem.inMemory({ from: place.disk }), /holds an ext2 .*export/);
});

testScript(
  [],
  "a feature that was turned off, and that the contents need, gets a warning",
  `
    mkdir t
    truncate -s 3G t/f
    ufs mkfs -t ext4 -O ^large_file,^ext_attr --from t
  `,
  /^ufs: .*the feature large_file is on after all, since the contents need it\n$/,
);

testScript(
  ["e2fsck"],
  "when the inode tables tip a size over, mkfs names a number of inodes that works",
  `
    mkdir t
    head -c 6700K <(yes) >t/f
    tar -C t -cf t.tar f
    for source in t t.tar; do
      rm -f disk
      exits 1 ufs mkfs -t ext4 --size 8M --from $source 2>log
      ufs mkfs -t ext4 --size 8M --from $source $(grep -oE -- '-N [0-9]+' log)
      e2fsck -fn disk >log 2>&1
      ufs cat f | cmp - t/f
    done
    exits 1 ufs mkfs -t ext4 --size 6M --from t
  `,
  /^ufs: .*give mkfs a larger --size\n$/,
);
