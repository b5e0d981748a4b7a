/** import and export, judged by GNU tar and by libarchive's pax writer. */

import assert from "node:assert/strict";
import { concat } from "../../../lib/core/base/bytes.ts";
import { Header, paddingAfter } from "../../../lib/images/tar/header.ts";
import { FileSystem } from "../../../lib/mod.ts";
import { assertClean, debugfs, debugfsWrite } from "../../support/e2fs.ts";
import {
  assertFailure,
  assertSameBytes,
  bytes,
  onLinux,
  scratch,
  testScript,
  testWith,
  text,
} from "../../support/host.ts";
import { describe, MAKE_TREE } from "../../support/trees.ts";

const WRITERS = [
  "tar --format=gnu -S",
  "tar --format=oldgnu -z",
  "tar --format=pax -S --sparse-version=0.0",
  "tar --format=pax -S --sparse-version=0.1",
  "tar --format=pax -S -z --pax-option=comment=global",
  "tar --listed-incremental=snapshot -S --label=volume",
  "env LC_ALL=C.UTF-8 bsdtar --format=pax",
];

for (const writer of WRITERS) {
  testWith(
    [writer.includes("bsdtar") ? "bsdtar" : "tar"],
    `what \`${writer}\` writes goes in and comes out the same`,
    async () => {
      using place = scratch();
      await place.sh(
        `
          ${MAKE_TREE}
          echo bytes > tree/$'caf\\xe9'
          mkfifo tree/fifo
          touch -d @-86400 tree/nothing
          mkdir out
          ${writer} -cf in.tar -C tree . 2>/dev/null
          ufs mkfs --from - < in.tar
          ufs export -o out.tar
          tar -xpf out.tar -C out 2>/dev/null
        `,
      );
      assert.equal(await describe(place, "out"), await describe(place, "tree"));
      assert.ok(Deno.statSync(place.path("out/sparse")).blocks < 1000);
      assert.ok(Deno.statSync(place.disk).size < 8e6);
      assertClean(place.disk);
    },
  );
}

onLinux.test("ustar's split names, V7, joined gzip streams and a pipe are read", async () => {
  using place = scratch();
  const long = `${"d".repeat(90)}/${"f".repeat(90)}`;
  const out = await place.sh(
    `
      mkdir -p ${"d".repeat(90)} old
      echo 1 > ${long}
      echo 2 > old/f
      ufs mkfs
      ufs import <(tar --format=ustar -c ${long})
      tar --format=v7 -cf v7.tar old
      {
        head -c 700 v7.tar | gzip
        tail -c +701 v7.tar | gzip
      } > two.gz
      ufs import two.gz new/place
      ufs cat ${long} new/place/old/f
    `,
  );
  assert.equal(out, "1\n2\n");
});

testWith(
  ["debugfs"],
  "devices and large numbers pass through export and import, and rm -r frees them",
  async () => {
    using place = scratch();
    await place.sh(`
      ufs mkfs --size 2M
      ufs mkdir dev
      ufs symlink short dev/link
    `);
    debugfsWrite(
      place.disk,
      "cd dev",
      "mknod small c 1 3",
      "mknod large b 259 60000",
      "sif small uid 4000000000",
      "sif large mtime 21000101",
    );
    const listing = await place.sh(
      `
        ufs export -o a.tar
        ufs -i b mkfs --from a.tar
        ufs -i b export | cmp - a.tar
        tar -tvf a.tar
      `,
    );
    assert.match(
      listing,
      /^b.* 259,60000 2100-01-01 .*\.\/dev\/large\n[^]*^c.* 4000000000\/0 +1,3 .*small$/m,
    );
    assert.match(debugfs(place.path("b"), "stat dev/large").out, /259:60000/);
    assertClean(place.path("b"));
    const out = await place.sh(
      `
        ufs mkfs --size 1M
        ufs df --json
        ufs import a.tar 2>&1
        ufs rm -r dev
        ufs df --json
      `,
    );
    assert.match(out, /^(.*\n)ufs: import: warning: could not keep dates .*\(dev\/large\)\n\1$/);
    assertClean(place.disk);
  },
);

onLinux.test("missing parents are made, and the last copy of a name wins", async () => {
  using place = scratch();
  const out = await place.sh(
    `
      mkdir -p a/b
      echo old-and-long > a/b/f
      ln a/b/f a/link
      echo x > a/kind
      tar -cf t.tar a/b/f a/link a/kind a/b/f
      rm a/b/f a/kind
      echo new > a/b/f
      mkdir a/kind
      tar -rf t.tar a/b/f a/kind
      ufs mkfs
      ufs import t.tar --owner 7:8
      ufs cat a/b/f a/link
      ufs ls -l a | cut -d' ' -f1,3,4
    `,
  );
  assert.equal(out, "new\nold-and-long\ndrwxr-xr-x 7 8\ndrwxr-xr-x 7 8\n-rw-r--r-- 7 8\n");
  assertClean(place.disk);
});

