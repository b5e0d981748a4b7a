/** The commands and flags that habit reaches for, with coreutils and bash as the judges. */

import assert from "node:assert/strict";
import {
  findCommand,
  parse,
  requireNameFirst,
  splitOffName,
} from "../../../lib/front/cli/arguments.ts";
import { COMMANDS } from "../../../lib/front/cli/commands.ts";
import { FileSystem } from "../../../lib/mod.ts";
import { MiB, partitioned } from "../../support/disks.ts";
import { assertClean, debugfs } from "../../support/e2fs.ts";
import { assertFailure, scratch, testWith } from "../../support/host.ts";

const TREE =
  `mkdir -p t/{a/b,a/.hidden,c} && cd t && touch a/{x.log,y.log,z.txt,b/deep.log,.dot.log,.hidden/h.log}
  touch 'c/(1).txt' 'c/a+b' 'c/{x}' 'c/[' c/é c/A; ln -s a link; ln -s none dangling; head -c 9000 /dev/urandom > c/big; ln c/big c/twin; cd ..`;

Deno.test("symbolic modes come out as chmod's do", async () => {
  using place = scratch();
  using fs = FileSystem.inMemory();
  fs.writeFile("f", "");
  fs.mkdir("d");
  const cases = "+x -x +w =r u+s,go-w g=u o+t a+X u=rwx,g=,o= go-rwx+X a= ug+s u-s+x".split(" ")
    .flatMap((mode) =>
      ["644", "2775"].flatMap((old) => ["f", "d"].map((path) => [mode, old, path]))
    );
  const script = cases.map(([mode, old, path]) =>
    `chmod 00${old} ${path}; chmod -- ${mode} ${path} || :; stat -c %a ${path}`
  );
  const ours = cases.map(([mode, old, path]) => {
    fs.chmod(path, old);
    fs.chmod(path, mode);
    return `${fs.stat(path).mode.toString(8)}\n`;
  });
  assert.equal(ours.join(""), await place.sh(`umask 22; touch f; mkdir d\n${script.join("\n")}`));
});

Deno.test("patterns match what they match in bash", async () => {
  using place = scratch();
  await place.sh(TREE);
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
    const script =
      `cd t; shopt -s globstar nullglob; LC_CTYPE=C.UTF-8; for p in ${pattern}; do echo "$p"; done`;
    const expected = await place.sh(script, { env: { LC_ALL: "", LANG: "C" } });
    assert.equal(fs.glob(pattern).map((path) => `${path}\n`).join(""), expected, pattern);
  }
  assert.deepEqual(fs.find("c", { name: "(1).*" }).map(({ path }) => path), ["c/(1).txt"]);
});

Deno.test("find, ls, du and readlink print what their namesakes do", async () => {
  using place = scratch();
  await place.sh(`${TREE}; ufs mkfs -t ext4 -b 4096 --from t; ufs rmdir lost+found`);
  const script = (prefix) =>
    [
      "find . -name '*.log' | sort",
      "find a -type d | sort",
      "find link",
      "ls -R a",
      "ls -1d a link c/A",
      "readlink link",
    ]
      .map((line) => prefix + line).join("\n");
  assert.equal(await place.sh(script("ufs ")), await place.sh(`cd t; ${script("")}`));
  assert.equal(
    await place.sh(
      "ufs du a c; ufs du -sh /; ufs readlink -f link/b/new; ufs ls -lh c/big | cut -d' ' -f5; ufs tree -L1 a | tail -1",
    ),
    "4\ta/.hidden\n4\ta/b\n12\ta\n16\tc\n32K\t/\n/a/b/new\n8.8K\n2 directories, 4 files\n",
  );
});

