/** Container layers, and overlays on a tree whose /lib is a symlink. */

import assert from "node:assert/strict";
import { FileSystem } from "../../../lib/mod.ts";
import { assertClean } from "../../support/e2fs.ts";
import { onLinux, scratch, testScript, testWith, text } from "../../support/host.ts";
import { seeded } from "../../support/random.ts";

const LOWER = `
  mkdir -p lower/{opaque/sub,gone/deep,was-dir/x,usr/lib}
  cd lower
  touch opaque/{old,sub/old} gone/deep/f was-file kept again usr/lib/{libc,safe}
  ln -s usr/lib lib
  cd ..
`;
const listing = (fs) =>
  fs.find("/").slice(1).map(({ path, type }) => `${path} ${type[0]}`).join(", ");

onLinux.test("a layer gives the same names, whatever the order of its members", async () => {
  using place = scratch();
  const members = (await place.sh(`
    ${LOWER}
    mkdir -p up/{opaque/sub,was-file,lib}
    cd up
    touch opaque/{.wh..wh..opq,sub/new} .wh.gone .wh.missing was-dir was-file/f {.wh.,}again lib/.wh.safe
    ln again twin
    tar -cf ../all.tar --sort=name *n .wh.* opaque was-* lib
    tar -tf ../all.tar
  `))
    .trim().split("\n");
  const archive = Deno.readFileSync(place.path("all.tar"));
  for (let seed = 0; seed < 25; seed++) {
    // Every member is empty, and so one record long.
    const order = seeded(seed).shuffled(members);
    const records = order.map((name) => {
      const start = 512 * members.indexOf(name);
      return [...archive.subarray(start, start + 512)];
    });
    Deno.writeFileSync(
      place.path("layer.tar"),
      Uint8Array.from([...records.flat(), ...new Uint8Array(1024)]),
    );
    using fs = FileSystem.inMemory({ from: place.path("lower") });
    fs.importTar(place.path("layer.tar"), "/", { layer: true });
    assert.equal(
      listing(fs),
      "/again f, /kept f, /lib d, /opaque d, /opaque/sub d, /opaque/sub/new f, /twin f, /usr d, " +
        "/usr/lib d, /usr/lib/libc f, /usr/lib/safe f, /was-dir f, /was-file d, /was-file/f f",
    );
    // A link that comes first of these keeps the lower layer's file.
    const first = order.find((name) => ["twin", "again", ".wh.again"].includes(name));
    assert.equal(fs.stat("twin").links, first === "twin" ? 1 : 2);
  }
});

onLinux.test("a whiteout cannot reach outside the destination", async () => {
  using place = scratch();
  await place.sh(
    `
      ${LOWER}
      mkdir out
      touch out/.wh.kept .wh...
      tar -cf 1.tar out/.wh.kept
      tar -cf 2.tar .wh...
    `,
  );
  using fs = FileSystem.inMemory({ from: place.path("lower") });
  fs.symlink("..", "gone/out");
  const before = listing(fs);
  assert.throws(() => fs.importTar(place.path("1.tar"), "gone", { layer: true }), {
    code: "EPERM",
  });
  assert.throws(() => fs.importTar(place.path("2.tar"), "gone", { layer: true }), /names no file/);
  assert.equal(listing(fs), before);
});

onLinux.test("a symlink to a directory is kept on request, and otherwise warned of", async () => {
  using place = scratch();
  const out = await place.sh(
    `
      ${LOWER}
      mkdir -p up/lib
      touch up/lib/new
      tar -C up -cf up.tar lib
      exec 2>&1
      for way in "import up.tar /" "import --layer up.tar /" "put -r up/. /"; do
        ufs mkfs --from lower
        ufs $way --keep-directory-symlink
        ufs readlink lib
        ufs ls usr/lib/new
      done
      ufs put up/. / || ufs import up.tar /
    `,
  );
  assert.match(
    out,
    /^(usr\/lib\nusr\/lib\/new\n){3}.*Not a directory.*--keep-dir.*\n.*warning.*--keep-dir.*\(lib\)\n$/,
  );
});

onLinux.test("a layer's hard link keeps the file that it was made to, as under GNU tar", async () => {
  using place = scratch();
  const expected = await place.sh(
    `
      mkdir .wh..wh.plnk out
      echo aufs > .wh..wh.plnk/1.2
      ln .wh..wh.plnk/1.2 x
      echo old > a
      ln a b
      tar -cf t .wh..wh.plnk x a b
      rm a
      echo new > a
      tar -rf t a
      tar -xf t -C out
      cat out/{a,b,x}
    `,
  );
  using fs = FileSystem.inMemory();
  fs.importTar(place.path("t"), "/", { layer: true });
  assert.equal(listing(fs), "/a f, /b f, /x f");
  assert.equal(["a", "b", "x"].map((name) => text(fs.readFile(name))).join(""), expected);
  assert.equal(fs.stat("x").links, 1);
});

