/** A mistake gets advice, and the advice works. */

import assert from "node:assert/strict";
import {
  findCommand,
  parse,
  requireNameFirst,
  splitOffName,
} from "../../../lib/front/cli/arguments.ts";
import { COMMANDS } from "../../../lib/front/cli/commands.ts";
import { onLinux, scratch, testScript } from "../../support/host.ts";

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

onLinux.test("a habit that succeeds with another meaning gets a warning", async () => {
  using place = scratch();
  const said = await place.sh(`
    exec 2>&1
    touch a b
    tar cf a.tar a
    tar cf b.tar b
    ufs mkfs -i 4096
    ufs -i 4096 shell <<'END'
    import a.tar b.tar
    import b.tar a.tar.d
    put /dev/stdin f
    get f -
END
  `);
  const warnings = [/bytes per inode/, /b.tar was taken for DEST/, /as a symlink/, /named '-'/];
  const lines = said.trimEnd().split("\n");
  assert.equal(lines.length, warnings.length, said);
  warnings.forEach((warning, i) => assert.match(lines[i], warning));
});

testScript(
  [],
  "a slip of the finger and a pipe get the right advice",
  `
    exits 2 ufs opne
    exits 1 ufs -i - ls
    exits 1 ufs -i - mkfs
    echo | exits 1 ufs -i /dev/stdin ls
    ls
  `,
  /^.*did you mean `open`, in `ufs shell`\?\n(.*an image cannot be a pipe.*\n){3}$/,
);

testScript(
  [],
  "a flag in letters, another system's command and a bare number are each explained",
  `
    ufs mkfs
    exits 1 ufs shell <<<$'open f rw\ndir\ninspect 12' >replies
    exits 2 ufs del f
    exits 1 ufs inspect '<12>'
    exits 2 ufs inspect inode 12
    cat replies
  `,
  new RegExp(
    [
      "^.*1 \\(read\\), 2 \\(write\\) or 3 \\(both\\), not 'rw'",
      ".*did you mean `ls`\\?",
      ".*--inode 12, or --block 12\\?",
      ".*did you mean `rm`\\?",
      ".*--inode 12.*",
      ".*--inode N.*",
      "Error while opening file",
      "dir : Command not found.\n$",
    ].join("\n"),
  ),
);

onLinux.test("advice names the image, and bash can run it as it stands", async () => {
  using place = scratch();
  for (const name of ["a.img", "it's $x", "new\nline\u202e", "-dash"]) {
    const options = { env: { UFS_IMAGE: name } };
    await place.ufs(["mkfs"], options);
    const { err } = await place.ufs(["create", "big", "2M"], options);
    await place.sh(err.match(/`(ufs resize .*)`/)[1].replace("SIZE", "3M"));
    assert.equal((await place.ufs(["create", "big", "2M"], options)).err, "");
  }
  assert.ok(!place.names().includes("disk"));
});

testScript(
  [],
  "so does advice in the shell, from fsck, and about other formats",
  `
    ufs -i a mkfs
    echo 'create big 2000000' | exits 1 ufs -i a shell
    dd if=/dev/zero of=a bs=1K seek=3 count=1 conv=notrunc status=none
    exits 1 ufs -i a write f x
    exits 4 ufs -i a fsck | tail -1
    gzip a
    exits 1 ufs -i a.gz ls
  `,
  /resize \+SIZE -i a`.*\n.*`ufs fsck -i a`\n.*`ufs fsck --repair -i a`.*\n.*`gzip -dc a.gz > NEW`/,
);

testScript(
  ["mke2fs"],
  "the ways out of a feature that ufs cannot write, and of a size that is too large, work",
  `
    for feature in quota shared_blocks; do
      rm -f q NEW
      mke2fs -q -t ext4 q 8M >/dev/null
      debugfs -w -R "feature $feature" q >log 2>&1
      [ $feature != quota ] || mke2fs -F -q -t ext4 -O quota q >log
      advice=$(exits 1 ufs -i q write f x 2>&1 | cut -d'\`' -f2)
      eval "$advice"
      ufs -i NEW write f x
    done
    ufs mkfs --size 2M -N 16 -b 1K
    largest=$(exits 1 ufs resize 2T 2>&1 | sed 's/.*the largest size that works is //')
    exits 1 ufs resize $((\${largest%K} + 8192))K
    echo $largest
  `,
  /too large.*works is (\d+K)\n\1\n$/,
);