Deno.test("ln, touch, mknod and the flags of habit do as in coreutils", async () => {
  using place = scratch();
  await place.sh(`ufs mkfs --size 2M; ufs shell --atomic <<'END'
    mkdir -pm700 d/e
    touch -d '2024-05-17 12:30 +02:00' f
    chmod -r,u+x f
    cp -pf f copy
    ln f d
    ln -s d link
    ln -sf ../f link/e
    ln -sfn d/e link
    chown -h 5:6 link
    mknod -m 620 tty c 4 300
    mknod fifo p
    mv -f fifo d
    df -h
    fsck -nf
END`);
  {
    using fs = FileSystem.mount(place.disk);
    const { mode, mtime } = fs.stat("copy");
    const tty = fs.stat("tty");
    assert.deepEqual([mode, mtime, fs.stat("d/f").links], [0o300, 1715941800, 2]);
    assert.deepEqual([fs.stat("d").mode, fs.stat("d/e").mode, fs.stat("d/fifo").type], [
      0o755,
      0o700,
      "fifo",
    ]);
    assert.deepEqual([fs.readlink("link"), fs.readlink("d/e/f"), fs.stat("link").uid], [
      "d/e",
      "../f",
      5,
    ]);
    assert.deepEqual([tty.mode, tty.major, tty.minor], [0o620, 4, 300]);
    assert.throws(() => fs.symlink("f", "f", { force: true }), /same file/);
    assert.throws(() => fs.link("f", "./f", { force: true }), /same file/);
    assert.throws(() => fs.chown("f", "nobody"), /No user 'nobody' in the image's/);
  }
  assertClean(place.disk);
  assertFailure(await place.ufs(["touch", "-d", "2023-02-30", "f"]), /not a time/, 2);
  assertFailure(await place.ufs(["ls", "-i"]), /-i names the image.*inode numbers/, 2);
  assertFailure(await place.ufs(["rm", "-i", "f", "g"]), /No such image; here -i names the image/);
  assertFailure(await place.ufs(["help", "nosuch"]), /nosuch: No such command/, 2);
  assert.match(await place.sh("ufs mv -h"), /USAGE/);
});

Deno.test("without --glob, a pattern that would match gets a hint, also under rm -f", async () => {
  using place = scratch();
  await place.sh(`${TREE}; ufs mkfs --from t`);
  assertFailure(
    await place.ufs(["cat", "a/*.log"]),
    /No such file.*--glob, it would match 2 paths/,
  );
  assert.match(await place.sh("ufs rm -f 'a/*.log' 2>&1"), /warning: .*--glob/);
  assertFailure(await place.ufs(["rm", "-g", "a/*.log", "*.none"]), /\*.none: No such file/);
  assert.equal(
    await place.sh("ufs rm 'c/['; ufs mv -g 'a/*.log' a/b; ufs rm -rg 'c/**'; ufs ls a/b c"),
    "a/b:\ndeep.log\nx.log\ny.log\n\nc:\n",
  );
});

testWith(["sfdisk", "debugfs"], "a card is grown, set up and tuned with ufs alone", async () => {
  using place = scratch();
  partitioned(place.disk, "label: dos\n2048,2048,c\n4096,,83\n", 40 * MiB);
  const out = await place.sh(
    `mkdir -p r/{etc/systemd/system,home/pi,var/log}; touch r/var/log/{a.log,keep}
    echo pi:x:1000:1000::/home/pi:/bin/sh > r/etc/passwd; echo pi:x:1001: > r/etc/group; echo key > key.pub
    ufs --partition 2 mkfs -t ext4 --size 8M --from r -U 11111111-2222-3333-4444-555555555555
    ufs resize max
    ufs mkdir -m 700 /home/pi/.ssh && ufs write --mode 600 /home/pi/.ssh/authorized_keys < key.pub
    ufs chown -R pi:pi /home/pi/.ssh && ufs ln -sf /dev/null /etc/systemd/system/apt-daily.timer
    ufs rm -g '/var/log/*.log' && ufs tune --uuid random -L card -m 1 && ufs fsck; ufs ls /var/log`,
  );
  const image = `${place.disk}?offset=${2 * MiB}`;
  const superblock = debugfs(image, "stats -h").out;
  assert.equal(out, "keep\n");
  assertClean(image);
  assert.match(superblock, /name: +card[^]*Block count: +38912\nReserved block count: +389\n/);
  assert.doesNotMatch(superblock, /11111111/);
  assert.match(
    debugfs(image, "stat /home/pi/.ssh/authorized_keys").out,
    /0600[^]*User: +1000 +Group: +1001/,
  );
});

Deno.test("a word out of place is named, with where it belongs", async () => {
  const cases = {
    "--size 2M mkfs": /--size is not a flag that can go before/,
    "-i card.img -p 2 ls": /-p is not a flag that can go before/,
    "card.img ls": /No such command; name the image with -i/,
    "-l lss": /did you mean `ls`/,
    "--trace lss cat": /did you mean `ls`/,
    "fsck card.img": /'card.img'; name the image with -i/,
    "mkfs 10M": /--size/,
    "export / out.tar": /with -o/,
    "find . -iname x": /No such flag --iname/,
    "find . -maxdepth 1": /No such flag --maxdepth/,
    "trace on": /works in `ufs shell`/,
  };
  for (const [line, message] of Object.entries(cases)) {
    await assert.rejects(async () => {
      const words = line.split(" ");
      const { name, rest } = splitOffName(words);
      requireNameFirst(COMMANDS, words);
      await parse(name, await findCommand(COMMANDS, name), rest);
    }, message);
  }
});

Deno.test("a habit that succeeds with another meaning gets a warning", async () => {
  using place = scratch();
  const said = await place.sh(`exec 2>&1; touch a b; tar cf a.tar a; tar cf b.tar b
    ufs mkfs -i 4096; ufs -i 4096 shell <<'END'
    import a.tar b.tar
    import b.tar a.tar.d
    put /dev/stdin f
    get f -
END`);
  const warnings = [/bytes per inode/, /b.tar was taken for DEST/, /as a symlink/, /named '-'/];
  const lines = said.trimEnd().split("\n");
  assert.equal(lines.length, warnings.length, said);
  warnings.forEach((warning, i) => assert.match(lines[i], warning));
});

testWith(["sfdisk"], "resize says when the partition must grow first", () => {
  using place = scratch();
  partitioned(place.disk, "label: dos\n2048,4096,83\n", 8 * MiB);
  const warnings = [];
  const onWarning = (text) => warnings.push(text);
  using fs = FileSystem.format(place.disk, { partition: 1, size: MiB, onWarning });
  fs.resize("max");
  assert.deepEqual(warnings, []);
  fs.resize("max");
  assert.match(warnings.join(), /fills its partition already.*resize --disk/);
  assert.throws(() => fs.resize(4 * MiB), { code: "ENOSPC", advice: /resize --disk/ });
});
