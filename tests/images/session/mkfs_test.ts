/** What mkfs does with the file, or the partition, that is already there. */

import assert from "node:assert/strict";
import { assertClean, mke2fs } from "../../support/e2fs.ts";
import {
  assertFailure,
  canUse,
  onLinux,
  scratch,
  testOnBothHosts,
  testScript,
  testWith,
} from "../../support/host.ts";

testScript(
  ["e2fsck"],
  "a blank file keeps its size if the contents fit, and else grows",
  `
    mkdir s
    head -c 3M /dev/urandom > s/f
    for size in 64M 3500K 1M; do
      head -c $size /dev/zero > disk
      ufs mkfs -t ext2 -d s
      e2fsck -fn disk >/dev/null 2>&1
      ufs cat f | cmp - s/f
      stat -c %s disk
    done
  `,
  `${64 << 20}\n${3500 << 10}\n${5 << 20}\n`,
);

for (const flags of ["", "-t ext4 --size 8M"]) {
  testOnBothHosts(
    `mkfs ${flags} in a partition erases the old files, and fills no hole`,
    async (place) => {
      if (!canUse("sfdisk")) return;
      await place.sh(`
        truncate -s 64M disk
        printf '2048,2048,c\n4096,,83\n' | sfdisk -q disk
        echo other | dd of=disk bs=1M seek=1 conv=notrunc status=none
        ufs --partition 2 mkfs -t ext4
        yes secret | head -c 12M > f || true
        ufs put f f
        ufs --partition 2 mkfs --force ${flags}
        ufs fsck
      `);
      assert.equal(
        await place.sh(
          `
            tr -d '\\0' < disk > data
            grep -ac secret data || true
            grep -ac other data
          `,
        ),
        "0\n1\n",
      );
      assert.ok(Deno.statSync(place.disk).blocks < 20 * 2048);
    },
  );
}

onLinux.test("mkfs keeps an existing size, and overwrites other data only with --force", async () => {
  using place = scratch();
  await place.sh("truncate -s 3M disk");
  assertFailure(await place.ufs(["ls"]), /disk: Not formatted; run `ufs mkfs`/);
  await place.sh(`
    chmod 600 disk
    ufs mkfs
    ufs mkfs
    test $(stat -c %s%a disk) = 3145728600
  `);
  await place.sh(`
    truncate -s 2M other
    echo precious >> other
  `);
  assertFailure(await place.ufs(["-i", "other", "mkfs"]), /other: Holds other data.*--force/);
  assert.equal((await place.ufs(["-i", "other", "shell"], { input: "mkfs" })).out, "mkfs failed\n");
  await place.sh(`
    grep -q precious other
    echo text > small
    echo text > classic
  `);
  assertFailure(await place.ufs(["-i", "small", "ls"]), /small: Not an ext2 file system/);
  assertFailure(await place.ufs(["-i", ".", "ls"]), /Is a directory/);
  await place.sh(`
    ufs -i small mkfs --force
    echo mkfs | ufs -i classic shell --classic
  `);
  assertClean(place.path("small"));
  assertClean(place.path("classic"));
});

testWith(["mke2fs"], "plain mkfs does not replace ext4 unless forced", async () => {
  using place = scratch();
  mke2fs(place.disk, "8M", "-t", "ext4");
  assertFailure(await place.ufs(["mkfs"]), /an ext4 file system.*--force/);
});
