/** What umoci, busybox and Linux write and read. */

import { Losses } from "../../../lib/images/tar/losses.ts";
import assert from "node:assert/strict";
import { concat } from "../../../lib/core/base/bytes.ts";
import { Header, paddingAfter } from "../../../lib/images/tar/header.ts";
import { tarChunks } from "../../../lib/images/tar/writer.ts";
import { FileSystem } from "../../../lib/mod.ts";
import { withAttributes } from "../../bench/workloads.ts";
import { CAPABILITY, fromHex } from "../../support/attributes.ts";
import { bytes, scratch, SLOW, testScript, testWith } from "../../support/host.ts";

const LAYERS = `layers() {
  blob() { echo "oci/blobs/sha256/$(grep -o '[0-9a-f]\\{64\\}' | sed -n "$1")"; }
  grep -o '[0-9a-f]\\{64\\}' "$(blob 1p < oci/index.json)" | sed '1d; s,^,oci/blobs/sha256/,'
}\n`;

testScript(
  ["umoci", "setfattr", "e2fsck"],
  "layers from umoci give the tree that umoci unpacks, and lost+found stays",
  `${LAYERS} mkdir -p old one/d two/d; echo 0 > old/gone; echo 1 > one/d/f; printf 2 > two/d/g
  setfattr -n user.old -v 1 one/d; setfattr -n user.new -v 2 two/d
  umoci init --layout oci; umoci new --image oci:t; umoci insert --rootless --image oci:t old /
  umoci insert --rootless --image oci:t --opaque one /; umoci insert --rootless --image oci:t two /
  umoci unpack --rootless --image oci:t judge; ufs mkfs -t ext4 --size 8M
  for layer in $(layers); do ufs import --layer $layer 2>&1 | grep -v 'no end blocks' || true; done
  ufs get /. out; diff -r judge/rootfs out || true; getfattr -d judge/rootfs/d out/d | grep =
  e2fsck -fp disk >/dev/null`,
  'Only in out: lost+found\nuser.new="2"\nuser.new="2"\n',
);

Deno.test("a hard link that carries data is a link, and the members after it count", async () => {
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
    await place.sh("mkdir judge; tar -xf t -C judge || true; ufs mkfs -d t; ufs get /. out");
    assert.equal(await place.sh("diff -r judge out; cat out/*; stat -c %h out/b"), "oneoneend2\n");
  }
});

testScript(
  ["busybox"],
  "busybox unpacks an export without sparse members",
  `ufs mkfs; ufs write f end --offset 300K; ufs truncate f 1M; mkdir out
  ufs export --no-sparse | busybox tar -x -C out; ufs cat f | cmp - out/f`,
  "",
);

testWith(
  [SLOW, "setfacl"],
  "a default ACL is handed down as the host's Linux does it",
  async () => {
    using place = scratch();
    for (const acl of ["u:7:rwx,g:8:rx,o::-", "u::rwx,g::rwx,o::r", "u::rx,u:7:rw,m::r"]) {
      await place.sh(`chmod -R u+rwx .; rm -rf judge out; mkdir judge; setfacl -dm ${acl} judge
      echo x > source; chmod 750 source; ufs mkfs -t ext4 --size 4M; ufs put judge source /
      for run in "" ufs; do
        $run touch judge/file; $run mkdir judge/dir; $run mknod judge/fifo p
        $run cp source judge/copy; $run ln -s file judge/link
      done
      ufs write judge/written x; echo x > judge/written; ufs get judge out; ufs fsck`);
      const aclsIn = (folder) => place.sh(`cd ${folder}; getfacl -nP * | grep -v '^# [og]'`);
      assert.equal(await aclsIn("out"), await aclsIn("judge"));
    }
  },
);

Deno.test("a capability that Linux would refuse is refused", () => {
  using fs = FileSystem.inMemory();
  fs.writeFile("f", "");
  const set = (hex) => fs.setAttribute("f", CAPABILITY, fromHex(hex));
  for (
    const wrong of [
      "01",
      "00000001" + "0".repeat(16),
      "02000002" + "0".repeat(32),
      "00000003" + "0".repeat(32) + "ffffffff",
    ]
  ) {
    assert.throws(() => set(wrong), { code: "EINVAL" });
  }
  set("01000003" + "0".repeat(40));
  assert.deepEqual(fs.listAttributes("f"), [CAPABILITY]);
});

testScript(
  ["debugfs"],
  "a rename that adds no link works in a directory that is past our limit of links",
  `ufs mkfs -t ext3 --size 8M; ufs mkdir -p p/{a,old} q r
  debugfs -wR 'sif p links_count 33000' disk >/dev/null 2>&1
  ufs mv p/a p/b; ufs mv q/../r old; ufs mv old p; exits 1 ufs mv q p; ufs ls p`,
  /^.*Too many links.*\nb\nold\n$/,
);

testScript(
  ["setfacl", "tar"],
  "a directory that an archive only implies takes its parent's default ACL, as with GNU tar",
  `mkdir -p judge t/a/b; setfacl -dm u:7:rwx,o::- judge; touch t/a/b/f; tar -C t -cf t.tar a/b/f
  ufs mkfs -t ext4 --size 8M; ufs put judge d; ufs import t.tar d; ufs get d out; tar -C judge -xf t.tar
  diff <(getfacl -cn judge/a/b) <(getfacl -cn out/a/b); getfacl -cn out/a/b | grep -c user:7`,
  "2\n",
);

testScript(
  ["tar"],
  "an archive that replaces lost+found, or whose paths no one can unpack, gets a warning",
  `ufs mkfs -t ext4 --size 16M; touch lost+found; tar -cf l.tar lost+found; ufs import --layer l.tar
  long=$(printf '%0200d/' {1..15}); ufs mkdir -p a/$long b/$long; ufs mv a b/$long; ufs export -o t.tar`,
  /^ufs: .*lost\+found is no longer a directory.*\nufs: .*paths have more than 4095 bytes.*\n$/,
);

Deno.test("a member with 30,000 attributes is refused, and nothing changes", async () => {
  using place = scratch();
  const chunks = tarChunks([withAttributes(30_000)], new Losses());
  Deno.writeFileSync(place.path("t"), concat(Array.from(chunks, (chunk) => chunk.slice())));
  const said = await place.sh(
    "ufs mkfs -t ext4 --size 8M; cp disk old; exits 1 ufs import t 2>&1; cmp disk old",
  );
  assert.match(said, /^ufs: import: .*attributes.*\n$/);
});
