/** `--exclude`, judged by GNU tar. */

import assert from "node:assert/strict";
import { FileSystem } from "../../../lib/mod.ts";
import { RUNS_ALL, runSync, scratch, testScript, testWith } from "../../support/host.ts";
import { seeded } from "../../support/random.ts";

testWith(["tar"], "--exclude leaves out what GNU tar does, in all five commands", async () => {
  using place = scratch();
  await place.sh(`
    mkdir -p t/{a/b/tmp,tmp,ab}
    touch t/{a/x.o,a/b/y.c,a/b/tmp/z,tmp/k,.h,ab/x.c}
    tar -C t -cf t.tar .
    ufs -i all mkfs --from t
  `);
  const lists = ["./tmp *.o ??", "tmp a/b", "a*c", "*/b/* [.]h", "tmp/* ?ab"];
  for (const patterns of RUNS_ALL ? lists : lists.slice(0, 1)) {
    const flags = patterns.split(" ").map((pattern) => `--exclude '${pattern}'`).join(" ");
    const list = (command) =>
      place.sh(`
        rm -rf disk out
        {
          ${command}
        } | tar -t | sort
      `);
    const expected = await list(`tar ${flags} -C t -c .`);
    const commands = [
      `
        ufs mkfs --from t ${flags}
        ufs export
      `,
      `
        ufs mkfs --from t.tar ${flags}
        ufs export
      `,
      `
        ufs mkfs
        ufs put t/. / ${flags}
        ufs export
      `,
      `
        ufs mkfs
        ufs import t.tar ${flags}
        ufs export
      `,
      `
        ufs -i all get / out ${flags}
        tar -C out -c .
      `,
      `ufs -i all export ${flags}`,
    ];
    for (const command of commands) {
      assert.equal(await list(command), expected, command);
    }
  }
});

testScript(
  ["tar"],
  "a file whose first name is excluded keeps its other, but not in an archive",
  `
    mkdir t
    echo data >t/a
    ln t/a t/b
    ufs mkfs --from t --exclude a
    ufs cat b
    tar -C t -cf t.tar a b
    exits 1 ufs import t.tar --exclude a
  `,
  "data\nufs: import: b: It is a hard link to 'a', which is excluded and has the data\n",
);

testScript(
  ["tar"],
  "a pattern may start with the source's own path",
  `
    mkdir -p t/var/{cache,log}
    touch t/{key,var/cache/key}
    names() {
      tar -t | xargs
    }
    ufs mkfs --from $PWD/t --exclude $PWD/t/key --exclude 't*'
    ufs export | names
    ufs export /var --exclude /var/cache | names
    ufs export /var/ --exclude var/cache | names
  `,
  "./ ./var/ ./var/cache/ ./var/cache/key ./var/log/\n./ ./log/\n./ ./log/\n",
);

testWith(["tar"], "random patterns leave out of an archive what GNU tar does", async () => {
  using place = scratch();
  await place.sh(`
    mkdir -p t/{a,b,ab}/{a,b,ab}
    touch t/{a,b,ab}/{a,b,ab}/{a,ba} t/ba
    tar -C t -cf bare.tar a b ab ba
    tar -C t -cf dotted.tar .
  `);
  const pieces = ["a", "b", "ab", "*", "*", "?", "[ab]", "[!a]", "\\a"];
  for (let seed = 0; seed < (RUNS_ALL ? 1500 : 150); seed++) {
    const random = seeded(seed);
    const some = (most, make) => Array.from({ length: 1 + random.below(most) }, make);
    const name = () => some(2, () => random.pick(pieces)).join("");
    const isDotted = seed % 3 === 0;
    // In tar, other wildcards can match the dot of `./` too. The manual says that ours do not.
    const start = () => isDotted ? random.pick(["./", "*/", "a", "*b"]) : random.pick(["", "*/"]);
    const exclude = some(3, () => start() + some(3, name).join("/"));
    const from = place.path(isDotted ? "dotted.tar" : "bare.tar");
    const { out } = runSync("tar", ["-tf", from, ...exclude.map((text) => `--exclude=${text}`)]);
    const expected = out.split("\n").map((line) => line.replace(/^\.\/|\/$/g, "")).filter(Boolean);
    using fs = FileSystem.inMemory();
    fs.importTar(from, "/", { exclude, layer: seed % 2 === 0 });
    const kept = fs.find("/").slice(1).map(({ path }) => path.slice(1));
    assert.deepEqual(kept.sort(), expected.sort(), `${from}: ${exclude.join(" ")}`);
  }
});

testScript(
  [],
  "a star before a slash needs that slash in the source's name",
  `
    mkdir -p cache/cache
    ufs mkfs
    ufs put -r cache / --exclude '*/cache'
    ufs find
  `,
  /^\S+\n\S*cache\n$/,
);

testScript(
  [],
  "an absolute pattern that misses a relative source is warned of",
  `
    mkdir t
    touch t/key
    ufs mkfs --from t --exclude /key
    ufs mkfs --from t --exclude $PWD/t/key
    ufs put -r t / --exclude $PWD/t/key
    ufs put -r $PWD/t / --exclude /missing
  `,
  /^(ufs: .*warning: --exclude '.*\/t\/key' matched nothing.*\n){2}$/,
);