onLinux.test("nothing is removed through a symlink that the layer hides", async () => {
  using place = scratch();
  await place.sh(
    `
      ${LOWER}
      mkdir -p lib/libc
      touch .wh..wh..opq lib/.wh.safe
      ln -s ../usr/lib lower/gone/lib
      tar -cf t --transform s,^,gone/, .wh..wh..opq lib/{libc,.wh.safe}
    `,
  );
  using fs = FileSystem.inMemory({ from: place.path("lower") });
  fs.importTar(place.path("t"), "/", { layer: true });
  assert.match(listing(fs), /gone\/lib\/libc d.*usr\/lib\/libc f, \/usr\/lib\/safe f/);
});

onLinux.test("a layer that is unpacked as a plain archive keeps its whiteouts, with a warning", async () => {
  using place = scratch();
  await place.sh(`
    mkdir t
    touch t/.wh.a t/.wh.b
    tar -cf t.tar -C t .
  `);
  const warnings = [];
  const onWarning = (text) => warnings.push(text);
  const from = place.path("t.tar");
  using fs = FileSystem.inMemory({ from, onWarning });
  fs.importTar(from, "again");
  assert.deepEqual(fs.list("again").map(({ name }) => name).sort(), [".wh.a", ".wh.b"]);
  assert.deepEqual(warnings.map((text) => text.includes("--layer")), [true, true]);
});

testWith(
  ["umoci", "e2fsck"],
  "a link to a lower layer's file gets what umoci gives it",
  async () => {
    using place = scratch();
    await place.sh(`
      mkdir -p lower/d up/d x/{d,via}
      echo old >lower/d/a
      ln -s d lower/via
      tar -C lower -cf lower.tar d via
      echo new >up/d/a
      touch up/{.wh.d,d/.wh.a,d/.wh..wh..opq}
      mkdir -p other/d/a
      touch x/{d,via}/a
      ln x/d/a x/b
      ln x/via/a x/c
      tar -C x -cf b.tar d/a b
      tar --delete -f b.tar d/a
      tar -C x -cf c.tar via/a c
      tar --delete -f c.tar via/a
    `);
    const cases = [
      [["link b", "add up d/a"], "b", "old"],
      [["link b", "add up d/.wh.a"], "b", "old"],
      [["link b", "add up .wh.d"], "b", "old"],
      [["link b", "add up d/.wh..wh..opq"], "b", "old"],
      [["link b", "add other d/a"], "b", "old"],
      [["link c", "add up d/a"], "c", "old"],
      [["add up d/a", "link c"], "c", "new"],
    ];
    for (const [steps, name, contents] of cases) {
      const printed = await place.sh(`
        rm -rf oci truth up.tar disk
        tar -cf up.tar -T /dev/null
        link() {
          tar -Af up.tar $1.tar
        }
        add() {
          tar -C $1 -rf up.tar $2
        }
        ${steps.join("\n")}
        umoci init --layout oci
        umoci new --image oci:v
        for layer in lower up; do
          umoci raw add-layer --image oci:v $layer.tar
        done
        umoci unpack --rootless --image oci:v truth
        cat truth/rootfs/${name}
        ufs mkfs
        ufs import --container oci
        ufs cat ${name}
      `);
      assert.equal(printed, `${contents}\n${contents}\n`, steps.join(", "));
      assertClean(place.disk);
    }
    // A held file whose link is excluded must still be freed.
    await place.sh(`
      cp b.tar up.tar
      tar -C up -rf up.tar d/.wh.a
      ufs mkfs -f --from lower
      ufs import --layer up.tar --exclude b
    `);
    assertClean(place.disk);
  },
);

const LAYERS = `
  layers() {
    blob() {
      echo "oci/blobs/sha256/$(grep -o '[0-9a-f]\\{64\\}' | sed -n "$1")"
    }
    grep -o '[0-9a-f]\\{64\\}' "$(blob 1p < oci/index.json)" | sed '1d; s,^,oci/blobs/sha256/,'
  }
`;

testScript(
  ["umoci", "setfattr", "e2fsck"],
  "layers from umoci give the tree that umoci unpacks, and lost+found stays",
  `
    ${LAYERS}
    mkdir -p old one/d two/d
    echo 0 > old/gone
    echo 1 > one/d/f
    printf 2 > two/d/g
    setfattr -n user.old -v 1 one/d
    setfattr -n user.new -v 2 two/d
    umoci init --layout oci
    umoci new --image oci:t
    umoci insert --rootless --image oci:t old /
    umoci insert --rootless --image oci:t --opaque one /
    umoci insert --rootless --image oci:t two /
    umoci unpack --rootless --image oci:t judge
    ufs mkfs -t ext4 --size 8M
    for layer in $(layers); do
      ufs import --layer $layer 2>&1 | grep -v 'no end blocks' || true
    done
    ufs get /. out
    diff -r judge/rootfs out || true
    getfattr -d judge/rootfs/d out/d | grep =
    e2fsck -fp disk >/dev/null
  `,
  'Only in out: lost+found\nuser.new="2"\nuser.new="2"\n',
);
