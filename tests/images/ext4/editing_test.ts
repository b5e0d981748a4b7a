/** Changes to ext4 that mke2fs made, with e2fsck and debugfs as judges. */

import assert from "node:assert/strict";
import { finish } from "../../../lib/core/base/steps.ts";
import { changeUuid } from "../../../lib/images/ext4/uuid.ts";
import { FileSystem } from "../../../lib/mod.ts";
import { assertClean, blockOf, debugfs, debugfsWrite, e2fsck, poke } from "../../support/e2fs.ts";
import { EXT4_KINDS, makeExt4 } from "../../support/ext4.ts";
import { assertSameBytes, runSync, scratch, SLOW, testWith, text } from "../../support/host.ts";
import { seeded } from "../../support/random.ts";
import { contentsOf, inSession } from "../../support/sample.ts";

const TOOLS = ["mke2fs", "e2fsck", "debugfs"];
const longName = (i) => `d/${i}é`.padEnd(i % 7 === 0 ? 250 : 40, "n");
const range = (length) => Array.from({ length }, (_, i) => i);

function edit(image, work) {
  {
    using fs = FileSystem.mount(image);
    fs.transaction(() => work(fs));
  }
  assertClean(image);
}

for (const [kind, flags] of Object.entries(EXT4_KINDS)) {
  testWith(TOOLS, `ext4 with ${kind} is edited, given a new UUID, and emptied`, () => {
    using place = scratch();
    makeExt4(place.disk, flags);
    const data = seeded(1).bytes(3_000_000);
    let fresh;
    edit(place.disk, (fs) => {
      fresh = fs.df().freeBlocks;
      fs.mkdir("d");
      fs.writeFile("large", data);
      for (const i of range(600)) fs.writeFile(longName(i), `${i}`);
      for (const i of range(400)) fs.writeFile("holes", "x", { offset: i * 8192 });
      fs.symlink("t".repeat(200), "long");
      fs.symlink("t", "short");
      fs.writeFile("far", "end", { offset: 5 * 2 ** 30 });
      fs.mkdir("e");
      fs.rename("d", "e/d");
      fs.rename("e/d", "d");
      fs.setAttribute("large", "user.long", "v".repeat(500));
    });
    assertSameBytes(debugfs(place.disk, "cat large").data, data);
    assert.match(debugfs(place.disk, "stat d").out, /Flags: 0x8?1000/);
    const before = contentsOf(place.disk, { skip: "/far" });
    inSession(place.disk, (session) => {
      finish(changeUuid(finish(session.begin("write")).volume, new Uint8Array(16).fill(7)));
      session.commit();
    });
    assertClean(place.disk);
    assert.deepEqual(contentsOf(place.disk, { skip: "/far" }), before);
    edit(place.disk, (fs) => {
      fs.truncate("holes", 30 * 8192);
      for (const i of seeded(2).shuffled(range(600))) fs.unlink(longName(i));
      assert.equal(fs.stat("d").blocks, 1);
    });
    edit(place.disk, (fs) => {
      for (const name of "d e large holes long short far".split(" ")) {
        fs.remove(name, { recursive: true });
      }
      assert.equal(fs.df().freeBlocks, fresh);
    });
  });
}

testWith(
  TOOLS,
  "writes in any order, into holes and unwritten extents, keep a deep tree right",
  () => {
    using place = scratch();
    makeExt4(place.disk, "-b 1024");
    debugfsWrite(place.disk, "write /dev/null f", "fallocate f 100 1500", "sif f size 4096000");
    const random = seeded(3);
    let model = new Uint8Array(4_096_000);
    for (const size of [3_000_001, 700_000, 50_000, 0]) {
      edit(place.disk, (fs) => {
        for (const _ of range(1200)) {
          const bytes = random.bytes(1 + random.below(1500));
          const offset = random.below(model.length - bytes.length);
          fs.writeFile("f", bytes, { offset });
          model.set(bytes, offset);
        }
        assertSameBytes(fs.readFile("f"), model);
      });
      if (size > 1e6) assert.match(debugfs(place.disk, "ex f").out, / 2\/ 2/);
      edit(place.disk, (fs) => fs.truncate("f", size));
      model = model.subarray(0, size);
      assertSameBytes(debugfs(place.disk, "cat f").data, model);
    }
  },
);

