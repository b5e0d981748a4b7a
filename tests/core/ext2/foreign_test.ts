/** Images that other tools made, and file systems inside larger files. */

import assert from "node:assert/strict";
import { FileSystem } from "../../../lib/mod.ts";
import { assertClean, debugfs, debugfsWrite, e2fsck, mke2fs } from "../../support/e2fs.ts";
import { assertFailure, scratch, testWith } from "../../support/host.ts";
import { describe, MAKE_TREE } from "../../support/trees.ts";

const MAKERS = [
  "mke2fs -t ext2",
  "mke2fs -t ext3 -b 4096",
  "mke2fs -r 0",
  "mke2fs -t ext2 -I 128 -b 2048 -O ^filetype,^sparse_super,^resize_inode,^large_file -g 2048",
  "mke2fs -t ext2 -O sparse_super2 -E stride=16 -g 2048",
  "genext2fs -z -b 60000 -N 2000",
];

for (const maker of MAKERS) {
  const tool = maker.split(" ")[0];
  testWith([tool], `an image from \`${maker}\` is read, checked and edited`, async () => {
    using place = scratch();
    await place.sh(`
      ${MAKE_TREE}
      [ $(id -u) != 0 ] || chown 7:8 tree/large
      mkdir top
      mv tree top
      ${maker} -d top disk ${tool === "mke2fs" ? "24M" : ""}
    `);
    assert.deepEqual(FileSystem.check(place.disk).findings, []);
    using fs = FileSystem.mount(place.disk);
    fs.get("tree", place.path("out"));
    assert.equal(await describe(place, "out"), await describe(place, "top/tree"));
    fs.copy("tree", "copy", { archive: true });
    fs.remove("tree", { recursive: true });
    fs.rename("copy/locked", "lost+found/moved");
    fs.writeFile("huge", "end", { offset: 5 * 2 ** 30 });
    assertClean(place.disk);
    assert.equal(debugfs(place.disk, "cat lost+found/moved/inner/file").out, "deep\n");
  });
}

testWith(
  ["e2fsck", "debugfs"],
  "debugfs finds every name after edits to an indexed directory",
  () => {
    using place = scratch();
    const name = (i) => `d/${i}`.padEnd(60, "n");
    const all = Array.from({ length: 700 }, (_, i) => i);
    mke2fs(place.disk, "8M", "-t", "ext2");
    const edit = (work) => {
      using fs = FileSystem.mount(place.disk);
      fs.transaction(() => work(fs));
    };
    edit((fs) => [fs.mkdir("d"), all.slice(0, 600).forEach((i) => fs.writeFile(name(i), `${i},`))]);
    const edits = [
      (fs) => all.slice(600).forEach((i) => fs.writeFile(name(i), `${i},`)),
      (fs) => all.filter((i) => i % 3 === 0).forEach((i) => fs.unlink(name(i))),
      (
        fs,
      ) => [
        fs.mkdir("e"),
        fs.rename("d", "e/d"),
        fs.rename("e/d", "d"),
        fs.rename(name(2), name(1)),
        fs.writeFile(name(1), "1,"),
        fs.writeFile(name(2), "2,"),
      ],
    ];
    for (const work of edits) {
      e2fsck(place.disk, "-fyD");
      assert.match(debugfs(place.disk, "stat d").out, /Flags: 0x1000/);
      assert.deepEqual(FileSystem.check(place.disk).findings, []);
      edit(work);
      assertClean(place.disk);
    }
    const kept = all.filter((i) => i % 3 !== 0);
    const out = debugfsWrite(place.disk, ...kept.map((i) => `cat ${name(i)}`));
    assert.deepEqual(out.match(/\d+(?=,)/g).map(Number), kept);
  },
);

testWith(
  ["debugfs"],
  "a shared attribute block is freed with its last user, and copies warn",
  async () => {
    using place = scratch();
    mke2fs(place.disk, "2M", "-t", "ext2", "-I", "128");
    const free = await place.sh(`
      ufs df --json
      ufs write a 1
      ufs symlink a b
    `);
    debugfsWrite(place.disk, "ea_set a user.key value");
    const block = debugfs(place.disk, "stat a").out.match(/File ACL: (\d+)/)[1];
    debugfsWrite(
      place.disk,
      `sif b file_acl ${block}`,
      "sif b blocks 2",
      `zap_block -o 4 -l 1 -p 2 ${block}`,
    );
    assertClean(place.disk);
    assert.match(
      await place.sh(`
        ufs fsck
        ufs cat b
        ufs get / out 2>&1
      `),
      /^1ufs: .*extended attributes \(b\)\n$/,
    );
    await place.sh(`
      ufs write a longer
      ufs rm a
    `);
    assertClean(place.disk);
    assert.equal(
      await place.sh(`
        ufs rm b
        ufs df --json
      `),
      free,
    );
    assertClean(place.disk);
  },
);

testWith(["mke2fs"], "a feature that cannot be written, or read, is named", async () => {
  using place = scratch();
  mke2fs(place.disk, "4M", "-t", "ext2", "-O", "quota");
  assert.equal(await place.sh("ufs ls"), "lost+found\n");
  assertFailure(await place.ufs(["mkdir", "d"]), /Read-only.*quota/);
  assertFailure(await place.ufs(["fsck"]), /quota.*e2fsck/, 8);
  debugfsWrite(place.disk, "feature compression");
  assertFailure(await place.ufs(["ls"]), /cannot read: compression/);
});

for (const offset of [2 ** 20, 5 * 2 ** 30, 32256]) {
  testWith(
    ["e2fsck"],
    `a file system at byte ${offset} of a file named a:b leaves the rest alone`,
    async () => {
      using place = scratch();
      const image = `a:b?offset=${offset}`;
      const end = offset + 2 ** 21;
      const mark = (at) => `printf edge | dd of=a:b bs=1 seek=${at} conv=notrunc status=none`;
      await place.sh(`
        ${mark(offset - 4)}
        ${mark(end)}
        mkdir c:d
        echo text > c:d/f
      `);
      assertFailure(await place.ufs(["-i", image, "mkfs"]), /other data/);
      const out = await place.sh(
        `
          ufs mkfs --size 2M
          ufs mkfs --from c:d
          exits 1 ufs create big 3M
          ufs create big 1M
          ufs mkfs --from c:d
          ufs put c:d /
          ufs fsck
          ufs cat c:d/f
          stat -c %s a:b
          for at in ${offset - 4} ${end}; do
            dd if=a:b bs=1 skip=$at count=4 status=none
          done
        `,
        { env: { UFS_IMAGE: image } },
      );
      assert.equal(out, `text\n${end + 4}\nedgeedge`);
      assertClean(place.path(image));
      assert.equal(debugfs(place.path(image), "cat f").out, "text\n");
    },
  );
}
