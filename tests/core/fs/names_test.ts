/** Symlinks and rename, judged by what the host's own file system does. */

import assert from "node:assert/strict";
import * as host from "node:fs";
import { FileSystem, FsError } from "../../../lib/mod.ts";
import { assertClean, debugfs } from "../../support/e2fs.ts";
import { onLinux, scratch, testScript, testWith } from "../../support/host.ts";
import { seeded } from "../../support/random.ts";

/** Each call, on the host and on ufs. No path or target climbs above the top. */
const CALLS = {
  mkdir: [(a) => Deno.mkdirSync(a), (fs, a) => fs.mkdir(a)],
  rmdir: [(a) => host.rmdirSync(a), (fs, a) => fs.rmdir(a)],
  rename: [(a, b) => Deno.renameSync(a, b), (fs, a, b) => fs.rename(a, b)],
  link: [(a, b) => Deno.linkSync(a, b), (fs, a, b) => fs.link(a, b)],
  symlink: [
    (a, _, target) => Deno.symlinkSync(target, a),
    (fs, a, _, target) => fs.symlink(target, a),
  ],
  write: [
    (a, _, text) => Deno.writeTextFileSync(a, text),
    (fs, a, _, text) => fs.writeFile(a, text),
  ],
  unlink: [
    (a) => [assert.ok(!Deno.lstatSync(a).isDirectory), Deno.removeSync(a)],
    (fs, a) => fs.unlink(a),
  ],
};

function succeeds(work, expectedError = Error) {
  try {
    work();
    return true;
  } catch (error) {
    if (!(error instanceof expectedError)) throw error;
    return false;
  }
}

onLinux.test("random names, symlinks and renames succeed and fail as they do on the host", async () => {
  for (let seed = 0; seed < 12; seed++) {
    using place = scratch();
    using fs = FileSystem.format(place.disk);
    const random = seeded(seed);
    const name = () => random.pick(["a", "b", "c", "d"]);
    const path = () => Array.from({ length: random.pick([1, 1, 2, 2, 3]) }, name).join("/");
    Deno.mkdirSync(place.path("host"));
    fs.transaction(() => {
      for (let step = 0; step < 400; step++) {
        const call = random.pick([...Object.keys(CALLS), "rename", "mkdir"]);
        const [onHost, onUfs] = CALLS[call];
        const [a, b, target] = [path(), path(), path() + random.pick(["", "", "/", "/."])];
        const expected = succeeds(() =>
          onHost(place.path(`host/${a}`), place.path(`host/${b}`), target)
        );
        assert.equal(
          succeeds(() => onUfs(fs, a, b, target), FsError),
          expected,
          `seed ${seed}: ${call} ${a} ${b} ${target}`,
        );
      }
    });
    fs.get("/", place.path("out"));
    await place.sh("diff -r --no-dereference host out");
    assertClean(place.disk);
  }
});

Deno.test("absolute symlinks start at the image's root, and forty may follow each other", () => {
  using fs = FileSystem.inMemory();
  fs.mkdir("etc/deep", { parents: true });
  fs.writeFile("etc/0", "inside");
  for (let i = 1; i <= 41; i++) fs.symlink(`/../etc/${i - 1}`, `etc/${i}`);
  fs.symlink("etc/deep", "shortcut");
  assert.deepEqual([fs.readFile("etc/40").length, fs.stat("shortcut/../0").size], [6, 6]);
  assert.deepEqual([fs.stat("shortcut").type, fs.stat("shortcut/").type], ["symlink", "directory"]);
  assert.throws(() => fs.readFile("etc/41"), { code: "ELOOP" });
});

testWith(["debugfs"], "targets of 59, 60 and 1023 bytes read back; 1024 is refused", () => {
  using place = scratch();
  using fs = FileSystem.format(place.disk);
  for (const length of [1, 59, 60, 61, 1023]) {
    const target = "t".repeat(length);
    fs.symlink(target, `${length}`);
    assert.deepEqual([fs.stat(`${length}`).target, fs.stat(`${length}`).blocks], [
      target,
      length < 60 ? 0 : 1,
    ]);
    assert.ok(
      debugfs(place.disk, `${length < 60 ? "stat" : "cat"} ${length}`).out.includes(target),
    );
  }
  assert.throws(() => fs.symlink("t".repeat(1024), "long"), { code: "ENAMETOOLONG" });
  assertClean(place.disk);
});

Deno.test("a directory grows for 300 long names from each of mkdir, link and rename", () => {
  using place = scratch();
  using fs = FileSystem.format(place.disk, { size: 4 * 2 ** 20 });
  const ways = {
    mkdir: (path) => fs.mkdir(path),
    link: (path) => fs.link("f", path),
    rename: (path) => [fs.mkdir("moved"), fs.rename("moved", path)],
  };
  fs.writeFile("f", "");
  for (const [way, add] of Object.entries(ways)) {
    fs.mkdir(way);
    fs.transaction(() =>
      Array.from({ length: 300 }, (_, i) => add(`${way}/${`${i}`.padEnd(200, "n")}`))
    );
    assert.deepEqual([fs.list(way).length, fs.stat(way).size], [300, 75 * 1024]);
  }
  assertClean(place.disk);
});

Deno.test("a shorter write and a truncate leave no old bytes and leak nothing", () => {
  using place = scratch();
  using fs = FileSystem.format(place.disk);
  const random = seeded(3);
  const twin = place.path("twin");
  for (const size of [420, 382, 300_000, 13_000, 12_288, 0]) {
    const data = random.bytes(size);
    fs.writeFile("f", data);
    Deno.writeFileSync(twin, data);
    for (const length of [size, random.below(size), size + 2000]) {
      fs.truncate("f", length);
      Deno.truncateSync(twin, length);
      assert.deepEqual(fs.readFile("f"), Deno.readFileSync(twin));
    }
    assertClean(place.disk);
  }
});

testScript(
  ["debugfs"],
  "a rename that adds no link works in a directory that is past our limit of links",
  `
    ufs mkfs -t ext3 --size 8M
    ufs mkdir -p p/{a,old} q r
    debugfs -wR 'sif p links_count 33000' disk >/dev/null 2>&1
    ufs mv p/a p/b
    ufs mv q/../r old
    ufs mv old p
    exits 1 ufs mv q p
    ufs ls p
  `,
  /^.*Too many links.*\nb\nold\n$/,
);
