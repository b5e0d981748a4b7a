/** `trace on` in the shell, judged by debugfs and by the bytes of the image. */

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { FileSystem } from "../../../lib/mod.ts";
import { assertClean, blockOf, debugfs } from "../../support/e2fs.ts";
import { EXT4_KINDS, makeExt4 } from "../../support/ext4.ts";
import { assertSameBytes, converse, onLinux, scratch, SLOW, testWith } from "../../support/host.ts";

const env = { SOURCE_DATE_EPOCH: "1700000000" };
const script = (place, lines, ...flags) =>
  place.ufs(["shell", ...flags], { input: lines.join("\n") + "\n", env });
const LINES = [
  "mkdir d",
  "cd d",
  "create f 20000",
  "open f 3",
  "read 0 3",
  "read 0 3",
  "write 0 abc",
  "link f g",
  "mv g ../h",
  "chmod 600 f",
  "unlink f",
  "unlink /h",
  "close 0",
  "cd /",
  "rmdir d",
];

/** The blocks in the last list with this heading. */
function listed(out, heading) {
  const list = out.match(new RegExp(`^  ${heading}:.*(\n {11}.*)*`, "gm")).at(-1);
  return [...list.matchAll(/\(([\d, -]+)\)/g)].flatMap(([, runs]) => runs.split(", "))
    .map((run) => run.split("-").map(Number))
    .flatMap(([first, last = first]) =>
      Array.from({ length: last - first + 1 }, (_, i) => first + i)
    )
    .sort((a, b) => a - b);
}

testWith(["debugfs"], "a trace tells of an orphan in the course's terms", async () => {
  using place = scratch();
  await place.sh(`
    ufs mkfs
    ufs create f 3000
  `);
  const first = blockOf(place.disk, "f");
  const { out } = await script(place, [
    "open f 1",
    "trace on",
    "unlink f",
    "map",
    "close 0",
    "trace off",
    "ls",
  ]);
  const lines = out.split("\n");
  const expectedLines = [
    'directory /: entry "f" removed',
    "inode 12: links 1 -> 0",
    "superblock: first orphan none -> 12",
    `block bitmap: ${first}-${first + 2} freed`,
    "inode bitmap: 12 freed",
  ];
  for (const line of expectedLines) {
    assert.ok(lines.includes(`  ${line}`), `${line} in\n${out}`);
  }
  assert.match(out, /file data \(3\)[^]*other \(1\)/);
  assert.equal(out.match(/^ {2}read:/gm).length, 3);
});

onLinux.test("a trace lists exactly the blocks whose bytes change", async () => {
  using place = scratch();
  await place.sh("ufs mkfs");
  const lines = ["mkdir d", "create d/f 15000", "link d/f g", "truncate g 100", "rm g", "mv d e"];
  for (const [i, line] of lines.entries()) {
    const before = Deno.readFileSync(place.disk);
    const input = `trace on\n${line}\n`;
    const { out, err } = await place.ufs(["shell"], {
      input,
      env: { SOURCE_DATE_EPOCH: `${1e9 + i}` },
    });
    const after = Deno.readFileSync(place.disk);
    const bytes = (image, block) => image.subarray(block * 1024, (block + 1) * 1024);
    // Every commit sets the superblock's time.
    const changed = Array.from({ length: 1022 }, (_, i) => i + 2)
      .filter((block) => Buffer.compare(bytes(before, block), bytes(after, block)) !== 0);
    assert.deepEqual(listed(out, "changed").filter((block) => block > 1), changed, line + err);
  }
});

