/** Resizing a file system inside its partition. */

import assert from "node:assert/strict";
import { FileSystem } from "../../../lib/mod.ts";
import { MiB, partitioned } from "../../support/disks.ts";
import { assertClean, debugfs } from "../../support/e2fs.ts";
import { scratch, testWith } from "../../support/host.ts";

testWith(["sfdisk", "debugfs"], "a card is grown, set up and tuned with ufs alone", async () => {
  using place = scratch();
  partitioned(place.disk, "label: dos\n2048,2048,c\n4096,,83\n", 40 * MiB);
  const out = await place.sh(
    `
      mkdir -p r/{etc/systemd/system,home/pi,var/log}
      touch r/var/log/{a.log,keep}
      echo pi:x:1000:1000::/home/pi:/bin/sh > r/etc/passwd
      echo pi:x:1001: > r/etc/group
      echo key > key.pub
      ufs --partition 2 mkfs -t ext4 --size 8M --from r -U 11111111-2222-3333-4444-555555555555
      ufs resize max
      ufs mkdir -m 700 /home/pi/.ssh
      ufs write --mode 600 /home/pi/.ssh/authorized_keys < key.pub
      ufs chown -R pi:pi /home/pi/.ssh
      ufs ln -sf /dev/null /etc/systemd/system/apt-daily.timer
      ufs rm -g '/var/log/*.log'
      ufs tune --uuid random -L card -m 1
      ufs fsck
      ufs ls /var/log
    `,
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
