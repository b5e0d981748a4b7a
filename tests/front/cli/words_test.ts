/** What the commands print and accept, where people's habits or their terminals matter. */

import assert from "node:assert/strict";
import { printable } from "../../../lib/images/host/quoting.ts";
import { FileSystem } from "../../../lib/mod.ts";
import { scratch, testScript } from "../../support/host.ts";

Deno.test("letters that steer a terminal are escaped, in JSON too", async () => {
  using place = scratch();
  const name = "a\u009b\u202e\u2028é";
  await place.sh("ufs mkfs").then(() => place.ufs(["touch", name]));
  const json = await place.sh("ufs ls --json");
  assert.ok(json.includes(String.raw`"a\u009b\u202e\u2028é"`), json);
  assert.equal(JSON.parse(json)[0].name, name);
  assert.equal(printable(name), String.raw`a\x9b\u202e\u2028é`);
});

testScript(
  [],
  "--owner takes the names of the image's own accounts",
  `mkdir -p s/etc; echo pi:x:1234:1235:: > s/etc/passwd; echo pi:x:1235: > s/etc/group; touch f
  ufs mkfs --from s --owner pi:pi; ufs put --owner pi:pi f f; tar -c f | ufs import --owner pi: - d
  ufs ls -l etc/passwd f d/f | cut -d' ' -f3,4; exits 1 ufs put --owner no f g`,
  /^(1234 1235\n){3}.*No user 'no' in the image's \/etc\/passwd\n$/,
);

testScript(
  [],
  "truncate makes a missing file, unless told not to",
  "ufs mkfs; ufs truncate new 1K; ufs truncate -c no 1K; ufs ls; ufs cat new | wc -c",
  "new\n1024\n",
);

testScript(
  [],
  "du counts nothing twice, as GNU's does not",
  "ufs mkfs; ufs mkdir -p d/e; ufs create d/e/f 4K; ufs du d d/e; ufs du d/e/f d/e d",
  "5\td/e\n6\td\n4\td/e/f\n1\td/e\n1\td\n",
);

testScript(
  [],
  "a slip of the finger and a pipe get the right advice",
  "exits 2 ufs opne; exits 1 ufs -i - ls; exits 1 ufs -i - mkfs; echo | exits 1 ufs -i /dev/stdin ls; ls",
  /^.*did you mean `open`, in `ufs shell`\?\n(.*an image cannot be a pipe.*\n){3}$/,
);

Deno.test("many stars get their answer, and what is too long is refused", () => {
  using fs = FileSystem.inMemory();
  fs.writeFile("a".repeat(200), "");
  assert.deepEqual(fs.find("/", { name: `${"*a".repeat(100)}*b` }), []);
  assert.equal(fs.glob(`${"**/".repeat(500)}${"*a".repeat(100)}*`).length, 1);
  assert.throws(() => fs.glob("[".repeat(5000)), { code: "ENAMETOOLONG" });
  assert.throws(() => fs.mkdir("a/".repeat(3000), { parents: true }), { code: "ENAMETOOLONG" });
  fs.mkdir("d/".repeat(200), { parents: true });
  assert.equal(fs.glob("**/d/**").length, 199);
});

testScript(
  [],
  "a flag in letters, another system's command and a bare number are each explained",
  `ufs mkfs
  exits 1 ufs shell <<<$'open f rw\ndir\ninspect 12' >replies
  exits 2 ufs del f
  exits 1 ufs inspect '<12>'
  exits 2 ufs inspect inode 12
  cat replies`,
  new RegExp(
    [
      "^.*1 \\(read\\), 2 \\(write\\) or 3 \\(both\\), not 'rw'",
      ".*did you mean `ls`\\?",
      ".*--inode 12, or --block 12\\?",
      ".*did you mean `rm`\\?",
      ".*--inode 12.*",
      ".*--inode N.*",
      "Error while opening file",
      "dir : Command not found.\n$",
    ].join("\n"),
  ),
);
