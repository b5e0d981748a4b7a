/** put and get, judged by the host's file system, debugfs and e2fsck. */

import assert from "node:assert/strict";
import { LinuxDirectory } from "../../../lib/images/host/linux_tree.ts";
import { FileSystem } from "../../../lib/mod.ts";
import { assertClean, debugfs, debugfsWrite } from "../../support/e2fs.ts";
import {
  assertFailure,
  assertSameBytes,
  canUse,
  onLinux,
  scratch,
  shWithoutPowers,
  testOnBothHosts,
  testWith,
  text,
} from "../../support/host.ts";
import { describe, MAKE_TREE, makeRandomTree } from "../../support/trees.ts";

testOnBothHosts(
  "put and get keep links, holes, modes, owners and times, also over an old copy",
  async (place) => {
    await place.sh(`
      ${MAKE_TREE}
      ufs mkfs --size 8M
      ufs put tree /
      ufs get tree out
    `);
    const original = await describe(place, "tree");
    const used = await place.sh("ufs df --json");
    assert.equal(await describe(place, "out"), original);
    assert.ok(Deno.statSync(place.path("out/sparse")).blocks < 1000);
    assert.equal(
      await place.sh(`
        ufs put tree / 2>&1
        ufs get tree/. out 2>&1
        ufs df --json
      `),
      used,
    );
    assert.equal(await describe(place, "out"), original);
    assertClean(place.disk);
  },
);

testWith(
  ["debugfs"],
  "thousands of files come out identical by get, by export and by debugfs",
  async () => {
    using place = scratch();
    makeRandomTree(place.path("tree"), 1, 3000);
    await place.sh(`
      ufs mkfs --from tree
      ufs get / by-get
      mkdir by-tar by-debugfs
      ufs export | tar -xp -C by-tar
      debugfs -R 'rdump / by-debugfs' disk
      diff -r --no-dereference tree by-debugfs
    `);
    const original = await describe(place, "tree");
    assert.equal(await describe(place, "by-get"), original);
    assert.equal(await describe(place, "by-tar"), original);
    assertClean(place.disk);
  },
);

testOnBothHosts("put, get and cp -r name their results as the host's cp does", async (place) => {
  const start = `
    mkdir -p src/sub into
    echo f > src/f
    ln -s src link
    echo old > file
  `;
  const listing = (top) =>
    place.sh(`
      cd ${top}
      find . -printf '%p %y\\n' | sort
    `);
  await place.sh(`
    mkdir start
    cd start
    ${start}
  `);
  const cases = [
    ["src", "new"],
    ["src", "into"],
    ["src/", "new/"],
    ["src/.", "into"],
    ["src/sub/..", "into"],
    ["link", "new"],
    ["link/", "into"],
    ["src/f", "file"],
    ["src/f", "into/"],
    ["src/f", "new/"],
    ["src", "file"],
    ["src", "no/new"],
    ["file", "link"],
  ];
  for (const [i, [source, destination]] of cases.entries()) {
    const status = await place.sh(
      `
        cp -a start cp${i}
        cp -a start get${i}
        cd cp${i}
        if cp -a ${source} ${destination}; then
          echo ok
        fi
      `,
    );
    const ways = {
      put: (fs) => fs.put(place.path(`start/${source}`), destination),
      copy: (fs) => fs.copy(source, destination, { recursive: true }),
      get: (fs) => fs.get(source, place.path(`get${i}/${destination}`)),
    };
    for (const [way, copy] of Object.entries(ways)) {
      using fs = FileSystem.inMemory({ from: place.path("start") });
      if (status) copy(fs);
      else assert.throws(() => copy(fs), { name: "FsError" });
      if (way !== "get") fs.get("/", place.path(`${way}${i}`));
      assert.equal(
        await listing(`${way}${i}`),
        await listing(`cp${i}`),
        `${way} ${source} ${destination}`,
      );
    }
  }
});

testWith(
  ["debugfs"],
  "a 5 GiB sparse file with marks at 2^31 and 2^32 stays exact and sparse",
  async () => {
    using place = scratch();
    const out = await place.sh(`
      truncate -s 5G big
      mkdir x
      for at in 2147483646 4294967294; do
        printf mark | dd of=big bs=1 seek=$at conv=notrunc status=none
      done
      ufs mkfs
      ufs put big /
      ufs get big out
      ufs export | tar -x -C x
      for f in out x/big; do
        stat -c %s $f
        test $(stat -c %b $f) -lt 100
        for at in 2147483645 4294967293; do
          dd if=$f bs=1 skip=$at count=6 status=none | cat -v
        done
      done
    `);
    assert.equal(out, "5368709120\n^@mark^@^@mark^@".repeat(2));
    assert.match(debugfs(place.disk, "stat big").out, /Size: 5368709120/);
    assertClean(place.disk);
  },
);

const ODD_TREE = `
  mkdir a b c
  touch a/first a/$'z\\xe9' b/{$'x\\xff',x\ufffd}
  ln -s $'\\xff' c/link
`;

