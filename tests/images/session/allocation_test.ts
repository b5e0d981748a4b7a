/** What must read as zeros is no hole in the image's file, so that it reaches a card. */

import assert from "node:assert/strict";
import { assertFlashes, CARD_TOOLS } from "../../support/card.ts";
import { EXT4_KINDS } from "../../support/ext4.ts";
import { scratch, SLOW, testScript, testWith, testWithMounts } from "../../support/host.ts";

const TREE = `
  mkdir -p t/d
  seq 200000 >t/large
  touch t/d/{1..200}
`;

const QUICK = ["ufs mkfs -t ext4 -O ^metadata_csum,^64bit --size 32M", "mke2fs -t ext3 disk 32M"];
const OTHERS = [
  ...[
    "ext2",
    "ext3",
    "ext4",
    "ext4 -b 4K",
    "ext4 -O ^metadata_csum,uninit_bg",
    "ext4 -O meta_bg,^resize_inode",
  ]
    .map((type) => `ufs mkfs -t ${type} --size 32M`),
  "ufs mkfs -t ext2 -O none,filetype,sparse_super,large_file --size 32M",
  "mke2fs -t ext2 disk 32M",
  ...Object.values(EXT4_KINDS).map((flags) => `mke2fs -t ext4 ${flags} disk 32M`),
];
const STEPS = [
  "ufs put t /",
  "ufs resize 60M",
  `
    ufs cp -r t u
    ufs rm -r t
    ufs trim
  `,
  "ufs resize min",
  "ufs trim",
];

for (const mkfs of [...QUICK, ...OTHERS]) {
  const tools = QUICK.includes(mkfs) ? CARD_TOOLS : [SLOW, ...CARD_TOOLS];
  testWith(tools, `a used card is sound after each change to \`${mkfs}\``, async () => {
    using place = scratch();
    await place.sh(TREE);
    for (const step of [mkfs, ...STEPS]) {
      await place.sh(step);
      assertFlashes(place.disk);
    }
  });
}

testWith([...CARD_TOOLS, "sfdisk"], "so it is in a partition, and after a repair", async () => {
  using place = scratch();
  await place.sh(`
    ${TREE}
    truncate -s 20M disk
    printf 'label: gpt\\n,\\n' | sfdisk -q disk
  `);
  const steps = [
    "ufs --partition 1 mkfs -t ext3 --from t",
    "ufs resize --disk +20M",
    `
      debugfs -w -R 'clri <8>' 'disk?offset=1048576'
      exits 1 ufs fsck --repair
    `,
    `
      ufs resize --disk min
      ufs trim
    `,
  ];
  for (const step of steps) {
    await place.sh(step);
    assertFlashes(place.disk, 2 ** 20);
  }
});

testWith(CARD_TOOLS, "trim mends an image whose zeros a copy has made holes", async () => {
  using place = scratch();
  await place.sh(`
    mke2fs -t ext3 full 16M
    cp --sparse=always full disk
  `);
  assert.throws(() => assertFlashes(place.disk));
  await place.sh("ufs trim");
  assertFlashes(place.disk);
});

testScript(
  [],
  "free blocks stay holes, and so does all of the course's disk that is not written",
  `
    ufs -i linux mkfs -t ext4 --size 1G
    ufs -i course mkfs --size 1G
    ufs -i course trim
    echo $(($(du -m linux | cut -f1) < 40)) $(($(du -k course | cut -f1) < 1000))
  `,
  "1 1\n",
);

testWithMounts(
  [],
  "a host that lacks the room gets a warning, and is not left full",
  `
    mkdir t
    mount -t tmpfs -o size=8M x t
    ufs -i t/disk mkfs -t ext2 --size 1G
    echo $(($(du -m t/disk | cut -f1) < 3))
    ufs -i t/disk fsck
  `,
  "ufs: t/disk: The host's disk is full; " +
    "the image is sound, but has holes that a copy to a card must not skip\n1\n",
);

testWithMounts(
  ["e2fsck"],
  "a full host disk leaves the old image, for every tool",
  `
    mkdir -p t m/d
    for i in $(seq 300); do
      echo $i > m/d/f$i
    done
    tar -C m -cf m.tar d
    mount -t tmpfs -o size=200M x t
    ufs -i t/a mkfs -t ext4 -b 1K --size 64M
    used=$(du -sk t | cut -f1)
    for spare in 4 20 60 100 200; do
      mount -o remount,size=$((used + spare))k t
      exits 1 ufs -i t/a import m.tar 2>&1 | grep -o "The host's disk is full$"
      e2fsck -fn t/a >/dev/null 2>&1
      ls t
      ufs -i t/a ls
      fallocate -d t/a
      used=$(du -sk t | cut -f1)
    done | sort -u
  `,
  "The host's disk is full\na\nlost+found\n",
);
