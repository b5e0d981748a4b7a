/** Real files and real signals: a journal is only ever played into the state that it belongs to. */

import assert from "node:assert/strict";
import { crc32 } from "../../../lib/core/base/checksum.ts";
import { finish } from "../../../lib/core/base/steps.ts";
import { writeFile } from "../../../lib/core/fs/files.ts";
import { FileSystem } from "../../../lib/mod.ts";
import { assertClean, debugfsWrite, e2fsck, poke } from "../../support/e2fs.ts";
import {
  assertFailure,
  assertSameBytes,
  bytes,
  converse,
  finished,
  onLinux,
  scratch,
  shWithoutPowers,
  spawn,
  testWith,
  UFS,
  until,
} from "../../support/host.ts";
import { contentsOf, inSession, makeSample } from "../../support/sample.ts";

/** Leaves `disk` and `disk-journal` as a kill does in the middle of a write. Returns the old contents. */
function crash(place) {
  const live = place.path("live");
  makeSample(live);
  const before = contentsOf(live);
  inSession(live, (session) => {
    finish(writeFile(finish(session.begin("write")), "other", [new Uint8Array(90_000).fill(1)]));
    session.writeOut();
    Deno.copyFileSync(live, place.disk);
    Deno.copyFileSync(`${live}-journal`, place.path("disk-journal"));
  });
  Deno.removeSync(live);
  return before;
}

Deno.test("crc32 gives the standard check value, whole or in parts", () => {
  assert.deepEqual([crc32(bytes("123456789")), crc32(bytes("56789"), crc32(bytes("1234")))], [
    0xcbf43926,
    0xcbf43926,
  ]);
});

onLinux.test("the next command recovers, even a reader that comes through a symlink", async () => {
  using place = scratch();
  const before = crash(place);
  assert.equal(
    await place.sh(`
      mkdir far
      ln -s ../disk far/link
      ufs -i far/link cat a/small 2>&1
      ls far
    `),
    "smalllink\n",
  );
  assert.deepEqual(place.names(), ["disk", "far"]);
  assertClean(place.disk);
  assert.deepEqual(contentsOf(place.disk), before);
  await place.sh(`
    ufs -i far/link mkfs
    test -L far/link
    test -z $(ufs ls)
  `);
});

Deno.test("recovery at one offset does not cut off a file system made at another since", () => {
  using place = scratch();
  const live = place.path("live");
  makeSample(`${live}?offset=1M`);
  const before = contentsOf(`${live}?offset=1M`);
  inSession(`${live}?offset=1M`, (session) => {
    finish(writeFile(finish(session.begin("write")), "other", [bytes("half done")]));
    session.writeOut();
    for (const end of ["", "-journal-1048576"]) Deno.copyFileSync(live + end, place.disk + end);
  });
  makeSample(`${place.disk}?offset=2M`);
  for (const at of ["1M", "2M"]) assert.deepEqual(contentsOf(`${place.disk}?offset=${at}`), before);
});

onLinux.test("a backup copied over a crashed image does not get its journal", async () => {
  using place = scratch();
  crash(place);
  await place.sh(
    `
      ufs -i backup mkfs
      ufs -i backup write f text
      cp backup disk
      ufs ls
      cmp backup disk
      ufs mkdir d
    `,
  );
  assert.deepEqual(place.names(), ["backup", "disk"]);
});

testWith(
  ["e2fsck", "debugfs"],
  "nor does an image that another tool has written since",
  async () => {
    const otherTools = [
      (image) => e2fsck(image, "-fy"),
      (image) => debugfsWrite(image, "mkdir theirs"),
    ];
    for (const meddle of otherTools) {
      using place = scratch();
      crash(place);
      meddle(place.disk);
      const theirs = Deno.readFileSync(place.disk);
      await place.sh("ufs ls");
      assertSameBytes(Deno.readFileSync(place.disk), theirs);
    }
  },
);

const NOT_CLEAN = {
  "copied away from its journal": (place) => Deno.removeSync(place.path("disk-journal")),
  "whose journal has a wrong byte": (place) => poke(place.path("disk-journal"), 3000, [0x55]),
  "whose journal is cut short": (place) => Deno.truncateSync(place.path("disk-journal"), 3000),
  "marked not clean by another tool": (place) => {
    makeSample(place.disk);
    poke(place.disk, 1024 + 0x3a, [0]);
  },
};