onLinux.test("on Linux, FIFOs and names and targets that are not UTF-8 make the round trip", async () => {
  using place = scratch();
  await place.sh(`
    mkdir tree
    cd tree
    ${ODD_TREE}
    mkfifo fifo
    ln fifo twin
    cd ..
    ufs mkfs
    ufs put tree /
    ufs get tree out
    ufs get tree/. out
  `);
  assert.equal(await describe(place, "out"), await describe(place, "tree"));
  assertClean(place.disk);
});

Deno.test("without FFI, ordinary trees are kept, and the rest is refused or warned of", {
  ignore: !canUse("bash"),
  permissions: { read: true, write: true, run: true, env: true, sys: true, ffi: false },
}, async () => {
  using place = scratch();
  await place.sh(`
    ${MAKE_TREE}
    ${ODD_TREE}
    mkfifo fifo
  `);
  const warnings = [];
  using fs = FileSystem.inMemory({ size: 8 << 20, onWarning: (text) => warnings.push(text) });
  fs.put(place.path("tree"), "/");
  fs.get("tree", place.path("out"));
  assert.equal(await describe(place, "out"), await describe(place, "tree"));
  assert.deepEqual(warnings, []);
  for (const name of "abc") assert.throws(() => fs.put(place.path(name), "/"), { code: "EILSEQ" });
  fs.put(place.path("fifo"), "/");
  fs.get("fifo", place.path("out"));
  assert.match(warnings.join(), /could not keep devices, FIFOs/);
});

testOnBothHosts(
  "put and mkfs --from skip the image and its journal, and get never overwrites it",
  async (place) => {
    assert.equal(
      await place.sh(
        `
          echo x > a
          ufs mkfs --from .
          ufs mkfs --from .
          ufs put . /
          ufs ls
          ufs write disk text
        `,
      ),
      "a\n",
    );
    assertFailure(await place.ufs(["put", "disk", "/"]), /image itself/);
    assertFailure(await place.ufs(["get", "/.", "."]), /overwrite the image itself/);
    assertFailure(await place.ufs(["export", "-o", "disk"]), /overwrite the image itself/);
    assertClean(place.disk);
  },
);

testOnBothHosts(
  "get works for an ordinary user on another's read-only tree, twice, with one warning",
  async (place) => {
    await place.sh(
      `
        ${MAKE_TREE}
        mkfifo tree/fifo
        ufs mkfs --from tree --owner $(($(id -u) + 1)):4242
      `,
    );
    const out = await shWithoutPowers(
      place,
      `
        ufs get / out 2>&1
        ufs get /. out 2>/dev/null
        stat -c %a out/{plain,locked}
        cat out/locked/inner/file
      `,
    );
    assert.match(
      out,
      /^ufs: get: warning: could not keep owners .*set-ID bits.*\n755\n555\ndeep\n$/,
    );
  },
);

testOnBothHosts(
  "get does not write through symlinks that are in its destination",
  async (place) => {
    await place.sh(
      `
        mkdir outside out
        echo precious > outside/file
        ln -s ../outside out/d
        ln -s ../outside/file out/f
        ufs mkfs
        ufs mkdir d
        ufs write d/file new
        ufs write f new
        ufs get f out
        test ! -L out/f
      `,
    );
    assertFailure(await place.ufs(["get", "d", "out"]), /out\/d: Not a directory/);
    assert.equal(await place.sh("cat outside/* out/f"), "precious\nnew");
  },
);

testWith(["debugfs"], "get and rm -r stop at a directory that is inside itself", async () => {
  using place = scratch();
  await place.sh(`
    ufs mkfs
    ufs mkdir -p a/b
  `);
  debugfsWrite(place.disk, "link a a/b/loop");
  const commands = [["get", "/", "out"], ["rm", "-r", "a"], ["cp", "-r", "a", "c"], [
    "chmod",
    "-R",
    "700",
    "/",
  ]];
  for (const args of commands) {
    assertFailure(await place.ufs(args), /a\/b\/loop: Damaged image/);
  }
});

onLinux.test("a put that does not fit changes nothing, and says how to get a larger image", async () => {
  using place = scratch();
  await place.sh(`
    ${MAKE_TREE}
    ufs mkfs
    ufs write f old
  `);
  const before = Deno.readFileSync(place.disk);
  assertFailure(
    await place.ufs(["put", "tree", "/"]),
    /\/tree\/large: No space left.*ufs resize/,
  );
  assertFailure(
    await place.ufs(["mkfs", "--from", "tree", "--size", "2M"]),
    /No space left.*mkfs .*--size/,
  );
  assertSameBytes(Deno.readFileSync(place.disk), before);
  assert.equal(text((await place.ufs(["cat", "f"])).data), "old");
});

