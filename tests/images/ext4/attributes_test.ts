/** Extended attributes in an image, judged by e2fsprogs. */

import assert from "node:assert/strict";
import { FileSystem } from "../../../lib/mod.ts";
import {
  ACCESS,
  ACL,
  attributesAt,
  CAPABILITY,
  DEFAULT,
  fromHex,
  LABEL,
  NET_RAW,
} from "../../support/attributes.ts";
import { assertClean, debugfs, debugfsWrite, e2fsck, mke2fs, poke } from "../../support/e2fs.ts";
import { assertFailure, bytes, onLinux, scratch, testWith, text } from "../../support/host.ts";
import { seeded } from "../../support/random.ts";

const TOOLS = ["mke2fs", "debugfs", "e2fsck"];
const blockOf = (image, path) =>
  Number(/File ACL: (\d+)/.exec(debugfs(image, `stat ${path}`).out)[1]);

function edit(image, work, options = {}) {
  using fs = FileSystem.mount(image, options);
  return work(fs);
}

for (const flags of ["-t ext2 -I 128", "-t ext3 -I 256", "-t ext2 -I 1024 -b 4096", "-r 0"]) {
  testWith(TOOLS, `random changes of attributes match a model, on mke2fs ${flags}`, () => {
    using place = scratch();
    mke2fs(place.disk, "8M", ...flags.split(" "));
    const random = seeded(flags.length);
    const model = { a: {}, b: {}, c: {}, d: {} };
    const names = ["user.a", "user.é", "user.longer", "trusted.t", "security.ima"];
    const values = [0, 1, 30, 61, 400, 700].map((size) => random.bytes(size));
    const before = edit(place.disk, (fs) => fs.df().freeBlocks);
    edit(place.disk, (fs) =>
      fs.transaction(() => {
        for (const path in model) fs.writeFile(path, "");
        for (let step = 0; step < 400; step++) {
          const path = random.pick(Object.keys(model));
          const name = random.pick(names);
          const value = random.pick(values);
          if (step % 9 === 0) {
            const source = random.pick(Object.keys(model).filter((other) => other !== path));
            fs.copy(source, path, { archive: true });
            model[path] = { ...model[source] };
          } else if (name in model[path] && step % 2) {
            fs.removeAttribute(path, name);
            delete model[path][name];
          } else {
            try {
              fs.setAttribute(path, name, value);
              model[path][name] = value;
            } catch (error) {
              assert.deepEqual([error.code, error.path], ["ENOSPC", path]);
            }
          }
          for (const path in model) assert.deepEqual(attributesAt(fs, path), model[path]);
        }
      }));
    assertClean(place.disk);
    assert.deepEqual(FileSystem.check(place.disk).findings, []);
    for (const path in model) {
      for (const [name, value] of Object.entries(model[path])) {
        debugfs(place.disk, `ea_get -f ${place.path("value")} ${path} ${name}`);
        assert.deepEqual(Deno.readFileSync(place.path("value")), value);
      }
    }
    edit(place.disk, (fs) => {
      for (const path in model) fs.unlink(path);
      assert.equal(fs.df().freeBlocks, before);
    });
    assertClean(place.disk);
  });
}

testWith(
  TOOLS,
  "the first attribute turns the feature on, and labels are handed down and shared",
  () => {
    using place = scratch();
    const hasFeature = () => /ext_attr/.test(debugfs(place.disk, "features").out);
    FileSystem.format(place.disk, {}).unmount();
    edit(place.disk, (fs) => assert.throws(() => fs.setAttribute("/", "user.a", "x".repeat(2000))));
    assert.ok(!hasFeature());
    edit(place.disk, (fs) =>
      fs.transaction(() => {
        fs.setAttribute("/", LABEL, "etc_t\0");
        fs.mkdir("d");
        fs.symlink("d", "link");
        for (let i = 0; i < 1100; i++) fs.writeFile(`d/${i}`, "");
        fs.setAttribute("d/1", LABEL, "bin_t\0");
        assert.deepEqual(attributesAt(fs, "link"), { [LABEL]: bytes("etc_t\0") });
      }));
    assert.ok(hasFeature());
    edit(place.disk, (fs) => fs.writeFile("d/1099x", ""));
    const [root, first, changed, late, last] = ["/", "d/0", "d/1", "d/1050", "d/1099"]
      .map((path) => blockOf(place.disk, path));
    assert.deepEqual([first, last, new Set([root, changed, late]).size], [root, late, 3]);
    assertClean(place.disk);
  },
);

