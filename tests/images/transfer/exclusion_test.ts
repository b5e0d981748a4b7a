import assert from "node:assert/strict";
import { RUNS_ALL, scratch, testScript, testWith } from "../../support/host.ts";

testWith(["tar"], "--exclude leaves out what GNU tar does, in all five commands", async () => {
  using place = scratch();
  await place.sh(`mkdir -p t/{a/b/tmp,tmp,ab}; touch t/{a/x.o,a/b/y.c,a/b/tmp/z,tmp/k,.h,ab/x.c}
    tar -C t -cf t.tar .; ufs -i all mkfs --from t`);
  const lists = ["./tmp *.o ??", "tmp a/b", "a*c", "*/b/* [.]h", "tmp/* ?ab"];
  for (const patterns of RUNS_ALL ? lists : lists.slice(0, 1)) {
    const flags = patterns.split(" ").map((pattern) => `--exclude '${pattern}'`).join(" ");
    const list = (command) => place.sh(`rm -rf disk out; { ${command}; } | tar -t | sort`);
    const expected = await list(`tar ${flags} -C t -c .`);
    for (
      const command of [
        `ufs mkfs --from t ${flags}; ufs export`,
        `ufs mkfs --from t.tar ${flags}; ufs export`,
        `ufs mkfs; ufs put t/. / ${flags}; ufs export`,
        `ufs mkfs; ufs import t.tar ${flags}; ufs export`,
        `ufs -i all get / out ${flags}; tar -C out -c .`,
        `ufs -i all export ${flags}`,
      ]
    ) assert.equal(await list(command), expected, command);
  }
});

testScript(
  ["tar"],
  "a file whose first name is excluded keeps its other, but not in an archive",
  `
  mkdir t; echo data >t/a; ln t/a t/b; ufs mkfs --from t --exclude a; ufs cat b
  tar -C t -cf t.tar a b; exits 1 ufs import t.tar --exclude a`,
  "data\nufs: import: b: It is a hard link to 'a', which is excluded and has the data\n",
);

testScript(
  ["tar"],
  "a pattern may start with the source's own path",
  `
  mkdir -p t/var/{cache,log}; touch t/{key,var/cache/key}; names() { tar -t | xargs; }
  ufs mkfs --from $PWD/t --exclude $PWD/t/key --exclude 't*'; ufs export | names
  ufs export /var --exclude /var/cache | names; ufs export /var/ --exclude var/cache | names`,
  "./ ./var/ ./var/cache/ ./var/cache/key ./var/log/\n./ ./log/\n./ ./log/\n",
);
