/** Runs the recipes, but for the boot: `.ci/boot` does the like of that one. */

import assert from "node:assert/strict";
import { assertClean } from "./support/e2fs.ts";
import { ROOT, scratch, testWith } from "./support/host.ts";

const page = Deno.readTextFileSync(`${ROOT}docs/images/recipes.md`);
const [card, container, reproducible, fakeroot] = [...page.matchAll(/^```sh\n([^]*?)^```/gm)]
  .map((match) => `set -e; PATH=$PATH:/usr/sbin:/sbin\n${match[1]}`);

testWith(["sfdisk", "mke2fs"], "the recipe for a card image", async () => {
  using place = scratch();
  await place.sh(`PATH=$PATH:/usr/sbin:/sbin; mkdir -p tree/{etc,home/pi}; echo key > key.pub
    echo pi:x:1234:1235::/home/pi:/bin/sh > tree/etc/passwd; echo pi:x:1235: > tree/etc/group
    truncate -s 18M card.img; printf '2048,2048,c\n4096,,83\n' | sfdisk -q card.img
    mke2fs -q -t ext4 -d tree -E offset=2097152 card.img 16M`);
  await place.sh(card);
  await place.sh("tail -c +2097153 card.img > partition");
  assertClean(place.path("partition"));
  const key = await place.sh("ufs -i partition export /home/pi/.ssh | tar -tv --numeric-owner");
  assert.match(key, /^-rw------- 1234\/1235 +4 .*authorized_keys$/m);
});

testWith(["e2fsck"], "the recipe for a container", async () => {
  using place = scratch();
  await place.sh(`mkdir base app; touch base/{old,kept} app/{.wh.old,new}
    tar -czf base.tar.gz -C base .; tar -czf app.tar.gz -C app .`);
  await place.sh(container);
  assert.equal(await place.sh("ufs -i root.img ls"), "kept\nlost+found\nnew\n");
  assertClean(place.path("root.img"));
});

Deno.test("the recipe for a reproducible build", async () => {
  using place = scratch();
  const build = () => place.sh(`rm -rf rootfs; mkdir rootfs; echo x > rootfs/f\n${reproducible}`);
  assert.equal(await build(), await build());
});

testWith(["fakeroot", "setcap"], "the recipe for fakeroot gives what the tar holds", async () => {
  using place = scratch();
  await place.sh(`fakeroot sh -ec 'mkdir -p t/etc; cd t; mknod null c 1 3; echo x > su; chown 7:8 su
    chmod 4755 su; setcap cap_net_raw+ep su; tar --xattrs --xattrs-include="*" -cf ../debian.tar .'`);
  await place.sh(fakeroot);
  const list = "tar --xattrs --xattrs-include='*' --numeric-owner -tvv ./null ./su | sort";
  assert.equal(
    await place.sh(`ufs -i root.img export | ${list}`),
    await place.sh(`cat debian.tar | ${list}`),
  );
});
