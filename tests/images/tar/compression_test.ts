/** Compressed archives, judged by gzip and zstd. */

import assert from "node:assert/strict";
import { FileSystem } from "../../../lib/mod.ts";
import { assertFailure, run, scratch, testWith } from "../../support/host.ts";

const TREE = `
  mkdir d
  head -c 1500K /dev/urandom > d/noise
  seq 200000 > d/text
`;

testWith(["zstd"], "export compresses as the name says, the same way each time", async () => {
  using place = scratch();
  await place.sh(
    `
      ${TREE}
      ufs mkfs --from d
      ufs export -o a.tar
      ufs -i other mkfs --from a.tar --block-size 4K
      ufs export -o a.tar.gz
      ufs -i other export -o b.tgz
      gzip -dc a.tar.gz | cmp - a.tar
      ufs export -o a.tar.zst
      ufs -i other export -o b.tzst
      zstd -dc a.tar.zst | cmp - a.tar
      cmp a.tar.gz b.tgz
      cmp a.tar.zst b.tzst
      zstd -lv a.tar.zst 2>&1 | grep 'Check: XXH64'
    `,
  );
  for (const [name, tool] of [["c.tar.xz", "xz"], ["c.tbz2", "bzip2"], ["c.tar.lz4", "lz4"]]) {
    assertFailure(await place.ufs(["export", "-o", name]), new RegExp(`export \\| ${tool} >`));
    assert.ok(!place.names().includes(name));
  }
});

testWith(["zstd"], "import reads zstd in one frame or many, with notes between", async () => {
  using place = scratch();
  await place.sh(
    `
      ${TREE}
      head -c 3M /dev/zero > d/zeros
      tar -cf t -C d .
      zstd -q t -o sized
      zstd --no-check < t > bare
      note() {
        printf '\\x5a\\x2a\\x4d\\x18\\2\\0\\0\\0hi'
      }
      head -c 99 t > start
      {
        note
        zstd -c start
        zstd < /dev/null
        note
        tail -c +100 t | zstd
        note
      } > many
    `,
  );
  for (const name of ["sized", "bare", "many"]) {
    using fs = FileSystem.inMemory({ from: place.path(name) });
    fs.get("/", place.path(`${name}.out`));
    await place.sh(`diff -r d ${name}.out`);
  }
});

testWith(["zstd"], "zstd data that is cut off, damaged or too demanding is refused", async () => {
  using place = scratch();
  await place.sh(
    `
      head -c 200K /dev/urandom > f
      tar -cf t f
      zstd -q t
      zstd --long=30 < t > long
    `,
  );
  const good = Deno.readFileSync(place.path("t.zst"));
  using fs = FileSystem.inMemory();
  const cuts = [4, 5, 12, 5000, -5, -4, -1].map((end) => good.subarray(0, end));
  const flips = [4, 9, 5000, -1].map((at) => good.with(at, good.at(at) ^ 8));
  for (const bad of [...cuts, ...flips]) {
    Deno.writeFileSync(place.path("bad"), bad);
    assert.throws(() => fs.importTar(place.path("bad")), /bad: Bad tar archive/);
  }
  assert.throws(() => fs.importTar(place.path("long")), /zstd -dc --long=31/);
  assert.deepEqual(fs.list(), []);
});

testWith(["bsdtar", "zstd"], "padding and signatures are passed over, members never", async () => {
  for (const tool of ["gzip", "zstd"]) {
    using place = scratch();
    await place.sh(
      `
        echo 1 > a
        echo 2 > b
        bsdtar --${tool} -cf - a b | cat > padded
        cat padded padded > joined
        tar -c a b > t
        {
          ${tool} < t
          echo signature
        } > signed
        head -c 1024 t | ${tool} > start
        {
          cat start
          head -c 99 /dev/zero
          tail -c +1025 t | ${tool}
        } > gap
        {
          cat start
          echo
          tail -c +1025 t | ${tool}
        } > broken
      `,
    );
    for (const [name, warning] of Object.entries({ padded: /^$/, gap: /^$/, signed: /ignored/ })) {
      let warned = "";
      using fs = FileSystem.inMemory({
        from: place.path(name),
        onWarning: (text) => {
          warned += text;
        },
      });
      assert.deepEqual(fs.find("/").map(({ path }) => path), ["/", "/a", "/b"]);
      assert.match(warned, warning);
    }
    assert.throws(() => FileSystem.inMemory({ from: place.path("joined") }), /joined to another/);
    assert.throws(() => FileSystem.inMemory({ from: place.path("broken") }), /else follows its/);
  }
});

Deno.test("the library compresses and hashes with its three permissions", async () => {
  using place = scratch();
  const input = `import { FileSystem } from "${import.meta.resolve("../../../lib/mod.ts")}";
    const fs = FileSystem.format("disk");
    fs.writeFile("f", "data");
    for (const from of ["a.tgz", "a.tar.zst"]) {
      fs.exportTar("/", from);
      Deno.stdout.writeSync(FileSystem.inMemory({ from, epoch: 1 }).readFile("f"));
    }`;
  const args = ["run", "--allow-read", "--allow-write", "--allow-sys=uid", "-"];
  const { out, err } = await run(Deno.execPath(), args, { input, cwd: place.dir });
  assert.equal(out, "datadata", err);
});
