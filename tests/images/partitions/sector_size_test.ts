/** Which of an MBR's two readings ufs takes. fdisk and sfdisk make the disks, so the truth is known. */

import { testScript } from "../../support/host.ts";

const TOOLS = ["sfdisk", "fdisk", "mke2fs"];

const HELPERS = `
  leftover() {
    rm -f disk
    truncate -s 64M disk
    mke2fs -qF -t ext4 -E offset=8388608 disk $1
  }
  large_sectors() {
    rm -f disk
    truncate -s 64M disk
    printf '%s\\n' o n p 1 $1 '' w | fdisk -b 4096 disk >log
  }
  start() {
    ufs partitions 2>log | awk 'NR == 2 { print $2 }'
  }
`;

testScript(
  TOOLS,
  "a disk that was partitioned anew is read the way that fits in its file",
  `
    ${HELPERS}
    leftover 56M
    echo ,20M | sfdisk -q disk
    start
    leftover 56M
    echo , | sfdisk -q disk
    start
    ufs --partition 1 mkfs -t ext4 --force
    truncate -s 80M disk
    ufs resize --disk max
    e2fsck -fn 'disk?offset=1048576' >log 2>&1
    sfdisk -l -o Start,Sectors disk | tail -1 | xargs
  `,
  `1048576\n1048576\n2048 ${79 * 2048}\n`,
);

testScript(
  TOOLS,
  "a disk with large sectors is written, even if its partition is not filled or not padded",
  `
    ${HELPERS}
    for first in 256 2048; do
      large_sectors $first
      mke2fs -qF -t ext4 -E offset=$((first * 4096)) disk 16M
      ufs write f text
      debugfs -R 'cat f' "disk?offset=$((first * 4096))" 2>log
    done
    large_sectors 256
    mke2fs -qF -t ext4 -E offset=1048576 disk 16M
    truncate -s 17M disk
    ufs write f unpadded 2>log
    debugfs -R 'cat f' 'disk?offset=1048576' 2>log
  `,
  "texttextunpadded",
);

testScript(
  TOOLS,
  "in doubt about the sector size nothing is written, until an offset settles it",
  `
    ${HELPERS}
    leftover 16M
    echo ,4M | sfdisk -q disk
    cp disk old
    ufs ls 2>log
    for command in 'mkfs -t ext4 --force' 'mkdir d' 'resize --disk max' trim; do
      exits 1 ufs --partition 1 $command 2>log
      grep -c 'in doubt.*1048576 if it is 512.*8388608 if it is 4096.*?offset=' log
    done
    cmp disk old
    debugfs -w -R 'sif lost+found links_count 9' 'disk?offset=8388608' 2>log
    cp disk old
    exits 8 ufs fsck --repair >log 2>&1
    cmp disk old
    ufs -i 'disk?offset=1048576' mkfs -t ext4
    ufs mkdir d
    debugfs -R 'stat d' 'disk?offset=1048576' 2>log | grep -o 'Type: directory'
    ufs -i 'old?offset=8388608' resize --disk max
    fdisk -b 4096 -l -o Start,Sectors old | tail -1 | xargs
  `,
  `lost+found\n1\n1\n1\n1\nType: directory\n2048 ${56 * 256}\n`,
);
