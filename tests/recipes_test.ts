/** Runs the recipes, but for the boot: `.ci/boot` does the like of that one. */

import assert from "node:assert/strict";
import { MAKE_LAYOUT } from "./support/containers.ts";
import { assertClean } from "./support/e2fs.ts";
import {
  FUSE,
  onLinux,
  readText,
  ROOT,
  scratch,
  shWithoutPowers,
  testWith,
} from "./support/host.ts";

const page = readText(`${ROOT}docs/images/recipes.md`);
const recipes = [...page.matchAll(/^```sh\n([^]*?)^```/gm)]
  .map((match) => `set -e\nPATH=$PATH:/usr/sbin:/sbin\n${match[1]}`);
const [card, rsync, compare, container, reproducible, fakeroot] = recipes;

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

testWith([...FUSE, "rsync", "sfdisk", "e2fsck"], "the recipe for rsync", async () => {
  using place = scratch();
  await place.sh(`
    umask 022
    truncate -s 9M card.img
    echo 2048,,83 | sfdisk -q card.img
    mke2fs -q -t ext4 -E offset=1048576 card.img 8M
    export UFS_IMAGE=card.img
    ufs mkdir -p /etc /usr/lib
    ufs ln -s usr/lib /lib
    ufs write --mode 640 /etc/old before
    ufs chown 5:6 /etc/old
    mkdir -p overlay/{etc,lib}
    chmod 775 overlay/etc
    echo after > overlay/etc/old
    echo added > overlay/lib/new
    ${rsync}
    tail -c +1048577 card.img > partition
  `);
  assertClean(place.path("partition"));
  const status = async (path) => {
    const { mode, uid, gid } = JSON.parse(await place.sh(`ufs -i card.img stat --json ${path}`));
    return `${mode.toString(8)} ${uid}:${gid}`;
  };
  assert.equal(await place.sh("ufs -i card.img cat /etc/old /usr/lib/new"), "after\nadded\n");
  assert.equal(await status("/etc"), "755 0:0");
  assert.equal(await status("/etc/old"), "640 5:6");
  assert.equal(await status("/usr/lib/new"), "644 0:0");
});

testWith([...FUSE, "diff"], "the recipe for comparing two images", async () => {
  using place = scratch();
  await place.sh(`
    ufs -i old.img mkfs
    echo one | ufs -i old.img write f
    ufs -i old.img ln -s /nowhere link
    cp old.img new.img
  `);
  assert.equal(await place.sh(compare), "");
  await place.sh(`
    echo two | ufs -i new.img write f
    ufs -i new.img touch g
  `);
  assert.equal(
    await place.sh('exits 1 bash -c "$RECIPE"', { env: { RECIPE: compare } }),
    "diff -r --no-dereference old/f new/f\n1c1\n< one\n---\n> two\nOnly in new: g\n",
  );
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