testWith(TOOLS, "an ACL and the mode follow each other, and debugfs reads the ACL", () => {
  using place = scratch();
  FileSystem.format(place.disk).unmount();
  edit(place.disk, (fs) => {
    fs.writeFile("f", "");
    fs.chmod("f", 0o4644);
    fs.setAttribute("f", ACCESS, ACL);
    assert.equal(fs.stat("f").mode & 0o7777, 0o4670);
    fs.chmod("f", 0o751);
    assert.throws(() => fs.setAttribute("f", DEFAULT, ACL), { code: "EPERM" });
    assert.throws(() => fs.setAttribute("f", ACCESS, ACL.subarray(0, 20)), { code: "EINVAL" });
  });
  debugfs(place.disk, `ea_get -r -f ${place.path("value")} f ${ACCESS}`);
  assert.deepEqual(
    Deno.readFileSync(place.path("value")),
    fromHex("01000000 01000700 02000700e8030000 04000400 0800050004000000 10000500 20000100"),
  );
  edit(place.disk, (fs) => {
    fs.setAttribute(
      "f",
      ACCESS,
      fromHex("02000000 01000400ffffffff 04000400ffffffff 20000000ffffffff"),
    );
    assert.deepEqual([fs.stat("f").mode & 0o7777, fs.listAttributes("f")], [0o440, []]);
  });
  assertClean(place.disk);
});

Deno.test("writing drops a capability, and warns unless the write is undone", () => {
  const warnings = [];
  using fs = FileSystem.inMemory({ onWarning: (text) => warnings.push(text) });
  fs.writeFile("other", "other");
  fs.writeFile("ping", "old");
  fs.setAttribute("ping", "user.stays", "");
  const writes = [
    () => fs.writeFile("ping", "new"),
    () => fs.truncate("ping", 1),
    () => fs.copy("other", "ping"),
  ];
  for (const write of writes) {
    fs.setAttribute("ping", CAPABILITY, NET_RAW);
    assert.throws(() => fs.writeFile("ping", new Uint8Array(2 << 20).fill(1)), { code: "ENOSPC" });
    fs.chmod("ping", 0o755);
    assert.deepEqual([warnings, fs.getAttribute("ping", CAPABILITY)], [[], NET_RAW]);
    write();
    assert.deepEqual(fs.listAttributes("ping"), ["user.stays"]);
    assert.match(warnings.splice(0).join("\n"), /^ping: .*security\.capability.*$/);
  }
});

/** Each is a size of inodes, a place in the list of the file's attributes, and new bytes for it. */
const DAMAGE = {
  "a wrong hash in a block": [128, 12, [1, 2, 3, 4], /wrong hash/, 2],
  "no hash in a block": [128, 12, [0, 0, 0, 0], /wrong hash/, 2],
  "a value outside its block": [128, 2, [0xff, 0x7f], /cannot be read/, 1],
  "a value on top of the entries": [128, 2, [32, 0], /cannot be read/, 1],
  "a name without a prefix": [128, 1, [0], /cannot be read/, 1],
  "a value in an inode, without the feature": [128, 4, [13], /cannot be read/, 1],
  "a wrong hash in an inode": [256, 12, [1, 2, 3, 4], /wrong hash/, 2],
  "a value outside its inode": [256, 8, [0, 1], /cannot be read/, 1],
  "a name that runs out of its inode": [256, 0, [200], /cannot be read/, 0],
};

