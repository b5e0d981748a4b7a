/** Extended attributes and ACLs on their way into and out of an image. */

import assert from "node:assert/strict";
import { concat } from "../../../lib/core/base/bytes.ts";
import { Losses } from "../../../lib/images/tar/losses.ts";
import { tarChunks } from "../../../lib/images/tar/writer.ts";
import { FileSystem } from "../../../lib/mod.ts";
import { withAttributes } from "../../bench/workloads.ts";
import {
  ACCESS,
  ACL,
  attributesAt,
  CAPABILITY,
  DEFAULT,
  LABEL,
  NET_RAW,
} from "../../support/attributes.ts";
import { assertClean } from "../../support/e2fs.ts";
import { assertSameBytes, bytes, onLinux, scratch, testWith } from "../../support/host.ts";

const LONG = "d/" + "n".repeat(120);
const BINARY = Uint8Array.from({ length: 256 }, (_, i) => 255 - i);
/** What an ordinary user may set on the host. */
const TREE = {
  d: { [ACCESS]: ACL, [DEFAULT]: ACL },
  [LONG]: { "user.binary": BINARY, "user.é": bytes("x"), [ACCESS]: ACL },
  sparse: { "user.a": bytes("a\nb") },
};

function sample() {
  const fs = FileSystem.inMemory();
  fs.mkdir("d");
  fs.writeFile(LONG, "long");
  fs.writeFile("sparse", "end", { offset: 1 << 20 });
  fs.link("sparse", "twin");
  for (const path in TREE) {
    for (const name in TREE[path]) fs.setAttribute(path, name, TREE[path][name]);
  }
  fs.chmod("d", 0o770);
  fs.setAttribute("d", ACCESS, ACL.with(6, 7));
  return fs;
}

const treeOf = (fs) =>
  Object.keys(TREE).map((path) => [fs.stat(path).mode, attributesAt(fs, path)]);

const TARS = {
  "GNU tar": ["tar --xattrs --acls", "tar --xattrs --acls"],
  "GNU tar, without --acls": ["tar --xattrs --xattrs-include='*'", "tar --xattrs"],
  "bsdtar": ["bsdtar", "bsdtar --format pax"],
  "bsdtar, in its own form": ["bsdtar", "bsdtar --format pax --options xattrheader=LIBARCHIVE"],
};

for (const [name, [unpack, pack]] of Object.entries(TARS)) {
  testWith(["bsdtar"], `attributes and ACLs go to the host and back through ${name}`, async () => {
    using place = scratch();
    using fs = sample();
    fs.exportTar("/", place.path("out.tar"));
    const said = await place.sh(
      `
        exec 2>&1
        mkdir t
        ${unpack} -xpf out.tar -C t
        ${pack} -cf in.tar -C t .
      `,
    );
    assert.equal(said, "");
    {
      using back = FileSystem.format(place.disk, {
        from: place.path("in.tar"),
        onWarning: assert.fail,
      });
      assert.deepEqual(treeOf(back), treeOf(fs));
      assert.equal(back.readFile("twin").length, (1 << 20) + 3);
    }
    assertClean(place.disk);
  });
}

Deno.test("export, import and cp -a keep every kind, and plain cp keeps none", () => {
  using place = scratch();
  using fs = sample();
  using back = FileSystem.inMemory();
  const odd = { [CAPABILITY]: NET_RAW, "trusted.a=%3D \udcff": bytes(""), [LABEL]: bytes("t\0") };
  for (const name in odd) fs.setAttribute("sparse", name, odd[name]);
  fs.exportTar("/", place.path("out.tar"));
  back.importTar(place.path("out.tar"));
  assert.deepEqual(treeOf(back), treeOf(fs));
  back.copy("twin", "whole", { archive: true });
  back.copy("twin", "plain");
  assert.deepEqual(attributesAt(back, "whole"), { ...TREE.sparse, ...odd });
  assert.deepEqual(attributesAt(back, "plain"), {});
});

/** GNU tar adds the records to every member. */
async function archiveWith(place, records, members = "f") {
  const options = records.map((record) => `--pax-option='${record.replace("=", ":=")}'`);
  await place.sh(`
    touch f
    tar --format=pax ${options.join(" ")} -cf a.tar ${members}
  `);
  return place.path("a.tar");
}

