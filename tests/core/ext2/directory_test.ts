/** Directories: how entries are packed, and how a directory shrinks. */

import assert from "node:assert/strict";
import { FileSystem } from "../../../lib/mod.ts";
import { assertClean } from "../../support/e2fs.ts";
import { scratch, text } from "../../support/host.ts";
import { seeded } from "../../support/random.ts";

const sizeOf = (name) => Math.ceil((8 + name.length) / 4) * 4;

/** The blocks that these names take when laid one after another, behind `.` and `..`. */
function blocksNeeded(names, blockSize) {
  let blocks = 1;
  let used = 24;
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
    const random = seeded(seed);
    const live = [];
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
      const sizes = live.map(sizeOf);
      const total = sizes.reduce((sum, size) => sum + size, 0);
      const sums = new Set([0]);
      for (const size of sizes) for (const sum of [...sums]) sums.add(sum + size);
      const fits = [...sums].some((first) => first <= 1000 && total - first <= 1024);
      assert.equal(fs.stat(".").blocks <= 2, fits, `seed ${seed}`);
    }
  }
});

/** The course's rule: each block in turn is as full as it can be. */
function blocksWhenFilled([large, small], [larges, smalls]) {
  for (let blocks = 1;; blocks++) {
    const room = blocks === 1 ? 1000 : 1024;
    const ways = Array.from({ length: Math.min(larges, Math.floor(room / large)) + 1 }, (_, a) => {
      const b = Math.min(smalls, Math.floor((room - a * large) / small));
      return { a, b, fill: a * large + b * small };
    });
    const { a, b } = ways.reduce((best, way) => way.fill >= best.fill ? way : best);
    [larges, smalls] = [larges - a, smalls - b];
    if (larges + smalls === 0) return blocks;
  }
}

/** The fewest blocks for so many entries of two sizes, beside `.` and `..`: every way is tried. */
function fewestBlocks([large, small], [larges, smalls]) {
  // For each count of large entries in the blocks so far, the most small ones that fit beside them.
  let best = [0];
  for (let blocks = 1;; blocks++) {
    const room = blocks === 1 ? 1000 : 1024;
    const next = [];
    best.forEach((beside, count) => {
      for (let more = 0; more * large <= room && count + more <= larges; more++) {
        const total = beside + Math.floor((room - more * large) / small);
        next[count + more] = Math.max(next[count + more] ?? 0, total);
      }
    });
    if (next[larges] >= smalls) return blocks;
    best = next;
  }
}

const ENTRY_MIXES = [[[40, 12], [600, 3]], [[264, 16], [150, 500]], [[40, 16], [700, 60]]];

for (const [sizes, counts] of ENTRY_MIXES) {
  Deno.test(`a large directory of ${sizes} byte entries is packed as the course asks`, () => {
    using fs = FileSystem.inMemory();
    const random = seeded(counts[0]);
    const left = [...counts];
    const names = counts.flatMap((count, kind) =>
      Array.from(
        { length: count },
        (_, i) => [`${i}`.padEnd(Math.min(255, sizes[kind] - 8), "ab"[kind]), kind],
      )
    );
    fs.mkdir("d");
    fs.writeFile("f", "");
    // The small ones come first, and so lie where they waste the most.
    fs.transaction(() => names.toReversed().forEach(([name]) => fs.link("f", `d/${name}`)));
    fs.transaction(() => {
      for (const [i, [name, kind]] of random.shuffled(names).entries()) {
        fs.unlink(`d/${name}`);
        left[kind]--;
        if (i % 7 > 0) continue;
        const blocks = fs.stat("d").size / 1024;
        assert.ok(blocks <= blocksWhenFilled(sizes, left), `${left}`);
        // For that one mix, no way of filling block by block finds the best packing.
        assert.ok(blocks <= fewestBlocks(sizes, left) + (sizes.join() === "40,16"), `${left}`);
      }
    });
  });
}