function imageByDebugfs(place, inodeSize) {
  mke2fs(place.disk, "1M", "-t", "ext2", "-b", "1024", "-I", `${inodeSize}`);
  debugfsWrite(place.disk, "write /dev/null f", "ea_set f user.a one", "ea_set f user.é two");
  if (inodeSize === 128) return blockOf(place.disk, "f") * 1024 + 32;
  const [, block, offset] = /block (\d+), offset (\w+)/.exec(debugfs(place.disk, "imap f").out);
  return block * 1024 + Number(offset) + 164;
}

for (const [name, [inodeSize, at, data, problem, left]] of Object.entries(DAMAGE)) {
  testWith(TOOLS, `fsck mends ${name}`, () => {
    using place = scratch();
    poke(place.disk, imageByDebugfs(place, inodeSize) + at, data);
    assert.ok(!e2fsck(place.disk).isClean);
    const { status, findings } = FileSystem.check(place.disk, { repair: true });
    assert.equal(status, "repaired");
    assert.match(findings[0].problem, problem);
    assertClean(place.disk);
    assert.equal(edit(place.disk, (fs) => fs.listAttributes("f")).length, left);
  });
}

testWith(TOOLS, "fsck takes a signed hash, and keeps blocks that lack their feature", () => {
  using place = scratch();
  const list = imageByDebugfs(place, 128);
  for (const [first, second] of [bytes("é"), new Int8Array(bytes("é"))]) {
    const ofName = first << 5 ^ first >>> 27 ^ second;
    const whole = ofName << 16 ^ ofName >>> 16 ^ 0x6f7774;
    poke(place.disk, list + 20 + 12, new Uint8Array(Int32Array.of(whole).buffer));
    assertClean(place.disk);
    assert.deepEqual(FileSystem.check(place.disk).findings, []);
  }
  debugfsWrite(place.disk, "feature -ext_attr");
  assert.match(FileSystem.check(place.disk, { repair: true }).findings[0].problem, /ext_attr/);
  assertClean(place.disk);
  assert.equal(text(edit(place.disk, (fs) => fs.getAttribute("f", "user.é"))), "two");
});

onLinux.test("xattr on the command line and in the shell", async () => {
  using place = scratch();
  const out = await place.sh(`
    ufs mkfs
    ufs write f x
    printf 'a\\nb' | ufs xattr set f user.in
    printf '%s\\n' 'symlink f l' 'xattr set l user.hex 0x00ff' 'xattr set f user.gone 1' \
      'xattr set --no-dereference l trusted.t text' 'xattr remove f user.gone' 'xattr list f' \
      'xattr list l --no-dereference --json' 'xattr get f user.in' | ufs shell
    echo
    ufs inspect f | grep ' = '
    ufs __complete 'ufs xattr re'
  `);
  assert.match(
    out,
    /user.hex\nuser.in\n\["trusted.t"\]\na\nb\n+ {2}user.hex = 0x00ff\n {2}user.in = 0x610a62\n[^]*remove/,
  );
  assertFailure(await place.ufs(["xattr", "get", "f", "user.no"]), /f: No such attribute: user.no/);
  assertFailure(await place.ufs(["xattr", "set", "f", "plain", "1"]), /f: 'plain' .* user\./);
  assertFailure(await place.ufs(["xattr", "set", "f", "user.a", "0x1"]), /hex/, 2);
  assertFailure(await place.ufs(["xattr", "remove", "f"]), /Missing NAME/, 2);
});

Deno.test("a capability that Linux would refuse is refused", () => {
  using fs = FileSystem.inMemory();
  fs.writeFile("f", "");
  const set = (hex) => fs.setAttribute("f", CAPABILITY, fromHex(hex));
  const wrongValues = [
    "01",
    "00000001" + "0".repeat(16),
    "02000002" + "0".repeat(32),
    "00000003" + "0".repeat(32) + "ffffffff",
  ];
  for (const wrong of wrongValues) {
    assert.throws(() => set(wrong), { code: "EINVAL" });
  }
  set("01000003" + "0".repeat(40));
  assert.deepEqual(fs.listAttributes("f"), [CAPABILITY]);
});
