/** What a command leaves behind, and what it advises. */

import assert from "node:assert/strict";
import { assertClean, e2fsck, poke } from "../../support/e2fs.ts";
import {
  canUse,
  scratch,
  testOnBothHosts,
  testScript,
  testWith,
  testWithMounts,
} from "../../support/host.ts";

testWithMounts(
  ["e2fsck"],
  "a full host disk leaves the old image, for every tool",
  `mkdir -p t m/d; for i in $(seq 300); do echo $i > m/d/f$i; done; tar -C m -cf m.tar d
  mount -t tmpfs -o size=200M x t; ufs -i t/a mkfs -t ext4 -b 1K --size 64M
  used=$(du -sk t | cut -f1)
  for spare in 4 20 60 100 200; do
    mount -o remount,size=$((used + spare))k t
    exits 1 ufs -i t/a import m.tar 2>&1 | grep -o "The host's disk is full$"
    e2fsck -fn t/a >/dev/null 2>&1; ls t; ufs -i t/a ls; fallocate -d t/a; used=$(du -sk t | cut -f1)
  done | sort -u`,
  "The host's disk is full\na\nlost+found\n",
);

testScript(
  ["e2fsck"],
  "a blank file keeps its size if the contents fit, and else grows",
  `mkdir s; head -c 3M /dev/urandom > s/f
  for size in 64M 3500K 1M; do
    head -c $size /dev/zero > disk; ufs mkfs -t ext2 -d s; e2fsck -fn disk >/dev/null 2>&1
    ufs cat f | cmp - s/f; stat -c %s disk
  done`,
  `${64 << 20}\n${3500 << 10}\n${5 << 20}\n`,
);

for (const flags of ["", "-t ext4 --size 8M"]) {
  testOnBothHosts(
    `mkfs ${flags} in a partition erases the old files, and fills no hole`,
    async (place) => {
      if (!canUse("sfdisk")) return;
      await place.sh(`truncate -s 64M disk; printf '2048,2048,c\n4096,,83\n' | sfdisk -q disk
      echo other | dd of=disk bs=1M seek=1 conv=notrunc status=none
      ufs --partition 2 mkfs -t ext4; yes secret | head -c 12M > f || true; ufs put f f
      ufs --partition 2 mkfs --force ${flags}; ufs fsck`);
      assert.equal(
        await place.sh(
          "tr -d '\\0' < disk > data; grep -ac secret data || true; grep -ac other data",
        ),
        "0\n1\n",
      );
      assert.ok(Deno.statSync(place.disk).blocks < 20 * 2048);
    },
  );
}

Deno.test("advice names the image, and bash can run it as it stands", async () => {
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
  `ufs -i a mkfs; echo 'create big 2000000' | exits 1 ufs -i a shell
  dd if=/dev/zero of=a bs=1K seek=3 count=1 conv=notrunc status=none
  exits 1 ufs -i a write f x; exits 4 ufs -i a fsck | tail -1; gzip a; exits 1 ufs -i a.gz ls`,
  /resize \+SIZE -i a`.*\n.*`ufs fsck -i a`\n.*`ufs fsck --repair -i a`.*\n.*`gzip -dc a.gz > NEW`/,
);

testWith(["e2fsck"], "an unused directory record of 8 bytes is found and mended", async () => {
  using place = scratch();
  await place.sh("ufs mkfs; ufs write f kept");
  // The entry of f gives up its last 8 bytes.
  poke(place.disk, 261 * 1024 + 28, [992 & 255, 992 >> 8]);
  poke(place.disk, 261 * 1024 + 1020, [8]);
  assert.ok(!e2fsck(place.disk).isClean);
  assert.equal((await place.ufs(["fsck"])).code, 4);
  assert.equal((await place.ufs(["fsck", "--repair"])).code, 1);
  assertClean(place.disk);
  assert.equal(await place.sh("ufs cat f"), "kept");
});

testScript(
  ["sfdisk"],
  "where the last partition passes the end of the file, the others open",
  `for label in dos gpt; do
    rm -f disk; truncate -s 8M disk; printf "label: $label\n2048,4096\n6144,8192\n" | sfdisk -q disk
    ufs --partition 1 mkfs; ufs --partition 1 write f whole; ufs --partition 2 mkfs
    truncate -s 5M disk; ufs --partition 1 cat f; echo; exits 1 ufs --partition 2 ls
  done
  truncate -s 7M disk; ufs --partition 2 ls; truncate -s 2M disk; exits 1 ufs --partition 1 ls`,
  new RegExp(
    "^.*: Its partition 2 ends 2097152 bytes past.*\nwhole\n.*Cut short: partition 2 .*\n" +
      ".*past the end of the file. The GPT's backup is cut off\nwhole\n.*Cut short.*\n" +
      ".*: The GPT's backup is cut off\n.*Cut short: partition 1 .*\n$",
  ),
);

testScript(
  ["mke2fs"],
  "the ways out of a feature that ufs cannot write, and of a size that is too large, work",
  `for feature in quota shared_blocks; do
    rm -f q NEW; mke2fs -q -t ext4 q 8M >/dev/null; debugfs -w -R "feature $feature" q >log 2>&1
    [ $feature != quota ] || mke2fs -F -q -t ext4 -O quota q >log
    advice=$(exits 1 ufs -i q write f x 2>&1 | cut -d'\`' -f2); eval "$advice"; ufs -i NEW write f x
  done
  ufs mkfs --size 2M -N 16 -b 1K
  largest=$(exits 1 ufs resize 2T 2>&1 | sed 's/.*the largest size that works is //')
  exits 1 ufs resize $((\${largest%K} + 8192))K; echo $largest`,
  /too large.*works is (\d+K)\n\1\n$/,
);
