/** Runs the recipes, but for the boot: `.ci/boot` does the like of that one. */

import assert from "node:assert/strict";
import { MAKE_LAYOUT } from "./support/containers.ts";
import { assertClean } from "./support/e2fs.ts";
import { onLinux, readText, ROOT, scratch, shWithoutPowers, testWith } from "./support/host.ts";

const page = readText(`${ROOT}docs/images/recipes.md`);
const [card, container, reproducible, fakeroot] = [...page.matchAll(/^```sh\n([^]*?)^```/gm)]
  .map((match) => `set -e\nPATH=$PATH:/usr/sbin:/sbin\n${match[1]}`);

testWith(["sfdisk", "mkfs.fat", "zerofree"], "the recipe for a card image", async () => {
  using place = scratch();
  const identity = () =>
    place.sh(`
      sfdisk -d card.img | sed '$s/size= *[0-9]*//'
      head -c 2M card.img | tail -c 1M | md5sum
      blkid -p -O 2097152 -s UUID card.img
    `);
  await place.sh(`
    mkdir -p tree/{etc,home/pi}
    echo key > key.pub
    seq 500000 > tree/numbers
    echo pi:x:1234:1235::/home/pi:/bin/sh > tree/etc/passwd
    echo pi:x:1235: > tree/etc/group
    seq -f 'SECRET%g' 9999 > tree/etc/secret
    truncate -s 34M card.img
    printf '2048,2048,c\n4096,,83\n' | sfdisk -q card.img
    mkfs.fat --offset 2048 card.img 1024
    mke2fs -q -t ext4 -d tree -E offset=2097152 card.img 32M
  `);
  const before = await identity();
  await shWithoutPowers(
    place,
    card.replace("ufs trim", "tail -c +2097153 card.img > untrimmed\n$&"),
  );
  assert.equal(await identity(), before);
  assert.match(await place.sh("sfdisk --verify card.img"), /No errors detected/);
  await place.sh(
    `
      tail -c +2097153 card.img > partition
      zerofree untrimmed
      exits 1 grep -aq SECRET card.img
    `,
  );
  assertClean(place.path("partition"));
  // Times and checksums differ, which moves the size by a few bytes either way.
  await place.sh("(($(gzip < partition | wc -c) <= $(gzip < untrimmed | wc -c) + 64))");
  const key = await place.sh("ufs -i partition export /home/pi/.ssh | tar -tv --numeric-owner");
  assert.match(key, /^-rw------- 1234\/1235 +4 .*authorized_keys$/m);
});

testWith(["e2fsck", "umoci", "skopeo"], "the recipe for a container", async () => {
  using place = scratch();
  await place.sh(`
    ${MAKE_LAYOUT}
    skopeo --insecure-policy copy oci:oci:v2 oci-archive:app.tar
  `);
  await shWithoutPowers(place, container);
  assert.equal(await place.sh("ufs -i root.img ls"), "etc\nlink\nlost+found\nold\ntwin\n");
  assertClean(place.path("root.img"));
});

onLinux.test("the recipe for a reproducible build", async () => {
  using place = scratch();
  const build = () =>
    place.sh(`
      rm -rf rootfs
      mkdir rootfs
      echo x > rootfs/f
      ${reproducible}
    `);
  assert.equal(await build(), await build());
});

testWith(["fakeroot", "setcap"], "the recipe for fakeroot gives what the tar holds", async () => {
  using place = scratch();
  await place.sh(`
    fakeroot sh -ec '
      mkdir -p t/etc
      cd t
      mknod null c 1 3
      echo x > su
      chown 7:8 su
      chmod 4755 su
      setcap cap_net_raw+ep su
      tar --xattrs --xattrs-include="*" -cf ../debian.tar .
    '
  `);
  await place.sh(fakeroot);
  const list = "tar --xattrs --xattrs-include='*' --numeric-owner -tvv ./null ./su | sort";
  assert.equal(
    await place.sh(`ufs -i root.img export | ${list}`),
    await place.sh(`cat debian.tar | ${list}`),
  );
});