onLinux.test("names in an ACL are those of the image, even if its accounts come later", async () => {
  using place = scratch();
  const warnings = [];
  await place.sh(`
    mkdir etc
    echo ann:x:1000:1:: > etc/passwd
    echo adm:x:4: > etc/group
  `);
  const rules =
    "user::rw-\ngroup::r--\nother::---\ngroup:adm:r-x\nuser:ann:rwx\t#effective:rwx\nuser:bin:r--\nmask::rwx";
  const from = await archiveWith(place, [`SCHILY.acl.access=${rules}`], "f etc");
  using fs = FileSystem.inMemory({ from, onWarning: (text) => warnings.push(text) });
  assert.deepEqual(attributesAt(fs, "f"), { [ACCESS]: ACL });
  assert.match(
    warnings.join("\n"),
    /^could not keep ACL rules for the user 'bin'.*\(f and 3 more\)$/,
  );
});

onLinux.test("a replaced file keeps its label, unless the new one has its own", async () => {
  using place = scratch();
  const warnings = [];
  using fs = FileSystem.inMemory({ onWarning: (text) => warnings.push(text) });
  fs.setAttribute("/", LABEL, "root_t\0");
  fs.writeFile("f", "");
  fs.setAttribute("f", LABEL, "old_t\0");
  fs.setAttribute("f", CAPABILITY, NET_RAW);
  fs.importTar(await archiveWith(place, ["SCHILY.xattr.com.apple.quarantine=1"]));
  assert.deepEqual(warnings, ["could not keep extended attributes that Linux would refuse (f)"]);
  assert.deepEqual(attributesAt(fs, "f"), { [LABEL]: bytes("old_t\0") });
  fs.importTar(await archiveWith(place, ["RHT.security.selinux=new_t"]));
  assert.deepEqual(attributesAt(fs, "f"), { [LABEL]: bytes("new_t\0") });
});

onLinux.test("an attribute that is too large names its file; mkfs picks blocks that hold it", async () => {
  using place = scratch();
  using fs = FileSystem.inMemory();
  const from = await archiveWith(place, [`SCHILY.xattr.user.big=${"x".repeat(3000)}`]);
  assert.throws(() => fs.importTar(from, "/"), /\/f: No space for the attribute user.big/);
  assert.deepEqual(fs.list("/"), []);
  using built = FileSystem.inMemory({ from });
  assert.equal(built.getAttribute("f", "user.big").length, 3000);
});

Deno.test("mkfs --from leaves room for a block on every file", () => {
  using place = scratch();
  using fs = FileSystem.inMemory({ size: 8 << 20, inodes: 2100 });
  fs.transaction(() => {
    for (let i = 0; i < 2000; i++) {
      fs.writeFile(`${i}`, "");
      fs.setAttribute(`${i}`, "user.n", `${i}`.padEnd(200));
    }
  });
  fs.exportTar("/", place.path("a.tar"));
  using built = FileSystem.inMemory({ from: place.path("a.tar") });
  assert.deepEqual(built.getAttribute("1999", "user.n"), bytes("1999".padEnd(200)));
});

onLinux.test("attributes change a reproducible image's UUID, and their order changes nothing", async () => {
  using place = scratch();
  const build = async (...records) => {
    const from = await archiveWith(place, records.map((record) => `SCHILY.xattr.user.${record}`));
    FileSystem.format(place.disk, { from, epoch: 1e9 }).unmount();
    return Deno.readFileSync(place.disk);
  };
  const first = await build("a=1", "b=2");
  const uuid = (image) => image.subarray(1128, 1144);
  assertSameBytes(await build("b=2", "a=1"), first);
  assert.notDeepEqual(uuid(await build("a=1", "b=3")), uuid(first));
});

onLinux.test("in a reproducible image, a directory hands its label down even if it comes last", async () => {
  using place = scratch();
  await place.sh(`
    mkdir d
    touch d/f
    add() {
      tar --format=pax --no-recursion -rf a.tar "$@"
    }
    add --pax-option=RHT.security.selinux:=root_t .
    add d/f
    add --pax-option=RHT.security.selinux:=d_t d
  `);
  using fs = FileSystem.inMemory({ from: place.path("a.tar"), epoch: 1e9 });
  assert.deepEqual(attributesAt(fs, "d/f"), { [LABEL]: bytes("d_t\0") });
});

onLinux.test("a member with 30,000 attributes is refused, and nothing changes", async () => {
  using place = scratch();
  const chunks = tarChunks([withAttributes(30_000)], new Losses());
  Deno.writeFileSync(place.path("t"), concat(Array.from(chunks, (chunk) => chunk.slice())));
  const said = await place.sh(
    `
      ufs mkfs -t ext4 --size 8M
      cp disk old
      exits 1 ufs import t 2>&1
      cmp disk old
    `,
  );
  assert.match(said, /^ufs: import: .*attributes.*\n$/);
});
