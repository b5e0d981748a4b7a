/** The commands that are named after those of coreutils behave as those do. */

import assert from "node:assert/strict";
import { FileSystem } from "../../../../lib/mod.ts";
import { assertClean } from "../../../support/e2fs.ts";
import { assertFailure, onLinux, scratch, testScript } from "../../../support/host.ts";
import { MAKE_NAMES } from "../../../support/trees.ts";

onLinux.test("find, ls, du and readlink print what their namesakes do", async () => {
  using place = scratch();
  await place.sh(`
    ${MAKE_NAMES}
    ufs mkfs -t ext4 -b 4096 --from t
    ufs rmdir lost+found
  `);
  const script = (prefix) =>
    [
      "find . -name '*.log' | sort",
      "find a -type d | sort",
      "find link",
      "ls -R a",
      "ls -1d a link c/A",
      "readlink link",
    ]
      .map((line) => prefix + line).join("\n");
  assert.equal(
    await place.sh(script("ufs ")),
    await place.sh(`
      cd t
      ${script("")}
    `),
  );
  assert.equal(
    await place.sh(
      `
        ufs du a c
        ufs du -sh /
        ufs readlink -f link/b/new
        ufs ls -lh c/big | cut -d' ' -f5
        ufs tree -L1 a | tail -1
      `,
    ),
    "4\ta/.hidden\n4\ta/b\n12\ta\n16\tc\n32K\t/\n/a/b/new\n8.8K\n2 directories, 4 files\n",
  );
});

onLinux.test("ln, touch, mknod and the flags of habit do as in coreutils", async () => {
  using place = scratch();
  await place.sh(`
    ufs mkfs --size 2M
    ufs shell --atomic <<'END'
    mkdir -pm700 d/e
    touch -d '2024-05-17 12:30 +02:00' f
    chmod -r,u+x f
    cp -pf f copy
    ln f d
    ln -s d link
    ln -sf ../f link/e
    ln -sfn d/e link
    chown -h 5:6 link
    mknod -m 620 tty c 4 300
    mknod fifo p
    mv -f fifo d
    df -h
    fsck -nf
END
  `);
  {
    using fs = FileSystem.mount(place.disk);
    const { mode, mtime } = fs.stat("copy");
    const tty = fs.stat("tty");
    assert.deepEqual([mode, mtime, fs.stat("d/f").links], [0o300, 1715941800, 2]);
    assert.deepEqual([fs.stat("d").mode, fs.stat("d/e").mode, fs.stat("d/fifo").type], [
      0o755,
      0o700,
      "fifo",
    ]);
    assert.deepEqual([fs.readlink("link"), fs.readlink("d/e/f"), fs.stat("link").uid], [
      "d/e",
      "../f",
      5,
    ]);
    assert.deepEqual([tty.mode, tty.major, tty.minor], [0o620, 4, 300]);
    assert.throws(() => fs.symlink("f", "f", { force: true }), /same file/);
    assert.throws(() => fs.link("f", "./f", { force: true }), /same file/);
    assert.throws(() => fs.chown("f", "nobody"), /No user 'nobody' in the image's/);
  }
  assertClean(place.disk);
  assertFailure(await place.ufs(["touch", "-d", "2023-02-30", "f"]), /not a time/, 2);
  assertFailure(await place.ufs(["ls", "-i"]), /-i names the image.*inode numbers/, 2);
  assertFailure(await place.ufs(["rm", "-i", "f", "g"]), /No such image; here -i names the image/);
  assertFailure(await place.ufs(["help", "nosuch"]), /nosuch: No such command/, 2);
  assert.match(await place.sh("ufs mv -h"), /USAGE/);
});

testScript(
  [],
  "truncate makes a missing file, unless told not to",
  `
    ufs mkfs
    ufs truncate new 1K
    ufs truncate -c no 1K
    ufs ls
    ufs cat new | wc -c
  `,
  "new\n1024\n",
);

testScript(
  [],
  "du counts nothing twice, as GNU's does not",
  `
    ufs mkfs
    ufs mkdir -p d/e
    ufs create d/e/f 4K
    ufs du d d/e
    ufs du d/e/f d/e d
  `,
  "5\td/e\n6\td\n4\td/e/f\n1\td/e\n1\td\n",
);
