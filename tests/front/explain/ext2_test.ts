/** map, inspect and --trace on ext2, judged by debugfs, dumpe2fs and the bytes of the image. */

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { blockOf, debugfs, mke2fs } from "../../support/e2fs.ts";
import { runSync, scratch, SLOW, testWith } from "../../support/host.ts";
import { makeSample } from "../../support/sample.ts";

const blocksOf = (image, path) =>
  debugfs(image, `blocks ${path}`).out.trim().split(" ").map(Number);
const sorted = (numbers) => numbers.toSorted((a, b) => a - b);

testWith(["debugfs"], "map marks exactly the blocks that debugfs gives a file", async () => {
  using place = scratch();
  makeSample(place.disk);
  for (const path of ["a/b/large", "sparse", "many"]) {
    const cells = (await place.sh(`ufs map ${path}`)).match(/(?<=^ *\d+ )\S+$/gm).join("");
    const marked = [...cells.matchAll(/[#@]/g)].map(({ index }) => index);
    assert.deepEqual(marked, sorted(blocksOf(place.disk, path)));
    assert.equal(cells.match(/\./g).length, JSON.parse(await place.sh("ufs df --json")).freeBlocks);
  }
});

testWith(
  [SLOW],
  "map fits any terminal at any disk size, and a small file still shows",
  async () => {
    using place = scratch();
    for (const size of ["64K", "1M", "77M", "300G"]) {
      await place.sh(`
        ufs mkfs --size ${size}
        ufs create f 20K
      `);
      for (const [columns, rows] of [[80, 24], [40, 20], [132, 12], [250, 70]]) {
        const map = await place.sh(`COLUMNS=${columns} LINES=${rows} ufs map f`);
        const lines = map.split("\n");
        assert.ok(lines.length <= rows && lines.every((line) => line.length <= columns), map);
        assert.match(map, /^ *\d+ \S*#/m);
      }
    }
  },
);

testWith(
  ["debugfs", "dumpe2fs"],
  "inspect agrees with e2fsprogs about an image of theirs",
  async () => {
    using place = scratch();
    mke2fs(place.disk, "30M", "-t", "ext2", "-b", "1024");
    await place.sh(`
      ufs create f 9M
      ufs write f far --offset 100M
    `);
    const range = ([, first, last = first]) =>
      Array.from({ length: last - first + 1 }, (_, i) => +first + i);
    const shown = [...(await place.sh("ufs inspect f")).matchAll(/: blocks? (\d+)(?:-(\d+))?$/gm)];
    assert.deepEqual(shown.flatMap(range), blocksOf(place.disk, "f"));
    const dump = runSync("dumpe2fs", [place.disk]).out;
    const summary = await place.sh("ufs inspect");
    const groups = [
      ...dump.matchAll(
        /Block bitmap at (\d+).*\n.*at (\d+).*\n.*at (\S+).*\n +(\d+) free blocks, (\d+) free inodes/g,
      ),
    ];
    assert.equal(groups.length, 4);
    for (const [, ...cells] of groups) assert.match(summary, new RegExp(` ${cells.join(" +")} `));
    assert.ok(summary.includes(/UUID: +(\S+)/.exec(dump)[1]));
  },
);

testWith(
  ["debugfs"],
  "--trace names every block that changes, and changes nothing itself",
  async () => {
    using place = scratch();
    makeSample(place.disk);
    await place.sh(`
      ufs cd a
      cp disk twin
    `);
    for (const words of [["create", "new", "20K"], ["rm", "-r", "/many"], ["mv", "b", "/b"]]) {
      const before = Deno.readFileSync(place.disk);
      const env = { SOURCE_DATE_EPOCH: "1800000000" };
      const { err, out } = await place.ufs(["--trace", ...words], { env });
      await place.ufs(["-i", "twin", ...words], { env });
      const after = Deno.readFileSync(place.disk);
      assert.deepEqual([out, Buffer.compare(after, Deno.readFileSync(place.path("twin")))], [
        "",
        0,
      ]);
      assert.doesNotMatch(err, /: +data/);
      for (let at = 0; at < after.length; at += 1024) {
        if (
          Buffer.compare(before.subarray(at, at + 1024), after.subarray(at, at + 1024)) === 0
        ) continue;
        assert.match(err, new RegExp(`^write block ${at / 1024}: `, "m"));
      }
    }
    const { err } = await place.ufs(["cat", "new", "--trace"]);
    assert.match(err, new RegExp(`^read  block ${blockOf(place.disk, "/a")}: +directory /a$`, "m"));
    assert.match(
      err,
      new RegExp(`^read  block ${blockOf(place.disk, "/a/new", 19)}: +file /a/new$`, "m"),
    );
  },
);