testWith(TOOLS, "each hash, signed or not, finds names in e2fsck's index and adds to it", () => {
  for (const [hash, sign] of [["legacy", 1], ["half_md4", 2], ["tea", 1], ["tea", 2]]) {
    using place = scratch();
    makeExt4(place.disk, "-b 1024 -N 4000 -O ^has_journal", 8);
    debugfsWrite(place.disk, `ssv def_hash_version ${hash}`, `ssv flags ${sign}`);
    edit(
      place.disk,
      (fs) => [fs.mkdir("d"), range(2000).map((i) => fs.writeFile(longName(i), ""))],
    );
    e2fsck(place.disk, "-fyD");
    assert.match(debugfs(place.disk, "htree d").out, /Indirect levels: 1/);
    edit(place.disk, (fs) => {
      for (const i of range(1000)) fs.rename(longName(2 * i), longName(2000 + i));
    });
  }
});

testWith(TOOLS, "a lookup in a large directory reads a few blocks", async () => {
  using place = scratch();
  makeExt4(place.disk, "-b 1024 -N 6000");
  edit(place.disk, (fs) => [fs.mkdir("d"), range(5000).map((i) => fs.writeFile(longName(i), ""))]);
  const { err } = await place.ufs(["cat", longName(77), "--trace"]);
  assert.equal(err.match(/directory \/d/g).length, 3);
});

testWith(
  [SLOW, ...TOOLS],
  "a directory may have more subdirectories than its link count can hold",
  () => {
    using place = scratch();
    runSync("mke2fs", ["-qt", "ext4", "-b1024", "-N66000", place.disk, "100M"]);
    edit(place.disk, (fs) => range(65_000).forEach((i) => fs.mkdir(`${i}`)));
    assert.match(debugfs(place.disk, "stat /").out, /Links: 1 /);
    edit(place.disk, (fs) => range(4).forEach((i) => fs.rmdir(`${i}`)));
    assert.match(debugfs(place.disk, "stat /").out, /Links: 64999 /);
  },
);

testWith(
  TOOLS,
  "cd keeps a directory's sums, and times that do not change keep nanoseconds",
  async () => {
    using place = scratch();
    makeExt4(place.disk);
    debugfsWrite(place.disk, "mkdir d", "sif d mtime_extra 4936");
    await place.sh(`
      ufs cd d
      ufs chmod 700 .
    `);
    assertClean(place.disk);
    assert.match(debugfs(place.disk, "stat d").out, /mtime: 0x\w+:00001348/);
  },
);

testWith(TOOLS, "an encrypted file or directory is refused by name, and the rest works", () => {
  using place = scratch();
  makeExt4(place.disk, "-O encrypt");
  debugfsWrite(place.disk, "mkdir secret", "sif secret flags 0x80800");
  using fs = FileSystem.mount(place.disk);
  fs.writeFile("f", "plain");
  assert.deepEqual([fs.list().length, text(fs.readFile("f"))], [3, "plain"]);
  assert.throws(() => fs.writeFile("secret/f", ""), /secret\/f: It is encrypted/);
  assert.throws(() => fs.remove("secret", { recursive: true }), /secret: It is encrypted/);
});

