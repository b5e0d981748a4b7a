/** `ufs shell --classic` as a drop-in for the course's program, and the way to its disk. */

import assert from "node:assert/strict";
import { assertClean } from "../../support/e2fs.ts";
import { converse, scratch, testWith } from "../../support/host.ts";

const BANNER = "ShellShock Version 0.000003\n\n";

/** The reply to each line. */
async function repliesTo(place, lines, ...flags) {
  const input = lines.join("\n");
  const { out, err, code } = await place.ufs(["shell", "--classic", ...flags], { input });
  assert.deepEqual([err, code], ["", 0]);
  return out.slice(BANNER.length).split("# ").slice(1, -1);
}

Deno.test("lnxsh makes an empty disk where there is none, and ufs shell does not", async () => {
  using place = scratch();
  await place.ufs(["shell"], { input: "ls\n" });
  assert.deepEqual(place.names(), []);
  assert.deepEqual(await repliesTo(place, ["ls"]), ["Problem with ls\n"]);
  assert.deepEqual([place.names(), Deno.statSync(place.disk).size], [["disk"], 0]);

  Deno.writeTextFileSync(place.disk, "someone's data");
  await repliesTo(place, []);
  assert.equal(Deno.readTextFileSync(place.disk), "someone's data");
});

Deno.test("lnxsh has the commands that are left from the course's kernel", async () => {
  using place = scratch();
  const lines = ["fire", "list", "load 1", "clear", "load", "fire now", "open f", "exit now"];
  assert.deepEqual(await repliesTo(place, lines), [
    "   B A N G\n",
    "Not supported in fake mode.\n",
    "Not supported in fake mode.\n",
    "",
    "Usage : load\n",
    "Usage : fire\n",
    "Usage : open\n",
    "Usage : exit\n",
  ]);
  const { out } = await place.ufs(["shell"], { input: "fire\nopen f\n" });
  assert.equal(out, "fire : Command not found.\nUsage : open <filename> <flag>\n");
});

Deno.test("lnxsh prints a directory as the bytes that read gives, and ufs shell refuses", async () => {
  using place = scratch();
  const lines = ["mkfs", "create f 0", "mkdir d", "cat .", "open . 1", "read 0 50"];
  const [printed, , read] = (await repliesTo(place, lines)).slice(3);
  assert.equal(printed.length, 1024 + "\n".length);
  assert.equal(read, `Data read in : ${printed.slice(0, 50)}\n`);
  assert.equal((await place.ufs(["shell"], { input: "cat .\n" })).out, "Cat failed\n");
});

testWith(["strace"], "lnxsh reads and writes its disk only in blocks of 512 bytes", async () => {
  using place = scratch();
  const log = await place.sh(`
    printf 'mkfs\\ncreate f 30000\\nmkdir d\\ncat f\\n' > script
    strace -f -y -s 0 -e trace=read,write,pread64,pwrite64 -o log ufs shell --classic < script > replies
    cat log
  `);
  // A new disk is built as a draft, which then takes its name.
  const calls = [
    ...log.matchAll(/(read|write)\w*\(\d+<[^>]*\/disk(?:-ufs-draft-\w+)?>, \S+ (\d+)/g),
  ];
  const kinds = new Set(calls.map(([, call, size]) => `${call} ${size}`));
  assert.deepEqual([...kinds].sort(), ["read 512", "write 512"]);
  assertClean(place.disk);
});

testWith(["mke2fs", "sfdisk"], "lnxsh opens ext4, a partition and an odd offset", async () => {
  using place = scratch();
  await place.sh(`
    mke2fs -q -t ext4 ext4 8M
    truncate -s 9M card
    echo , | sfdisk -q card
    mke2fs -q -F -t ext4 -E offset=1048576 card 8M
    ufs -i plain mkfs
    printf before | cat - plain > odd
    printf after >> odd
  `);
  for (const image of ["ext4", "card", "odd?offset=6"]) {
    const replies = await repliesTo(place, ["create f 3", "cat f"], "-i", image);
    assert.deepEqual(replies, ["", "ABC\n"], image);
    assertClean(place.path(image === "card" ? "card?offset=1048576" : image));
  }
  assert.equal(
    await place.sh(`
      head -c 6 odd
      tail -c 5 odd
    `),
    "beforeafter",
  );
  assert.equal(Deno.statSync(place.path("odd")).size, 6 + 1024 * 1024 + 5);
});

Deno.test("lnxsh holds the lock while a file is open, and a kill loses nothing", async () => {
  using place = scratch();
  const shell = converse(place, "--classic");
  await shell.ask("mkfs\ncreate kept 3\nopen gone 3\nunlink gone\nwrite 0 x\n", "Done\n# ");
  assert.match((await place.ufs(["ls", "--wait", "0"])).err, /In use by another program/);
  await shell.stop("SIGKILL");
  assert.deepEqual(await repliesTo(place, ["cat kept", "stat gone"]), ["ABC\n", "Stat failed\n"]);
  assertClean(place.disk);
});
