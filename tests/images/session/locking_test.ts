/** Several commands on one image at the same time. */

import assert from "node:assert/strict";
import { FileSystem } from "../../../lib/mod.ts";
import { assertClean } from "../../support/e2fs.ts";
import {
  assertFailure,
  converse,
  finished,
  onLinux,
  scratch,
  spawn,
  text,
  UFS,
} from "../../support/host.ts";

onLinux.test("sixteen writers at once lose nothing", async () => {
  using place = scratch();
  await place.sh(`
    ufs mkfs --size 16M
    head -c 200K /dev/urandom > data
    seq 32 | xargs -P 16 -I{} sh -ec '
      ufs write all --append < data
      ufs write f{} {}
    '
    for i in $(seq 32); do
      cat data
    done | cmp - <(ufs cat all)
    test $(ufs ls | wc -l) = 33
  `);
  assertClean(place.disk);
});

onLinux.test("several mkfs at once leave one good image", async () => {
  using place = scratch();
  await place.sh(`
    seq 8 | xargs -P 8 -I{} sh -ec '
      ufs mkfs
      ufs write f{} x
    '
  `);
  assert.deepEqual(place.names(), ["disk"]);
  assertClean(place.disk);
});

onLinux.test("one command can feed another on the same image, past every buffer", async () => {
  using place = scratch();
  await place.sh(
    `
      ufs mkfs --size 100M
      ufs create a 40M
      ufs cat a | ufs write b
      cmp <(ufs cat a) <(ufs cat b)
    `,
  );
});

onLinux.test("a listing larger than a pipe does not hold the lock against its reader", async () => {
  using place = scratch();
  using fs = FileSystem.format(place.disk);
  fs.transaction(() =>
    Array.from({ length: 900 }, (_, i) => fs.writeFile(`${i}`.padEnd(250, "n"), ""))
  );
  fs.unmount();
  const out = await place.sh(
    `
      ufs ls | {
        for i in 1 2 3; do
          read f
          ufs unlink --wait 5 "$f"
        done
        cat >/dev/null
      }
      ufs ls | wc -l
      ufs ls | sed 's/^/unlink /' | ufs shell
      ufs ls | wc -l
    `,
  );
  assert.equal(out, "897\n0\n");
});

Deno.test("a command that must wait says so, and gives up or goes on", async () => {
  using place = scratch();
  using fs = FileSystem.format(place.disk);
  assertFailure(await place.ufs(["ls"], { env: { UFS_WAIT: "0.1" } }), /gave up after 0.1 s/);
  const child = spawn(UFS, ["mkdir", "d"], { cwd: place.dir });
  const errors = child.stderr.getReader();
  await child.stdin.close();
  assert.match(text((await errors.read()).value), /in use .*waiting up to 30 s/);
  fs.unmount();
  errors.releaseLock();
  assert.equal((await finished(child)).code, 0);
});

onLinux.test("an idle shell holds the image only while it has a descriptor open", async () => {
  using place = scratch();
  const shell = converse(place);
  await shell.ask("mkfs\nmkdir d\ncd d\n", "OK\nOK\n");
  await place.sh("ufs write /d/f outside --wait 0");
  await shell.ask("open f 1\nread 0 9\n", "outside\n");
  assertFailure(await place.ufs(["ls", "--wait", "0"]), /In use/);
  await shell.ask("close 0\n", "OK\n");
  await place.sh(`
    ufs mkfs
    ufs mkdir same-inode
  `);
  await shell.ask("ls\n", "Problem with ls\n");
  assert.match((await shell.stop()).err, /no longer exists/);
});