testWith(
  TOOLS,
  "a wrong checksum is an error that names the structure, and nothing is written",
  () => {
    using place = scratch();
    makeExt4(place.disk, "-b 1024");
    edit(place.disk, (fs) => {
      fs.mkdir("d");
      for (const i of range(50)) fs.writeFile(longName(i), "");
      for (const i of range(9)) fs.writeFile("f", "x", { offset: i * 8192 });
      fs.setAttribute("f", "user.long", "v".repeat(500));
    });
    const good = Deno.readFileSync(place.disk);
    const numberIn = (request, pattern) =>
      Number(debugfs(place.disk, request).out.match(pattern)[1]);
    const places = {
      "the superblock": 1024 + 0x300,
      "the descriptor of group 0": 2048 + 0x14,
      "the block bitmap of group 0": numberIn("stats", /block bitmap at (\d+)/) * 1024 + 900,
      "the inode bitmap of group 0": numberIn("stats", /inode bitmap at (\d+)/) * 1024 + 100,
      "inode 2": numberIn("imap /", /block (\d+),/) * 1024 + 256 + 8,
      "directory block \\d+ of inode 2": blockOf(place.disk, "/") * 1024 + 900,
      "hash index block \\d+ of inode 12": blockOf(place.disk, "d") * 1024 + 40,
      "extent block \\d+ of inode \\d+": numberIn("stat f", /ETB0\):(\d+)/) * 1024 + 900,
      "attribute block \\d+": numberIn("stat f", /File ACL: (\d+)/) * 1024 + 1000,
    };
    for (const [structure, position] of Object.entries(places)) {
      Deno.writeFileSync(place.disk, good);
      poke(place.disk, position, [good[position] ^ 4]);
      assert.throws(() => {
        using fs = FileSystem.mount(place.disk);
        fs.copy("f", "d/copy", { archive: true });
      }, new RegExp(`${structure} has a wrong checksum`));
      assertSameBytes(Deno.readFileSync(place.disk), good.with(position, good[position] ^ 4));
    }
  },
);

testWith(
  TOOLS,
  "encrypted orphans are freed or cut, and what is kept of them is not touched",
  () => {
    using place = scratch();
    makeExt4(place.disk, "-b 1024 -O encrypt,^has_journal", 2);
    const data = seeded(4).bytes(5000);
    edit(place.disk, (fs) => ["gone", "cut"].forEach((name) => fs.writeFile(name, data)));
    debugfsWrite(
      place.disk,
      ...["sif gone flags 0x80800", "sif gone links_count 0", "sif gone dtime @13", "unlink gone"],
      ...["sif cut flags 0x80800", "sif cut size 1500", "ssv last_orphan 12"],
    );
    FileSystem.mount(place.disk).unmount();
    debugfsWrite(place.disk, "sif cut flags 0x80000", "sif cut size 2048");
    assertClean(place.disk);
    assertSameBytes(debugfs(place.disk, "cat cut").data, data.subarray(0, 2048));
  },
);

testWith(TOOLS, "a journal that has a name is neither changed nor removed", () => {
  using place = scratch();
  makeExt4(place.disk, "-b 1024", 4);
  edit(place.disk, (fs) => [".journal", "f"].forEach((name) => fs.writeFile(name, "")));
  debugfsWrite(place.disk, "copy_inode <8> .journal", "clri <8>", "ssv journal_inum 12");
  edit(place.disk, (fs) => {
    const changes = [
      () => fs.unlink(".journal"),
      () => fs.rename("f", ".journal"),
      () => fs.truncate(".journal", 0),
      () => fs.writeFile(".journal", "x", { offset: 0 }),
      () => fs.copy("f", ".journal"),
    ];
    for (const change of changes) {
      assert.throws(change, /\.journal: It is the file system's journal/);
    }
  });
});

testWith(TOOLS, "the first index records the sign of its hash, if the superblock has none", () => {
  using place = scratch();
  makeExt4(place.disk, "-b 1024 -O ^has_journal", 2);
  debugfsWrite(place.disk, "ssv flags 0", "mkdir d");
  edit(place.disk, (fs) => range(30).forEach((i) => fs.writeFile(longName(i), "")));
  assert.match(debugfs(place.disk, "stats -h").out, /flags: +signed_directory_hash/);
});
