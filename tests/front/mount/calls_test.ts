/** Random system calls do on a mount what they do on the kernel's own ext4. */

import { ROOT, SLOW } from "../../support/host.ts";
import { LOOP_DEVICES, testMount } from "./mounting.ts";

const CALLS = 600;
/** Each is mke2fs's flags, and a seed. */
const RUNS = [
  ["-t ext4 -b 4096", 1],
  ["-t ext4 -b 4096", 2],
  ["-t ext4 -b 4096", 5],
  ["-t ext4 -b 1024", 3],
  ["-t ext3 -b 1024", 4],
  ["-t ext2 -b 4096", 6],
];

for (const [flags, seed] of RUNS) {
  // Linux fills holes only in files that have extents. ufs does so in any.
  const leftOut = flags.includes("ext4") ? "" : "fallocate";
  testMount(
    [SLOW, LOOP_DEVICES, "python3"],
    `random system calls agree with Linux (mke2fs ${flags}, seed ${seed})`,
    `
      mke2fs -q ${flags} -I 256 disk 64M >/dev/null
      cp disk linuxs
      mkdir linux
      mount -t ext4 -o loop,noatime,nodev,nosuid linuxs linux
      start_mount --allow-other
      python3 "${ROOT}tests/front/mount/compare_calls.py" m linux ${seed} ${CALLS} ${leftOut} |
        cut -d , -f 1
      describe m >seen
      stop_mount TERM 0
      umount linux
      is_clean disk
      # The mount answers partly from the kernel's caches. This shows that the image holds the same.
      mount -t ext4 -o loop,ro,nodev,nosuid disk m
      describe m | diff seen -
      umount m
    `,
    [`${CALLS} calls agree`],
  );
}