testOnBothHosts(
  "as with cp -a, a link keeps its own file, and a file goes through a symlink",
  async (place) => {
    await place.sh(
      `
        mkdir a b
        echo A > a/f
        echo B > b/f
        ln a/f b/g
        echo old > real
        ln -s real link
        ufs mkfs --from .
        mkdir by-get
        ufs mkdir by-put by-copy
      `,
    );
    // cp is no judge of this: in some runs it gives g the contents of b/f.
    const expected = "B\nA\n";
    assert.equal(
      await place.sh(`
        ufs get a/. b/. by-get
        cat by-get/f by-get/g
      `),
      expected,
    );
    assert.equal(
      await place.sh(`
        ufs put a/. b/. by-put
        ufs cat by-put/f by-put/g
      `),
      expected,
    );
    assert.equal(
      await place.sh(`
        ufs cp -a a/. b/. by-copy
        ufs cat by-copy/f by-copy/g
      `),
      expected,
    );
    assert.equal(
      await place.sh(`
        ufs get a/f link
        cat real
        readlink link
      `),
      "A\nreal\n",
    );
    assert.equal(
      await place.sh(`
        ufs put b/f link
        ufs cat real
      `),
      "B\n",
    );
  },
);

testOnBothHosts(
  "the last source wins, and a file that cannot be copied is named",
  async (place) => {
    await place.sh(`
      mkdir a b
      for i in $(seq 20); do
        echo a > a/$i
        echo b > b/$i
      done
      ufs mkfs --from .
      mkdir both
      ufs get a/. b/. both
      diff -r b both
      cp disk before
      chmod 0 a/9
      rm both/9
      mkdir both/9
    `);
    const failure = await shWithoutPowers(
      place,
      `
        exits 1 ufs put a /c 2>&1
        cmp disk before
      `,
    );
    assert.match(failure, /^ufs: put: a\/9: Permission denied; its mode .*\n$/);
    assertFailure(await place.ufs(["get", "b/.", "both"]), /both\/9: Is a directory/);
  },
);

testWith(
  ["setfattr", "setfacl"],
  "attributes, ACLs, sockets and devices make the round trip",
  async () => {
    using place = scratch();
    await place.sh(`
      mkdir -p tree/d
      echo x > tree/f
      setfattr -n user.note -v 0x00ff tree/f
      setfacl -m u:77:rw tree/f
      setfacl -dm g:88:rx tree/d
      if [ $(id -u) = 0 ]; then
        setcap cap_net_raw=ep tree/f
        mknod tree/device c 300 70000
      fi
    `);
    using _socket = Deno.listen({ transport: "unix", path: place.path("tree/socket") });
    await place.sh(`
      ufs mkfs --from tree
      mkdir in
      setfacl -dm u:99:r in
      ufs get / in/out
    `);
    const details = (top) =>
      place.sh(`
        cd ${top}
        getfattr -d -m - -e hex . *
        stat -c '%n %F %a %t:%T' *
      `);
    assert.match(await details("tree"), /posix_acl_default[^]*user.note=0x00ff[^]*socket socket/);
    assert.equal(await details("in/out"), await details("tree"));
    assertClean(place.disk);
  },
);

onLinux.test("an image and a tree may be in /dev/shm", async () => {
  using place = scratch();
  const out = await place.sh(`
    d=$(mktemp -dp /dev/shm)
    trap 'rm -r $d' EXIT
    cd $d
    mkdir tree
    echo x > tree/f
    ufs -i $d/disk mkfs --from $d/tree
    ufs get f $d/out
    cat out
  `);
  assert.equal(out, "x\n");
});

onLinux.test("hard links are told apart by inode numbers that pass 2^53", async () => {
  using place = scratch();
  await place.sh(`
    mkdir t
    echo A > t/a
    echo B > t/b
    ln t/a t/a2
    ln t/b t/b2
  `);
  // These differ by one, which a JavaScript number of this size cannot show.
  const { status } = LinuxDirectory.prototype;
  LinuxDirectory.prototype.status = function (name, follows) {
    const real = status.call(this, name, follows);
    return /^[ab]2?$/.test(name) ? { ...real, inode: 2n ** 60n + BigInt(name[0] === "b") } : real;
  };
  try {
    using fs = FileSystem.inMemory({ from: place.path("t") });
    assert.deepEqual([text(fs.readFile("b2")), fs.stat("b").links], ["B\n", 2]);
  } finally {
    LinuxDirectory.prototype.status = status;
  }
});

testOnBothHosts("get drops set-ID bits with the owner that chown takes for none", (place) => {
  const warnings = [];
  using fs = FileSystem.inMemory({ onWarning: (text) => warnings.push(text) });
  fs.writeFile("f", "");
  fs.chmod("f", 0o6755);
  fs.chown("f", { uid: 2 ** 32 - 1, gid: 2 ** 32 - 1 });
  fs.get("f", place.path("f"));
  assert.equal(Deno.statSync(place.path("f")).mode & 0o7777, 0o755);
  assert.match(warnings.join(), /could not keep owners; set-ID bits/);
});

onLinux.test("get says what is wrong with a symlink at its destination", async () => {
  using place = scratch();
  await place.sh(`
    ln -s none dangling
    mkfifo fifo
    ln -s fifo link
  `);
  using fs = FileSystem.inMemory();
  fs.writeFile("f", "");
  assert.throws(() => fs.get("f", place.path("dangling")), /dangling: .*leads to nothing/);
  assert.throws(() => fs.get("f", place.path("link")), /link: A special file .*ufs cat/);
});