onLinux.test("an archive that is cut off anywhere, or damaged, changes nothing", async () => {
  using place = scratch();
  await place.sh(
    `
      mkdir d
      head -c 1500 /dev/urandom > d/a
      echo b > d/b
      tar -b1 --sort=name -cf t.tar d
      gzip -k t.tar
    `,
  );
  using fs = FileSystem.format(place.disk);
  const before = Deno.readFileSync(place.disk);
  const [plain, gzip] = ["t.tar", "t.tar.gz"].map((name) => Deno.readFileSync(place.path(name)));
  const cuts = [0, 100, 600, 1024, 2000, 2550, 3000, plain.length - 1025].map((length) =>
    plain.subarray(0, length)
  );
  const flipped = (data, at) => data.with(at, data.at(at) ^ 1);
  const hidden = plain.slice().fill(0, 512, 1024);
  const badArchives = [
    ...cuts,
    hidden,
    Uint8Array.of(...plain, ...plain),
    flipped(plain, 520),
    gzip.subarray(0, -1),
    gzip.subarray(0, 900),
    flipped(gzip, -6),
  ];
  for (const bad of badArchives) {
    Deno.writeFileSync(place.path("bad"), bad);
    assert.throws(() => fs.importTar(place.path("bad")), {
      code: "EINVAL",
      message: /bad: (Bad|Not a) tar archive/,
    });
  }
  assertSameBytes(Deno.readFileSync(place.disk), before);
  assertFailure(
    await place.ufs(["-i", "new", "mkfs", "--from", "-"], { input: "BZh91AY" }),
    /bzip2 -dc/,
  );
});

onLinux.test("import stays inside its destination", async () => {
  using place = scratch();
  await place.sh(
    `
      ufs mkfs
      ufs mkdir dest etc
      ufs write etc/f precious
      echo evil > f
      ln f g
      mkdir d
      ln -s /etc absolute
      ln -s ../etc relative
      ln -s d inner
      ln -s /etc/f file-link
      tar -Pcf dots.tar --transform 's,^f,../etc/f,' f
      tar -Pcf hard.tar --transform 's,^f,../etc/f,RS' f g
      for link in absolute relative inner; do
        tar -cf $link.tar --transform "s,^f,$link/f," d $link f
      done
      tar -cf via.tar --transform 's,^f,absolute/f,RS' absolute f g
      tar -Pcf fine.tar --transform 's,^f$,file-link,;s,^g,/etc/f,' --hard-dereference file-link f g
    `,
  );
  for (const name of ["dots", "hard", "absolute", "relative", "via"]) {
    assertFailure(
      await place.ufs(["import", `${name}.tar`, "dest"]),
      /'\.\.'|inside the destination/,
    );
  }
  const out = await place.sh(
    `
      ufs import inner.tar dest
      ufs import fine.tar dest
      ufs cat dest/{d/f,file-link,etc/f} etc/f
    `,
  );
  assert.equal(out, "evil\nevil\nevil\nprecious");
});

testWith(["bsdtar"], "libarchive reads what export writes", async () => {
  using place = scratch();
  await place.sh(
    `
      ${MAKE_TREE}
      ufs mkfs --from tree
      mkdir out
      ufs export | bsdtar -xp -C out
      diff -r --no-dereference tree out
    `,
  );
  assert.equal(await place.sh("ufs export locked/inner/file | bsdtar -t"), "./file\n");
});

onLinux.test("GNU tar can delete a member from what export writes", async () => {
  using place = scratch();
  const out = await place.sh(
    `
      mkdir d out
      for f in a b c; do
        head -c 9000 /dev/urandom > d/$f
      done
      ufs mkfs --from d
      ufs export -o f.tar
      stat -c %s f.tar
      tar --delete -f f.tar ./a
      tar -xf f.tar -C out
      rm d/a
      diff -r d out
    `,
  );
  assert.equal(out, "30720\n");
});

testWith(["zstd"], "an archive without end blocks is taken, except from a plain pipe", async () => {
  using place = scratch();
  const out = await place.sh(
    `
      echo 1 > f
      tar -b1 -c f | head -c -1024 > t
      exec 2>&1
      ufs mkfs --from t
      ufs import - a < t
      gzip < t | ufs import - b
      ufs import <(zstd < t) c
      ufs cat {.,a,b,c}/f
    `,
  );
  assert.match(out, /^(ufs: \w+: warning: .*has no end blocks.*\n){4}(1\n){4}$/);
  const refusals = await place.sh(
    `
      exec 2>&1
      cp disk before
      cat t | exits 1 ufs import - d
      exits 1 ufs import <(cat t) d
      tar --format=pax -b1 -cf pax f
      head -c 1024 pax > cut
      exits 1 ufs import cut
      cmp disk before
    `,
  );
  assert.match(refusals, /^(.*no end blocks.*may have failed.*\n){2}.*it is cut off\n$/);
});