for (const type of ["ext2", "ext4"]) {
  testWith(
    ["e2fsck"],
    `a trace of ${type} is the same however the lines arrive, and changes nothing`,
    async () => {
      using place = scratch();
      await place.sh(`
        ufs mkfs --size 8M --type ${type}
        cp disk start
      `);
      const outputs = [];
      const images = [];
      for (const [word, ...flags] of [["off"], ["on"], ["on", "--atomic"], ["on", "--trace"]]) {
        Deno.copyFileSync(place.path("start"), place.disk);
        const { out, code, err } = await script(place, [`trace ${word}`, ...LINES], ...flags);
        assert.equal(code, 0, err);
        outputs.push(out);
        images.push(Deno.readFileSync(place.disk));
      }
      const [plain, traced, ...others] = outputs;
      assert.equal(traced.replace(/^ {2}.*\n/gm, ""), plain);
      assert.deepEqual(others, [traced, traced]);
      assertSameBytes(images[1], images[0]);
      assertClean(place.disk);
      assert.doesNotMatch(traced, /journal|cannot say| data \(/);

      // As on a terminal, each line is committed and the image let go before the next comes.
      Deno.copyFileSync(place.path("start"), place.disk);
      const shell = converse(place);
      const mark = "clear\n  Clear the screen.\n";
      let slow = "";
      for (const line of ["trace on", ...LINES]) {
        slow += await shell.ask(`${line}\nhelp clear\n`, mark);
      }
      await shell.stop();
      assert.equal(slow.replaceAll(mark, ""), traced);
    },
  );
}

onLinux.test("a line that fails has changed nothing", async () => {
  using place = scratch();
  await place.sh(`
    ufs mkfs
    ufs create f 10
  `);
  const failingLines = [["create f 2000000"], ["rm f missing"], ["rm f missing", "--atomic"]];
  for (const [line, ...flags] of failingLines) {
    const { out, code } = await script(place, ["trace on", line], ...flags);
    assert.match(out, /\n {2}changed: nothing\n$/);
    assert.deepEqual([code, await place.sh("ufs cat f")], [1, "ABCDEFGHIJ"]);
  }
  const { out, code } = await script(place, [
    "trace on",
    "rmdir f",
    "cat -- f",
    "unlink f",
    "fsck",
  ]);
  assert.match(
    out,
    /^ABCDEFGHIJ\n {2}read: [^]*entry "f" removed[^]*\n {2}not traced: fsck .*\n$/m,
  );
  assert.equal(code, 1);
});

Deno.test("trace wants on or off, and the classic shell has none", async () => {
  using place = scratch();
  const { out, code } = await script(place, ["trace", "trace on off"]);
  assert.deepEqual([out, code], ["Usage : trace on|off\n".repeat(2), 1]);
  assert.match((await script(place, ["trace on"], "--classic")).out, /trace : Command not found/);
  assert.equal((await script(place, ["trace on", "ls"])).out, "Problem with ls\n");
});

testWith([SLOW], "a large change makes a short trace", async () => {
  using place = scratch();
  await place.sh(`
    ufs mkfs --size 64M
    for d in $(seq 20); do
      mkdir -p t/$d
      for f in $(seq 20); do
        seq $((d * f)) > t/$d/$f
      done
    done
  `);
  for (const line of ["create f 40000000", "put -r t t", "rm -r t f"]) {
    const { out, code, err } = await script(place, ["trace on", line]);
    assert.equal(code, 0, err);
    assert.match(out, /^ {2}block bitmap: \d+-\d+.* (allocated|freed)$/m);
    assert.ok(out.split("\n").length < 50 && out.length < 3000, out);
  }
});

for (const [kind, flags] of Object.entries(EXT4_KINDS)) {
  testWith(["mke2fs", "debugfs"], `a trace follows ext4 with ${kind}`, async () => {
    using place = scratch();
    makeExt4(place.disk, flags);
    const names = Array.from({ length: 24 }, (_, i) => `${i}`.padEnd(200, "n"));
    const links = names.map((name) => `link d/f d/${name}`);
    const { out, err, code } = await script(place, [
      "trace on",
      "mkdir d",
      "create d/f 9000",
      ...links,
    ]);
    assert.equal(code, 0, err);
    const [, inode] = debugfs(place.disk, "stat d/f").out.match(/Inode: (\d+)/);
    assert.match(
      out,
      new RegExp(`^  inode ${inode}: links 0 -> 1, type free -> file, size 0 -> 9000`, "m"),
    );
    assert.match(
      out,
      new RegExp(`^  block bitmap: ${blockOf(place.disk, "d/f")}-\\d+ allocated$`, "m"),
    );
    for (const name of names) assert.ok(out.includes(`directory /d: entry "${name}" added`), name);
    assert.doesNotMatch(out, /journal|cannot say|removed/);
    assertClean(place.disk);
  });
}

Deno.test("a traced line waits only once for an image in use", async () => {
  using place = scratch();
  using _holder = FileSystem.format(place.disk);
  const { out, err } = await script(place, ["trace on", "mkdir d"], "--wait", "1.1");
  assert.equal(out, "Problem with making directory\n");
  assert.match(err, /^.*waiting up to.*\n.*line 2: mkdir: .*In use.*\n$/);
});

onLinux.test("--trace follows a resize into groups that did not exist", async () => {
  using place = scratch();
  const trace = await place.sh(`
    ufs mkfs -t ext4 --size 8M
    ufs resize +1M --trace 2>&1
  `);
  assert.match(trace, /^write block 8193: +data$/m);
});
