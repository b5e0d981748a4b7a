import assert from "node:assert/strict";
import { FileSystem } from "../../../lib/mod.ts";
import { assertClean } from "../../support/e2fs.ts";
import { scratch, text } from "../../support/host.ts";
import { seeded } from "../../support/random.ts";

const sizeOf = (name) => Math.ceil((8 + name.length) / 4) * 4;

/** The blocks that these names take when laid one after another, behind `.` and `..`. */
function blocksNeeded(names, blockSize) {
  let blocks = 1, used = 24;
  for (const name of names) {
    const size = sizeOf(name);
    if (used + size > blockSize) [blocks, used] = [blocks + 1, 0];
    used += size;
  }
  return blocks;
}

const CASES = [
  { count: 300, length: () => 9 },
  { count: 200, length: () => 200 },
  { count: 60, length: (random) => 5 + random.below(250) },
  { count: 400, length: (random) => 5 + random.below(250) },
  { count: 400, length: (random) => random.pick([5, 5, 255]) },
];

for (const [seed, { count, length }] of CASES.entries()) {
  Deno.test(`a directory is as small as it can be after every removal (mix ${seed})`, () => {
    using place = scratch();
    const random = seeded(seed), live = [];
    let made = 0;
    using fs = FileSystem.format(place.disk);
    const add = () => {
      live.push(`${made++}-`.padEnd(length(random), "n"));
      fs.link("/f", live.at(-1));
    };
    fs.writeFile("f", "");
    fs.mkdir("d");
    fs.cd("d");
    const before = fs.df();
    fs.transaction(() => {
      while (made < count) add();
      while (live.length > 0) {
        fs.unlink(live.splice(random.below(live.length), 1)[0]);
        const names = fs.list().map(({ name }) => name);
        assert.equal(fs.stat(".").size / 1024, blocksNeeded(names, 1024));
        assert.deepEqual(names.sort(), live.toSorted());
        if (random.below(4) === 0) add();
      }
    });
    assert.deepEqual([fs.df(), fs.stat(".").blocks], [before, 1]);
    assertClean(place.disk);
  });
}

Deno.test("a small directory keeps its order when it shrinks", () => {
  using fs = FileSystem.inMemory();
  const names = Array.from({ length: 20 }, (_, i) => `${i}`.padEnd(200, "n"));
  for (const name of names) fs.writeFile(name, "");
  for (const name of names.filter((_, i) => i % 2 === 0)) fs.unlink(name);
  assert.deepEqual(fs.list().map(({ name }) => name), names.filter((_, i) => i % 2 === 1));
  assert.equal(fs.stat(".").blocks, 3);
});

Deno.test("a small directory is repacked when only the order of its entries is in the way", () => {
  using place = scratch();
  using fs = FileSystem.format(place.disk);
  const names = ["b", ...Array.from({ length: 50 }, (_, i) => `${i}`.padStart(31, "0"))];
  fs.transaction(() => ["a", ...names].forEach((name) => fs.writeFile(name, name)));
  assert.equal(fs.stat(".").blocks, 3);
  fs.unlink("a");
  assert.equal(fs.stat(".").blocks, 2);
  for (const name of names) assert.equal(text(fs.readFile(name)), name);
  assertClean(place.disk);
});

Deno.test("two blocks become enough as soon as any order of the entries allows it", () => {
  for (let seed = 0; seed < 150; seed++) {
    using fs = FileSystem.inMemory();
    const random = seeded(seed);
    const live = Array.from({ length: 18 }, (_, i) => `${i}-`.padEnd(20 + random.below(236), "n"));
    for (const name of live) fs.writeFile(name, "");
    while (live.length > 0) {
      fs.unlink(live.splice(random.below(live.length), 1)[0]);
      const sizes = live.map(sizeOf), total = sizes.reduce((sum, size) => sum + size, 0);
      const sums = new Set([0]);
      for (const size of sizes) for (const sum of [...sums]) sums.add(sum + size);
      const fits = [...sums].some((first) => first <= 1000 && total - first <= 1024);
      assert.equal(fs.stat(".").blocks <= 2, fits, `seed ${seed}`);
    }
  }
});