testWith(
  ["bsdtar"],
  "oddities that GNU tar and bsdtar both unpack are unpacked alike",
  async () => {
    using place = scratch();
    await place.sh(
      `
        echo data > f
        tar -cf type.tar f
        tar -cf signed.tar f
        echo signature >> signed.tar
        tar --format=pax --pax-option=mtime:=12345.678 -cf pax f
        sed s/=12345.678/=1.000e-05/ pax > small.tar
        sed s/=12345.678/=1500,5000/ pax > comma.tar
      `,
    );
    const odd = Deno.readFileSync(place.path("type.tar"));
    const header = new Header(odd.subarray(0, 512));
    header.typeFlag = "Z".charCodeAt(0);
    header.checksum = header.sum();
    Deno.writeFileSync(place.path("type.tar"), odd);
    const warnings = { type: /unknown tar types/, signed: /was ignored/, small: /^$/, comma: /^$/ };
    for (const [name, warning] of Object.entries(warnings)) {
      let warned = "";
      const from = place.path(`${name}.tar`);
      const onWarning = (text) => {
        warned += text;
      };
      using fs = FileSystem.inMemory({ from, onWarning });
      assert.match(warned, warning);
      for (const tar of ["tar", "bsdtar"]) {
        const out = await place.sh(`
          rm f
          ${tar} -xf ${from}
          stat -c %Y f
          cat f
        `);
        assert.equal(`${fs.stat("f").mtime}\n${text(fs.readFile("f"))}`, out);
      }
    }
  },
);

onLinux.test("an old directory's size and a name given twice are read as GNU tar reads them", async () => {
  using place = scratch();
  await place.sh(
    `
      mkdir d out
      touch d/empty long
      tar -cf rest d/empty
      tar --format=pax --pax-option=path:=from-pax -c long | head -c 1024 > pax
      tar -cf gnu --transform s/long/${"n".repeat(120)}/ long
    `,
  );
  const header = Object.assign(new Header(), { name: "d/", mode: 0o755, size: 512 });
  header.checksum = header.sum();
  Deno.writeFileSync(place.path("old"), header.record);
  const expected = await place.sh(
    `
      head -c 512 rest | cat old - pax gnu > t
      tar -xf t -C out
      cd out
      find * | sort
    `,
  );
  using fs = FileSystem.inMemory({ from: place.path("t") });
  assert.equal(fs.find("/").slice(1).map(({ path }) => `${path.slice(1)}\n`).join(""), expected);
});

onLinux.test("a hard link that carries data is a link, and the members after it count", async () => {
  const record = (fields, text = "") => {
    const header = Object.assign(new Header(), { magic: "ustar", mode: 0o644 }, fields);
    header.checksum = header.sum();
    return concat([header.record, bytes(text), new Uint8Array(paddingAfter(text.length))]);
  };
  const link = { name: "b", linkName: "a", typeFlag: 0x31, size: 3 };
  const forms = [
    [record({ typeFlag: 0x78, size: 9 }, "9 size=3\n"), record(link, "two")],
    [record(link, "two")],
    // Old tars give the size, and no data.
    [record(link)],
    [record(link), record({ name: "./", typeFlag: 0x35, size: 3, mode: 0o755 }, "odd")],
  ];
  for (const middle of forms) {
    using place = scratch();
    const [a, c] = [["a", "one"], ["c", "end"]].map(([name, text]) =>
      record({ name, size: 3 }, text)
    );
    Deno.writeFileSync(place.path("t"), concat([a, ...middle, c, new Uint8Array(1024)]));
    // GNU tar complains of the data, and goes on.
    await place.sh(`
      mkdir judge
      tar -xf t -C judge || true
      ufs mkfs -d t
      ufs get /. out
    `);
    assert.equal(
      await place.sh(`
        diff -r judge out
        cat out/*
        stat -c %h out/b
      `),
      "oneoneend2\n",
    );
  }
});

testScript(
  ["busybox"],
  "busybox unpacks an export without sparse members",
  `
    ufs mkfs
    ufs write f end --offset 300K
    ufs truncate f 1M
    mkdir out
    ufs export --no-sparse | busybox tar -x -C out
    ufs cat f | cmp - out/f
  `,
  "",
);

testScript(
  ["tar"],
  "an archive that replaces lost+found, or whose paths no one can unpack, gets a warning",
  `
    ufs mkfs -t ext4 --size 16M
    touch lost+found
    tar -cf l.tar lost+found
    ufs import --layer l.tar
    long=$(printf '%0200d/' {1..15})
    ufs mkdir -p a/$long b/$long
    ufs mv a b/$long
    ufs export -o t.tar
  `,
  /^ufs: .*lost\+found is no longer a directory.*\nufs: .*paths have more than 4095 bytes.*\n$/,
);
