/** cp, mv, ln and touch inside an image, judged by coreutils. */

import assert from "node:assert/strict";
import { FileSystem } from "../../../lib/mod.ts";
import { onLinux, scratch, testWith, text } from "../../support/host.ts";

onLinux.test("as with cp, a symlink does not replace the file that it leads to", async () => {
  using place = scratch();
  await place.sh(`
    mkdir -p t/d
    cd t
    echo data > f
    ln -s f link
    ln -s ../f d/f
    ln -s f other
    if cp -a link f || cp -r d/. .; then
      exit 1
    fi
    cp -a link other
  `);
  using fs = FileSystem.inMemory({ from: place.path("t") });
  assert.throws(() => fs.copy("link", "f", { archive: true }), /f: .* the same file/);
  assert.throws(() => fs.copy("d/.", ".", { recursive: true }), /f: .* the same file/);
  fs.copy("link", "other", { archive: true });
  assert.equal(text(fs.readFile("other")), "data\n");
});

Deno.test("nor does it with mv or ln -f", async () => {
  using place = scratch();
  const { out, err } = await place.ufs(["shell"], {
    input: "mkfs\ncreate f 3\nln -s f l\nmv l f\nln -sf l f\nln -f l f\nln -sf f l\nmv l m\ncat m",
  });
  assert.equal(out, "ABC\n");
  assert.deepEqual(err.match(/\d(?=: .* the same file)/g), ["4", "5", "6"]);
});

testWith(["setfacl", "setfattr"], "cp -p gives a copy its source's ACLs, as cp does", async () => {
  using place = scratch();
  await place.sh(`
    mkdir -p t/d
    cd t
    touch plain d/f old
    setfattr -n user.note -v 1 d/f old
    setfacl -m u:9:rwx d/f old
    setfacl -dm g:8:rx d
  `);
  using fs = FileSystem.inMemory({ from: place.path("t") });
  fs.copy("d", "new", { recursive: true, preserve: true });
  fs.copy("plain", "old", { preserve: true });
  fs.get("/", place.path("out"));
  const details = `
    getfattr -d -m - -e hex new new/f old
    stat -c %a new new/f old
  `;
  assert.equal(
    await place.sh(`
      cd out
      ${details}
    `),
    await place.sh(`
      cd t
      cp -rp d new
      cp -p plain old
      ${details}
    `),
  );
});

Deno.test("as with touch, -c passes over a missing file under -h too", () => {
  using fs = FileSystem.inMemory();
  assert.throws(() => fs.touch("none", { noDereference: true }), { code: "ENOENT" });
  fs.touch("none", { noDereference: true, noCreate: true });
  assert.deepEqual(fs.glob("*"), []);
});
