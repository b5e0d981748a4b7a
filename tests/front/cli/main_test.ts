/** What holds for every command. */

import assert from "node:assert/strict";
import { parse } from "../../../lib/front/cli/arguments.ts";
import { COMMANDS } from "../../../lib/front/cli/commands.ts";
import { assertClean, debugfs, debugfsWrite } from "../../support/e2fs.ts";
import { assertFailure, assertSameBytes, onLinux, scratch, testWith } from "../../support/host.ts";
import { seeded } from "../../support/random.ts";

testWith(["debugfs"], "binary data goes in and out unchanged, and debugfs agrees", async () => {
  using place = scratch();
  const input = seeded(1).bytes(500_000);
  await place.sh(
    `
      ufs mkfs
      ufs mkdir docs
      ufs cd docs
      ufs write photo
    `,
    { input },
  );
  assertSameBytes((await place.ufs(["cat", "photo"])).data, input);
  assertSameBytes(debugfs(place.disk, "cat /docs/photo").data, input);
  assertClean(place.disk);
});

onLinux.test("the image is -i, else UFS_IMAGE, else ./disk; flags go before or after", async () => {
  using place = scratch();
  await place.sh(
    `
      ufs -i a mkfs
      ufs mkfs --image=b
      UFS_IMAGE=c ufs mkfs
      UFS_IMAGE=x ufs mkfs -i d
      ufs mkfs
    `,
  );
  assert.deepEqual(place.names(), ["a", "b", "c", "d", "disk"]);
  assert.equal(
    await place.sh(`
      ufs mkdir -p d/e
      ufs -C d pwd
      ufs cd -C d e
      ufs pwd
    `),
    "/d\n/\n",
  );
});

onLinux.test("every command has help with an example, and there is --version", async () => {
  using place = scratch();
  for (const [name, command] of COMMANDS) {
    assert.match(
      await parse(name, command, ["--help"]),
      new RegExp(`ufs ${name}[^]*EXAMPLE\n  .*ufs `),
    );
  }
  assert.match(
    await place.sh(`
      ufs --version
      ufs --help
      ufs rmdir --help
    `),
    /^ufs \d+\.\d+\.\d+\n[^]*ufs rmdir docs/,
  );
});

onLinux.test("a closed pipe ends quietly", async () => {
  using place = scratch();
  assert.equal(
    await place.sh(`
      ufs mkfs
      ufs create f 600K
      {
        ufs cat f | head -c 3
      } 2>&1
    `),
    "ABC",
  );
});

onLinux.test("reading, and failing, leave the image byte-identical", async () => {
  using place = scratch();
  await place.sh(`
    ufs mkfs
    ufs create f 300K
  `);
  const before = Deno.readFileSync(place.disk);
  const env = { SOURCE_DATE_EPOCH: "5" };
  await place.sh(
    `
      ufs ls -l
      ufs cat f
      ufs df
      ufs cd /
      echo 'cat f' | ufs shell
    `,
    { env },
  );
  assertFailure(await place.ufs(["create", "f", "900K"]), /f: .*no blocks left.*ufs resize/);
  assertFailure(await place.ufs(["write", "g"], { input: new Uint8Array(3e6) }), /No space left/);
  assertFailure(await place.ufs(["mkdir", "ok", "n".repeat(256)]), /File name too long/);
  assertFailure(await place.ufs(["cat", "two\nlines"]), /two\\x0alines: No such file/);
  assert.equal((await place.ufs(["shell"], { input: "create g 900000\n", env })).code, 1);
  assertSameBytes(Deno.readFileSync(place.disk), before);
  assert.deepEqual(place.names(), ["disk"]);
});

testWith(
  ["debugfs"],
  "the stored directory survives e2fsck, and is never another one",
  async () => {
    using place = scratch();
    await place.sh("ufs mkfs");
    debugfsWrite(place.disk, "mkdir d");
    assert.equal(
      await place.sh(`
        ufs cd d
        e2fsck -fy disk >/dev/null 2>&1 || true
        ufs pwd
      `),
      "/d\n",
    );
    debugfsWrite(place.disk, "rmdir d", "mkdir impostor");
    assertFailure(await place.ufs(["ls"]), /no longer exists; run `ufs cd \/`/);
    assert.match(await place.sh("ufs ls /"), /impostor/);
  },
);

onLinux.test("the shell starts in the stored directory and stores cd; the classic one does neither", async () => {
  using place = scratch();
  const out = await place.sh(`
    ufs mkfs
    ufs mkdir a a/b c
    ufs cd a
    echo 'cd b' | ufs shell
    ufs pwd
    echo 'cd c' | ufs shell --classic | tail -n 2
    echo 'cd /c' | ufs shell -C /a
    ufs pwd
  `);
  assert.equal(out, "OK\n/a/b\n# OK\n# OK\n/a/b\n");
});

onLinux.test("an argument that is not UTF-8 is refused, not changed", async () => {
  using place = scratch();
  await place.sh("ufs mkfs");
  assert.match(
    await place.sh("exits 2 ufs write $'a\\xff' x 2>&1"),
    // Deno 2.9.0 refuses the argument itself, before ufs starts.
    /^ufs: write: .*not UTF-8.*\n$|^\S*error\S*: invalid UTF-8 .*\n\nUsage: deno run .*\n\n$/,
  );
  assert.equal(await place.sh("ufs ls"), "");
});

onLinux.test("a closed pipe hides no failure, and a script that it cuts short is one", async () => {
  using place = scratch();
  await place.sh(
    `
      ufs mkfs
      ufs write f x
      mkfifo closed
      cp disk bad
      printf '\\7' | dd of=bad bs=1 seek=2060 conv=notrunc
    `,
  );
  const statusOf = async (command) =>
    await place.sh(`
      exec 3<>closed 4>closed 3<&-
      {
        ${command}
      } 2>&1 >&4 || echo $?
    `);
  assert.equal(await statusOf("ufs cat f"), "");
  assert.equal(await statusOf("ufs -i bad fsck"), "4\n");
  assert.match(await statusOf("ufs cat f nothing"), /nothing: No such.*\n1\n$/);
  assert.match(
    await statusOf("printf 'mkdir z\\nrmdir no\\n' | ufs shell --atomic"),
    /undone.*\n1\n$/,
  );
  assert.match(await statusOf("ufs shell < <(yes 'cd .')"), /output was closed.*\n1\n$/);
});

onLinux.test("Ctrl-C ends a command that is blocked on a pipe", async () => {
  using place = scratch();
  await place.sh(`
    ufs mkfs --size 80M
    ufs create f 40M
    ufs create g 8M
    mkfifo pipe
  `);
  const blockedCommands = [
    ["cat f > pipe", "head -c 1 <&3"],
    ["cat g > pipe", "head -c 1 <&3"],
    ["import pipe", "head -c 6M /dev/zero >&3"],
  ];
  for (const [command, peer] of blockedCommands) {
    const script = `
      set -m
      exec 3<>pipe
      ufs ${command} &
      ${peer}
      kill -INT $!
      wait $! || echo " $?"
    `;
    assert.match(await place.sh(script), / 130\n$/);
  }
});

Deno.test("-C on a line of the shell lasts for that line, even if it remounts", async () => {
  using place = scratch();
  const script =
    "mkfs\nmkdir e\nfsck --repair -C e\npwd\nls -C e --trace\npwd\ncd e\nmkfs -C /\npwd\n";
  assert.equal((await place.ufs(["shell"], { input: script })).out, "OK\n/\n/\nOK\n/\n");
});
