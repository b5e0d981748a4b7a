/** Where resizing leaves the two backups of sparse_super2, beside resize2fs. */

import { testScript } from "../../support/host.ts";

const TOOLS = ["mke2fs", "resize2fs", "dumpe2fs"];

/** Groups have 1 MiB. The check by each backup shows that it is there, and up to date. */
const HELPERS = `
  make_disk() {
    rm -rf disk t
    mkdir t
    seq 50000 >t/f
    mke2fs -q -t ext4 -b 1024 -g 1024 -N 64 -O sparse_super2,^has_journal,^resize_inode\${2-} -d t disk $1 >log
  }
  backups() {
    dumpe2fs -h $1 2>log | sed -n 's/^Backup block groups://p' | xargs
  }
  check() {
    e2fsck -fn disk >log 2>&1
    ufs cat f | cmp - t/f
    for group in $(backups disk); do
      dumpe2fs -h -o superblock=$((group * 1024 + 1)) -o blocksize=1024 disk 2>log | grep '^Block count' >theirs
      dumpe2fs -h disk 2>log | grep '^Block count' | cmp - theirs
    done
  }
`;

for (const features of ["", ",^flex_bg"]) {
  testScript(
    TOOLS,
    `the backups of sparse_super2${features} follow a resize as they do in resize2fs`,
    `
      ${HELPERS}
      make_disk 1M ${features}
      for size in 8M 12M 5M 2M 4M; do
        cp disk twin
        resize2fs -f twin $size >log 2>&1
        ufs resize $size
        check
        echo "$(backups disk) = $(backups twin)"
      done
    `,
    "1 7 = 1 7\n1 11 = 1 11\n1 4 = 1 4\n1 = 1\n1 3 = 1 3\n",
  );
}

testScript(
  TOOLS,
  "a backup goes to an earlier group if the last one starts with other groups' tables",
  `
    ${HELPERS}
    make_disk 32M
    ufs resize 17M
    check
    backups disk
  `,
  "1 15\n",
);
