/** A copy of a card whose end is missing. */

import { testScript } from "../../support/host.ts";

for (const label of ["dos", "gpt"]) {
  testScript(
    ["sfdisk", "mke2fs"],
    `a card that was cut short says so, and gives the command that mends its length (${label})`,
    `
      truncate -s 40M disk
      printf 'label: ${label}\n,4M\n,\n' | sfdisk -q disk
      ufs --partition 2 mkfs -t ext4
      ufs write f kept
      cp disk short
      truncate -s 5M short
      exits 1 ufs -i short ls 2>log
      grep -o 'Cut short' log
      truncate -s -10M disk
      exits 1 ufs ls 2>log
      grep -o 'Cut short' log
      eval "$(cut -d'\`' -f2 log)"
      stat -c %s disk
      e2fsck -fn 'disk?offset=5242880' >log 2>&1
      ufs cat f 2>log
    `,
    `Cut short\nCut short\n${40 * 2 ** 20}\nkept`,
  );
}

testScript(
  ["sfdisk"],
  "a chain of logical partitions that was cut short is not called broken",
  `
    truncate -s 40M disk
    printf 'label: dos\n,,5\n,30M\n,\n' | sfdisk -q disk
    truncate -s -10M disk
    exits 1 ufs partitions
  `,
  /^ufs: .*Cut short: its chain.*copy it again\n$/,
);

testScript(
  ["sfdisk"],
  "where the last partition passes the end of the file, the others open",
  `
    for label in dos gpt; do
      rm -f disk
      truncate -s 8M disk
      printf "label: $label\n2048,4096\n6144,8192\n" | sfdisk -q disk
      ufs --partition 1 mkfs
      ufs --partition 1 write f whole
      ufs --partition 2 mkfs
      truncate -s 5M disk
      ufs --partition 1 cat f
      echo
      exits 1 ufs --partition 2 ls
    done
    truncate -s 7M disk
    ufs --partition 2 ls
    truncate -s 2M disk
    exits 1 ufs --partition 1 ls
  `,
  new RegExp(
    "^.*: Its partition 2 ends 2097152 bytes past.*\nwhole\n.*Cut short: partition 2 .*\n" +
      ".*past the end of the file. The GPT's backup is cut off\nwhole\n.*Cut short.*\n" +
      ".*: The GPT's backup is cut off\n.*Cut short: partition 1 .*\n$",
  ),
);
