/** `trim` erases what is free, and nothing else. */

import { testScript } from "../../support/host.ts";

const MKFS_FLAGS = [
  "-t ext4",
  "-t ext4 -b 4096 -O ^metadata_csum",
  "-t ext3",
  "-t ext2 -I 128 -O none",
];

for (const flags of MKFS_FLAGS) {
  testScript(
    ["debugfs"],
    `trim leaves no trace of what debugfs deleted, on ${flags}`,
    `
      mkdir -p t/{many,few}
      seq 9999 >t/kept
      yes SECRET | head -c 300000 >t/gone || true
      touch t/many/{name,SECRET}-{1..150} t/few/{a,SECRET,b}
      ln -s SECRET t/link
      {
        echo short
        cat t/gone
      } >t/cut
      head -c 1000 t/cut >t/tail
      mke2fs -q ${flags} -d t disk 16M >log 2>&1
      e2fsck -fyD disk >log 2>&1 || true
      {
        printf 'rm %s\n' gone cut link few/SECRET many/SECRET-{1..150}
        echo 'sif tail size 6'
        [[ '${flags}' != *ext4* ]] || printf 'write /dev/null reserved\nfallocate reserved 0 40\n'
        [[ '${flags}' = *ext2* ]] || printf 'jo\njw -b 4000 t/gone\njc\n'
      } | debugfs -w disk >log 2>&1
      e2fsck -fy disk >log 2>&1 || true
      ufs export >before
      grep -aq SECRET disk
      ufs trim
      grep -ac SECRET disk || true
      e2fsck -fn disk >log 2>&1
      ufs fsck
      ufs export | cmp - before
      cp disk once
      ufs trim
      cmp disk once
    `,
    "0\n",
  );
}

testScript(
  ["debugfs"],
  "trim refuses a bitmap that calls a file's block free",
  `
    ufs mkfs
    ufs write f kept
    block=$(debugfs -R 'bmap f 0' disk 2>log)
    debugfs -w -R "freeb $block" disk 2>log
    cp disk old
    exits 1 ufs trim
    cmp disk old
  `,
  /^ufs: trim: disk: Damaged image: .*bitmap.*nothing was erased; run .ufs fsck.\n$/,
);

testScript(
  ["debugfs"],
  "trim erases a written block that starts exactly at a file's size",
  `
    {
      printf '%4096s' kept
      echo SECRET
    } >f
    for type in ext2 ext4; do
      mke2fs -q -F -t $type -b 4096 disk 16M >log
      printf '%s\n' 'write f f' 'sif f size 4096' | debugfs -w disk >log 2>&1
      ufs trim
      exits 1 grep -ac SECRET disk
      ufs cat f | tr -d ' '
      e2fsck -fn disk >log 2>&1
    done
  `,
  "0\nkept0\nkept",
);

testScript(
  [],
  "trim punches holes, and leaves what follows the file system",
  `
    ufs mkfs --size 16M
    ufs create f 9M
    ufs rm f
    echo tail >>disk
    ufs trim
    echo $(($(du -k disk | cut -f1) < 1000))
    tail -c5 disk
  `,
  /^ufs: .*Other data follows the file system.*\n1\ntail\n$/,
);

testScript(
  ["e2fsck"],
  "trim leaves nothing of what was in the file before mke2fs",
  `
    for flags in 'ext4' 'ext2 -b 4096 -g 2048' 'ext4 -b 2048 -g 1024 -O meta_bg,^resize_inode'; do
      head -c 24M <(yes SECRET) >disk
      mke2fs -q -F -E nodiscard -t $flags disk >log
      ufs trim
      e2fsck -fn disk >log 2>&1
      tail -c +1025 disk | grep -ac SECRET || true
    done
  `,
  "0\n0\n0\n",
);