for (const [name, spoil] of Object.entries(NOT_CLEAN)) {
  onLinux.test(`on an image ${name}, reads warn and writes are refused until a repair`, async () => {
    using place = scratch();
    crash(place);
    spoil(place);
    const before = Deno.readFileSync(place.disk);
    const read = await place.ufs(["cat", "a/small"]);
    assert.deepEqual([read.code, read.out], [0, "small"]);
    assert.match(read.err, /interrupted|not clean/);
    assertFailure(await place.ufs(["mkdir", "d"]), /ufs fsck --repair/);
    assert.equal(
      (await place.ufs(["shell"], { input: "cd a\nmkdir d\n" })).out,
      "OK\nProblem with making directory\n",
    );
    assertSameBytes(Deno.readFileSync(place.disk), before);
    assert.equal((await place.ufs(["fsck", "--repair"])).code, 1);
    await place.sh("ufs mkdir d");
    assertClean(place.disk);
  });
}

onLinux.test("someone's file under the journal's name is set aside, not deleted", async () => {
  using place = scratch();
  assert.match(
    await place.sh(`
      ufs mkfs
      echo diary > disk-journal
      ufs mkdir d 2>&1
      cat disk-journal.*
    `),
    /it is now .*\ndiary\n$/,
  );
});

onLinux.test("a read-only file or folder can be read, crashed or not, and refuses writes", async () => {
  using place = scratch();
  crash(place);
  const out = await shWithoutPowers(
    place,
    `
      exec 2>&1
      chmod 444 disk
      ufs cat other | wc -c
      echo 'cat a/small' | ufs shell
      exits 1 ufs mkdir d
      chmod 644 disk
      ufs ls >/dev/null
      chmod 555 .
      ufs cat a/small
      echo
      exits 1 ufs mkdir d
      exits 1 ufs mkfs
      echo 'mkdir d' | exits 1 ufs shell
    `,
  );
  assert.match(
    out,
    /^15000\nsmall\n.*disk: Permission denied\nsmall\n.*Cannot create the journal.*\n.*mkfs: .*Permission denied; .*folder that you can write to\nProblem with making/,
  );
  assertClean(place.disk);
});

onLinux.test("a real host error gives a clear message and the old image", async () => {
  using place = scratch();
  const out = await place.sh(`
    ufs mkfs --size 8M
    ufs write f old
    trap '' XFSZ
    (
      ulimit -f 2000
      exits 1 ufs create f 5M 2>&1
      printf 'mkdir d\\ncreate f 5000000\\n' | exits 1 ufs shell 2>&1
    )
    ufs cat f
    ufs ls
  `);
  assert.match(
    out,
    /^ufs: create: disk: The host reports: File too large\nufs: shell: .*were not saved\noldf\n$/,
  );
  assertClean(place.disk);
});

for (const signal of ["SIGKILL", "SIGINT"]) {
  onLinux.test(`${signal} in the middle of a large write leaves the old file`, async () => {
    using place = scratch();
    await place.sh(`
      ufs mkfs --size 900M
      head -c 30M /dev/urandom > old
      ufs write f < old
    `);
    for (const journalSize of [1, 20e6]) {
      const child = spawn(UFS, ["create", "f", "850M"], { cwd: place.dir });
      await child.stdin.close();
      await until(() =>
        place.names().includes("disk-journal") &&
        Deno.statSync(place.path("disk-journal")).size >= journalSize
      );
      child.kill(signal);
      const result = await finished(child);
      assert.equal(result.signal, signal);
      if (signal === "SIGINT") {
        assert.match(result.err, /^ufs: create: Interrupted; .*undone\n$/);
        assert.deepEqual(place.names(), ["disk", "old"]);
      }
      await place.sh("ufs cat f | cmp - old");
      assertClean(place.disk);
    }
  });
}

onLinux.test("a killed shell keeps what it acknowledged, and its unlinked file is reclaimed", async () => {
  using place = scratch();
  const free = JSON.parse(
    await place.sh(`
      ufs mkfs
      ufs df --json
    `),
  ).freeBlocks;
  const shell = converse(place);
  await shell.ask("create f 50000\nopen f 3\nunlink f\nmkdir kept\n", "OK\n");
  await shell.stop("SIGKILL");
  assert.equal(await place.sh("ufs ls"), "kept\n");
  assertClean(place.disk);
  using fs = FileSystem.mount(place.disk);
  assert.equal(fs.df().freeBlocks, free - 1);
});
