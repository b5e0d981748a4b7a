/** Patterns in paths, judged by bash. */

import assert from "node:assert/strict";
import { FileSystem } from "../../../lib/mod.ts";
import { assertFailure, onLinux, scratch } from "../../support/host.ts";
import { MAKE_NAMES } from "../../support/trees.ts";

onLinux.test("patterns match what they match in bash", async () => {
  using place = scratch();
  await place.sh(MAKE_NAMES);
  using fs = FileSystem.inMemory({ from: place.path("t") });
  const patterns = [
    "*",
    "*/",
    "a/*.log",
    "a/.*.log",
    "*/?.l[a-o]g",
    "a/[!x].*",
    "a/**/*.log",
    "c/\\(*",
    "c/a+*",
    "c/?x}",
    "c/[[:upper:]]",
    "c/?",
    "c/[[]",
    "link/*.txt",
    "no*",
    "a/../c/b*",
  ];
  for (const pattern of patterns) {
    const script = `
      cd t
      shopt -s globstar nullglob
      LC_CTYPE=C.UTF-8
      for p in ${pattern}; do
        echo "$p"
      done
    `;
    const expected = await place.sh(script, { env: { LC_ALL: "", LANG: "C" } });
    assert.equal(fs.glob(pattern).map((path) => `${path}\n`).join(""), expected, pattern);
  }
  assert.deepEqual(fs.find("c", { name: "(1).*" }).map(({ path }) => path), ["c/(1).txt"]);
});

onLinux.test("without --glob, a pattern that would match gets a hint, also under rm -f", async () => {
  using place = scratch();
  await place.sh(`
    ${MAKE_NAMES}
    ufs mkfs --from t
  `);
  assertFailure(
    await place.ufs(["cat", "a/*.log"]),
    /No such file.*--glob, it would match 2 paths/,
  );
  assert.match(await place.sh("ufs rm -f 'a/*.log' 2>&1"), /warning: .*--glob/);
  assertFailure(await place.ufs(["rm", "-g", "a/*.log", "*.none"]), /\*.none: No such file/);
  assert.equal(
    await place.sh(`
      ufs rm 'c/['
      ufs mv -g 'a/*.log' a/b
      ufs rm -rg 'c/**'
      ufs ls a/b c
    `),
    "a/b:\ndeep.log\nx.log\ny.log\n\nc:\n",
  );
});

onLinux.test("sets, quoted letters and hidden names match as in bash", async () => {
  using place = scratch();
  await place.sh(`
    mkdir t
    cd t
    touch .env a.b aXb a-b b d1 1 😀 ']' '[]x' '\\' '[!]'
  `);
  using fs = FileSystem.inMemory({ from: place.path("t") });
  const patterns = String.raw`[!a]* [^a]* [.]* \.e* ? [😀] \d* *\1 [[:alpha:]].b []] [!]] []* [!]*
    a[.-]b a[\-]b a[A-Z]b [z-a] [\\] [[:digit:]b] a[![:upper:]]b [[:none:]] a***b`.split(/\s+/);
  const script = patterns.map((pattern) => `echo ${pattern}`).join("\n");
  assert.equal(
    patterns.map((pattern) => `${fs.glob(pattern).join(" ")}\n`).join(""),
    await place.sh(
      `
        cd t
        shopt -s nullglob
        ${script}
      `,
      { env: { LC_ALL: "C.UTF-8" } },
    ),
  );
});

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
